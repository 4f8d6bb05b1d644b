using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

public sealed class MathTests
{
    [Theory]
    [InlineData("(plus)", 0)]
    [InlineData("(times)", 1)]
    [InlineData("(minus (plus x 1 2))", -5)]
    [InlineData("(root 9)", 3)]
    [InlineData("(root [degree 3] 8)", 2)]
    [InlineData("(log 1000)", 3)]
    [InlineData("(log [logbase x] 32)", 5)]
    [InlineData("(ln #exponentiale)", 1)]
    [InlineData("(ceiling (divide x -3))", 0)]
    [InlineData("(factorial (plus x 3))", 120)]
    [InlineData("(quotient -7 x)", -3)]
    [InlineData("(rem -7 x)", -1)]
    [InlineData("(max 1 x -4)", 2)]
    [InlineData("(lt 1 x 3)", 1)]
    [InlineData("(lt 1 3 x)", 0)]
    [InlineData("(eq x 2 2)", 1)]
    [InlineData("(neq x 2)", 0)]
    [InlineData("(xor #true x #true)", 1)]
    [InlineData("(implies x #false)", 0)]
    [InlineData("(plus (and) (or) (and x))", 2)]
    [InlineData("[piecewise [piece 5 (gt x 3)] [piece 6 (gt x 1)] [piece 7 #true] [otherwise 8]]", 6)]
    [InlineData("[apply [piecewise [otherwise x]]]", 2)]
    [InlineData("[semantics x [annotation y]]", 2)]
    [InlineData("(divide @avogadro 1e23)", 6.02214179)]
    [InlineData("<cn type='rational'> 1 <sep/> 4 </cn>", 0.25)]
    [InlineData("<cn type='e-notation'> 1.5 <sep/> -3 </cn>", 0.0015)]
    public void OperatorsGiveTheirValues(string formula, double expected) =>
        Near(expected, Read(Parameters("x=2, y"), Rule("y", formula)).At(0, "y"), 1e-14);

    [Theory]
    [InlineData("sec", 0.7)]
    [InlineData("csc", -0.7)]
    [InlineData("cot", -0.7)]
    [InlineData("sinh", -20)]
    [InlineData("cosh", 0.7)]
    [InlineData("tanh", -0.7)]
    [InlineData("sech", 0.7)]
    [InlineData("csch", -0.7)]
    [InlineData("coth", -0.7)]
    public void InverseFunctionsUndoTheirOwn(string name, double x) =>
        Near(x, Read(Parameters("x=0, y"), Rule("y", $"(arc{name} ({name} x))"))
            .At(0, "y", FormattableString.Invariant($"x={x}")), 1e-12);

    [Fact]
    public void PiecewiseWithNothingThatHoldsIsUndefined() =>
        Assert.True(double.IsNaN(Read(Parameters("y"), Rule("y", "[piecewise [piece 1 #false]]")).At(0, "y")));

    [Fact]
    public void ArgumentsHideIdsOnlyInsideTheirFunction()
    {
        Model model = Read(
            Function("square", "x", "(times x x)"), Function("f", "y", "(:square (plus y 1))"),
            Parameters("x=2, y"), Rule("y", "(plus x (:f (times x @time)))"));
        Assert.Equal(2 + 49, model.At(3, "y"));
    }

    [Fact]
    public void RateOfFollowsDilutionAndWorksAtTheStart()
    {
        Model model = Read(
            Function("slope", "v", "(@rateOf v)"), Compartment("size='2'"), Species("S", "initialAmount='6'"),
            Parameters("now, first"),
            Rate("c", "1"), Rule("now", "(@rateOf S)"), Initial("first", "(:slope S)"));
        Near(-6.0 / 9, model.At(1, "now"), 1e-9);
        Near(-6.0 / 4, model.At(1, "first"), 1e-14);
    }
}
