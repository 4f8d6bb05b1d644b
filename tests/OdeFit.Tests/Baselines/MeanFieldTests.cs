using MathNet.Numerics.LinearAlgebra;
using OdeFit.Methods.GradientMatching;
using OdeFit.Methods.MeanField;
using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Baselines;

public class MeanFieldTests
{
    private static readonly FitOptions Options = new() { Method = new MeanFieldMethod(), TraceEveryIteration = true };

    [Theory]
    [InlineData("", 1)]
    [InlineData("\nx(0) = 5", 2)]
    [InlineData("\nparam c in [0, 3]\nprior a ~ normal(2.5, 0.1)", 3)]
    public void TheBoundNeverFalls(string statements, int seed)
    {
        Case problem = Case.All["predation"];
        IReadOnlyList<double> cost = Fit(problem.Model + statements, problem.Data(0.5, 21, seed), Options)
            .Trace!["objective"];
        Assert.True(cost[^1] < cost[0] - 1);
        Assert.All(cost.Zip(cost.Skip(1)), step => Assert.True(step.Second <= step.First + 1e-6));
    }

    [Fact]
    public void TheExpectedMismatchIsThatOfRandomStates()
    {
        // The residual a·x·y − 2y + t − D(x − mean), at a = 0.7.
        const int Draws = 20_000;
        double[] times = [0, 0.5, 1, 1.8], ones = [1, 1, 1, 1];
        var process = new SmoothProcess(times, 1.5, new Shape(0, -0.5));
        StateBelief[] beliefs = [Belief([1, 2, 2.5, 1]), Belief([3, 1, 0, 2])];
        Term[] terms = [new(ones, 0, [0, 1]), new([-2, -2, -2, -2], 1, [1]), new(times, 1, []),
            .. MatchedEquation.SlopeTerms(0, process, 4, 1)];
        double[,] form = new double[2, 2];
        new MatchedEquation(0, terms, process, 0.2, beliefs).AddForParameters(form);

        (var random, Matrix<double> slope, Matrix<double> weight) =
            (new RandomStream(3), Square(process.Slope), Square(process.MismatchPrecision(0.2)));
        Vector<double>[] means = [.. beliefs.Select(belief => Vector<double>.Build.Dense(belief.Mean))];
        Matrix<double>[] roots =
            [.. beliefs.Select((belief, s) => (Square(belief.Square) - means[s].OuterProduct(means[s])).Cholesky().Factor)];
        double sampled = Enumerable.Range(0, Draws).Average(_ =>
        {
            Vector<double> x = Draw(0), y = Draw(1);
            Vector<double> residual = (0.7 * x.PointwiseMultiply(y)) - (2 * y)
                + Vector<double>.Build.Dense(times) - (slope * (x - 1.5));
            return residual * (weight * residual);
        });
        Near(sampled, (0.49 * form[0, 0]) + (1.4 * form[0, 1]) + form[1, 1], 0.02);

        StateBelief Belief(double[] values) => new(new StateData { Nodes = [0, 1, 2, 3], Values = values }, process, 1, 4);

        Vector<double> Draw(int state) => means[state] + (roots[state] * Vector<double>.Build.Dense(4, _ => random.Normal()));

        static Matrix<double> Square(double[] rows) => Matrix<double>.Build.DenseOfRowMajor(4, 4, rows);
    }

    [Theory]
    [InlineData("x' = s - k*x^2", "'x^2' in the equation of 'x' is not linear in 'x'")]
    [InlineData("x' = s - exp(k)*x", "'exp(k)' in the equation of 'x' is not linear in 'k'")]
    [InlineData("x' = k*(s - x)", "'k*(s - x)' in the equation of 'x' multiplies 'k' by 's'")]
    [InlineData("x' = s - k/x", "'k/x' in the equation of 'x' is not linear in 'x'")]
    public void NamesTheTermThatIsNotLinear(string model, string reason) =>
        Assert.Contains(reason, Assert.Throws<OdeFitException>(() => Fit(model, Case.All["decay"].Data(), Options)).Message,
            StringComparison.Ordinal);

    [Fact]
    public void AFixedParameterMayOccurInAnyWay()
    {
        FitResult fit = Fit("x' = s - x/tau", Case.All["decay"].Data(), Options with { Fixed = Values("tau=1.25") });
        Near(1, fit.Parameters["s"].Value, 0.01);
    }

    [Fact]
    public void WarnsOfParametersThatOnlyOccurTogether() =>
        Assert.Contains("unidentifiable", Fit("x' = s - a*x - b*x", Case.All["decay"].Data(0.1, 21), Options).Codes());
}
