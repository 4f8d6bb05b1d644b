namespace OdeFit.Tests.Language;

public sealed class ExpressionTests
{
    [Theory]
    [InlineData("-x^2", -9)]
    [InlineData("2^x^2 / 2**8", 2)]
    [InlineData("2^-1 * x", 1.5)]
    [InlineData("1 - x - 2 + 12/x/2", -2)]
    [InlineData("if(x > 2 and not x >= 4, 10, 20) + (x == 3 or x != 3)", 11)]
    [InlineData("(1 < x < 2) + 2*(2 < x <= 3)", 2)]
    [InlineData("min(x, 2, 5) + max(x, 1) + abs(-x) + sign(-x) + floor(x/2)", 8)]
    [InlineData("log(exp(x)) + ln(1) + log10(100*x/3) + sqrt(x*3)", 8)]
    [InlineData("sin(pi/2) + cos(0) + tan(atan(x)) + asin(0) + acos(1) + cosh(x)^2 - sinh(x)^2 + tanh(0)", 6)]
    [InlineData("2 × x − 4 · 0.5 + x² + 1e−1", 13.1)]
    [InlineData("sum(k*x for k in 1..4) + sum(i*j for i in 1..2 for j in i..2) + sum(1 for k in 1..0)", 37)]
    [InlineData("(x +\n 1)*\n 2  # goes on", 8)]
    [InlineData(".5 + 1. + 2E1", 21.5)]
    public void MeanWhatTheySay(string expression, double expected) =>
        Assert.Equal(
            expected,
            Fits.Simulate($"y = {expression}\nx' = 0", "x=3", [0], new SimulationOptions { Outputs = ["y"] })["y"][0],
            10
        );

    [Theory]
    [InlineData("x' = -k*x", "x", "k")]
    [InlineData("dx/dt = β*x\nd(y)/dt = x′\nd/dt(z) = gamma(0)\ngamma' = E + I", "x y z gamma", "β E I")]
    [InlineData("x'' = -w*x - b*x'", "x x'", "w b")]
    [InlineData("dose' = -noise*dose + at*when\ninput = 2*param\nx' = input*pi\nparam pi", "dose x", "noise at when param pi")]
    [InlineData("c[k]' = D*(c[k-1] - c[k]) - m[k] for k in 1..n-1\nc[0] = 1\nn = 3", "c[1] c[2]", "D m[1] m[2]")]
    [InlineData("u[i,j]' = u[i+1,j] - p[0] for i in 1..2 cyclic for j in 0..0", "u[1,0] u[2,0]", "p[0]")]
    [InlineData("\uFEFFx' = a;\r\ny' = b\rz' = c\u00A0+ 1", "x y z", "a b c")]
    public void NamesAreSortedIntoStatesAndParameters(string text, string states, string parameters)
    {
        Model model = Model.Parse(text);
        Assert.Equal(states.Split(' '), model.States);
        Assert.Equal(parameters.Split(' '), model.Parameters);
    }

    [Fact]
    public void CyclicIndicesWrapIntoTheRange()
    {
        // A rotation: the sum is conserved, and x[1] is fed by x[3].
        Trajectory run = Fits.Simulate(
            "x[k]' = x[k-1] - x[k] for k in 1..3 cyclic\nx[k](0) = k == 3 for k in 1..3",
            "",
            [0, 1e-3]
        );
        Fits.Near(1e-3, run["x[1]"][1], 2e-3);
        Fits.Near(1, run.Names.Sum(name => run[name][1]), 1e-12);
    }

    [Theory]
    [InlineData("x' = alpha*x - Alpha*x^2", "similar-names", "'alpha' and 'Alpha'")]
    [InlineData("hare' = a*Hare", "similar-names", "'Hare' is taken as a parameter")]
    [InlineData("x' = -k*x\nparam kk > 0", "unused-name", "'kk' is declared but nothing uses it. Did you mean 'k'?")]
    [InlineData("x' = -k*x\ninput u", "unused-name", "'u'")]
    [InlineData("x' = -k*x\nN = 763", "unused-name", "'N'")]
    [InlineData("x' = sin(time)", "similar-names", "For time, write t")]
    [InlineData("x' = e^x", "similar-names", "exp(x)")]
    public void ASlipIsWarnedOf(string text, string code, string words)
    {
        FitWarning warning = Assert.Single(Model.Parse(text).Warnings);
        Assert.Equal(code, warning.Code);
        Assert.Contains(words, warning.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void DeclaringANameSaysThatItIsMeant() => Assert.Empty(Model.Parse("x' = k*x*(1 - x/K)\nparam k, K > 0").Warnings);
}
