using OdeFit.Numerics;
using OdeFit.Symbolic;
using static OdeFit.Tests.Kernels.RandomExpressions;

namespace OdeFit.Tests.Kernels;

public sealed class DerivativeTests
{
    [Fact]
    public void AgreeWithFiniteDifferencesOnRandomExpressions()
    {
        int compared = 0;
        for (int seed = 0; seed < 1500; seed++)
        {
            var random = new RandomStream(seed);
            (Expr expression, double[] x, double[] p) = (
                Make(random, 1 + (seed % 5)),
                Point(random, States),
                Point(random, Parameters)
            );
            for (int k = 0; k < States + Parameters; k++)
            {
                var by = k < States ? new Variable(VariableKind.State, k) : new Variable(VariableKind.Parameter, k - States);
                double At(double shift) =>
                    Graph.Evaluate(expression, v => (v.Kind == VariableKind.State ? x : p)[v.Index] + (v == by ? shift : 0));
                (double left, double right) = ((At(0) - At(-1e-6)) / 1e-6, (At(1e-6) - At(0)) / 1e-6);
                // At a corner or a jump the two sides differ, and there is no derivative to compare.
                if (Math.Abs(left - right) > 1e-3 * (1 + Math.Abs(left)))
                    continue;
                Fits.Near((left + right) / 2, Plain(Derivatives.Of(expression, by), x, p), 1e-5, 1e-6 * (1 + Math.Abs(At(0))));
                compared++;
            }
        }
        Assert.InRange(compared, 7400, 7500);
    }

    [Fact]
    public void AreFiniteWhereStatesStartAtZero()
    {
        Expr power = Expr.Make(Op.Power, Expr.State(0), Expr.Parameter(0)),
            root = Expr.Make(Op.Sqrt, Expr.State(0));
        foreach (double exponent in (double[])[0.5, 2.5])
            Assert.All(Derivatives.Jacobian([power, root], _ => true), partial =>
                Assert.Equal(0, Plain(partial.Value, [0], [exponent]))
            );
        Assert.Equal(1, Plain(Derivatives.Of(power, new Variable(VariableKind.State, 0)), [0], [1]));
    }

    [Fact]
    public void OfALongSumLeaveItsSharedPartsAlone()
    {
        Expr[] x = [.. Enumerable.Range(0, 40).Select(i => Expr.Of(new Variable(VariableKind.State, i)))];
        Expr Add(Expr start, int from, int to) => x[from..to].Aggregate(start, (sum, each) => sum + (each * each));
        Expr first = Add(0, 0, 10), second = Add(first, 10, 20), third = Add(second, 20, 40) - (x[3] * x[3]);
        double[,] found = new double[3, x.Length];
        foreach (Partial partial in Derivatives.Jacobian([first, second * 3, third], _ => true))
            found[partial.Row, partial.By.Index] = Graph.Evaluate(partial.Value, variable => variable.Index + 1);
        for (int i = 0; i < x.Length; i++)
        {
            double slope = 2 * (i + 1);
            Assert.Equal((i < 10 ? slope : 0, i < 20 ? 3 * slope : 0, i == 3 ? 0 : slope),
                (found[0, i], found[1, i], found[2, i]));
        }
    }

    [Fact]
    public void KeepOnlyTheNonzeroEntries()
    {
        Model model = Model.Parse("x[k]' = (x[k+1] - x[k-2])*x[k-1] - x[k] + F for k in 0..39 cyclic");
        Partial[] partials = Derivatives.Jacobian([.. model.System.States.Select(state => state.Rate)], by =>
            by.Kind == VariableKind.State
        );
        Assert.Equal(160, partials.Length);
        Assert.Equal([0, 1, 38, 39], partials.Where(partial => partial.Row == 0).Select(partial => partial.By.Index));
    }
}
