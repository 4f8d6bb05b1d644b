using System.Numerics;
using OdeFit.Models;
using OdeFit.Optimization;

namespace OdeFit.Tests.Optimization;

/// <summary>The problems and their minima are those of Moré, Garbow and Hillstrom (ACM TOMS 7, 1981).</summary>
public sealed class LevenbergMarquardtTests
{
    private static readonly SolverOptions Tight = new(500, 1e-20, RelativeTolerance: 1e-14) { InitialDamping = 1e-2 };

    private static readonly Func<Complex[], Complex[]> Rosenbrock = x => [10 * (x[1] - (x[0] * x[0])), 1 - x[0]];

    private static readonly Dictionary<string, (double[] Start, Func<Complex[], Complex[]> Residuals)> Problems = new()
    {
        ["Rosenbrock"] = ([-1.2, 1], Rosenbrock),
        ["Freudenstein and Roth"] = ([0.5, -2], x =>
            [x[0] - 13 + ((((5 - x[1]) * x[1]) - 2) * x[1]), x[0] - 29 + ((((x[1] + 1) * x[1]) - 14) * x[1])]),
        ["Powell badly scaled"] = ([0, 1], x => [(1e4 * x[0] * x[1]) - 1, Complex.Exp(-x[0]) + Complex.Exp(-x[1]) - 1.0001]),
        ["Brown badly scaled"] = ([1, 1], x => [x[0] - 1e6, x[1] - 2e-6, (x[0] * x[1]) - 2]),
        ["Beale"] = ([1, 1], x =>
            [1.5 - (x[0] * (1 - x[1])), 2.25 - (x[0] * (1 - (x[1] * x[1]))), 2.625 - (x[0] * (1 - (x[1] * x[1] * x[1])))]),
        ["Jennrich and Sampson"] = ([0.3, 0.4], x =>
            [.. Enumerable.Range(1, 10).Select(i => 2 + (2 * i) - Complex.Exp(i * x[0]) - Complex.Exp(i * x[1]))]),
        ["Powell singular"] = ([3, -1, 0, 1], x =>
        [
            x[0] + (10 * x[1]), Math.Sqrt(5) * (x[2] - x[3]),
            (x[1] - (2 * x[2])) * (x[1] - (2 * x[2])), Math.Sqrt(10) * (x[0] - x[3]) * (x[0] - x[3]),
        ]),
    };

    [Theory]
    [InlineData("Rosenbrock", 0, new double[] { 1, 1 })]
    [InlineData("Freudenstein and Roth", 48.9842, new[] { 11.41, -0.8968 })]
    [InlineData("Powell badly scaled", 0, new[] { 1.098e-5, 9.106 })]
    [InlineData("Brown badly scaled", 0, new[] { 1e6, 2e-6 })]
    [InlineData("Beale", 0, new[] { 3, 0.5 })]
    [InlineData("Jennrich and Sampson", 124.362, new[] { 0.2578, 0.2578 })]
    [InlineData("Powell singular", 0, new double[] { 0, 0, 0, 0 })]
    public void ReachesThePublishedMinimumDownhill(string name, double squares, double[] minimum)
    {
        var objective = new LeastSquares(Problems[name].Start, Problems[name].Residuals);
        List<double> costs = [];
        (Termination termination, int iterations) = LevenbergMarquardt.Minimize(objective, Tight, each => costs.Add(each.Cost));
        Assert.Equal((Termination.Optimal, costs.Count), (termination, iterations));
        Assert.Equal(costs.OrderDescending(), costs);
        Fits.Near(squares, 2 * objective.Cost, 1e-5, 1e-16);
        Assert.All(minimum.Zip(objective.Point), pair => Fits.Near(pair.First, pair.Second, 5e-4, pair.First == 0 ? 1e-3 : 0));
    }

    [Fact]
    public void LandsExactlyOnAnActiveBound()
    {
        var objective = new LeastSquares([-1.2, 1], Rosenbrock, [new Bounds(-2, 0.3), Bounds.None]);
        Assert.Equal(Termination.Optimal, LevenbergMarquardt.Minimize(objective, Tight).Termination);
        Assert.Equal(0.3, objective.Point[0]);
        Assert.Equal(0.09, objective.Point[1], 1e-7);
    }

    [Fact]
    public void LeavesAHeldUnknownAlone()
    {
        var objective = new LeastSquares([-1.2, 1], Rosenbrock, isHeld: [true, false]);
        LevenbergMarquardt.Minimize(objective, Tight);
        Assert.Equal(-1.2, objective.Point[0]);
        Assert.Equal(1.44, objective.Point[1], 1e-6);
    }

    [Fact]
    public void CrossesPowersOfTenOnALogScale()
    {
        var objective = new LeastSquares([1e12], x => [Complex.Log(x[0] / 1e-9)], [Bounds.Positive]);
        Assert.InRange(LevenbergMarquardt.Minimize(objective, Tight).Iterations, 24, 30);
        Fits.Near(1e-9, objective.Point[0], 1e-8);
    }

    [Fact]
    public void BacksAwayFromWhereThereIsNoCost()
    {
        var objective = new LeastSquares([9], x => [x[0].Real < 0 ? double.NaN : Complex.Sqrt(x[0]) - 0.1]);
        Assert.Equal(Termination.Optimal, LevenbergMarquardt.Minimize(objective, Tight).Termination);
        Assert.Equal(0.01, objective.Point[0], 1e-9);
    }

    [Fact]
    public void SaysWhyItStoppedShort()
    {
        Assert.Equal(
            (Termination.IterationLimit, 3),
            LevenbergMarquardt.Minimize(new LeastSquares([-1.2, 1], Rosenbrock), Tight.Within(3)));
        Assert.Equal((Termination.Failed, 0), LevenbergMarquardt.Minimize(new LeastSquares([1], _ => [double.NaN]), Tight));

        // The slope leads to a cliff, which is no minimum.
        var cliff = new LeastSquares([2], x => [x[0].Real < 1 ? x[0] + 5 : x[0]]);
        Assert.Equal(Termination.Stalled, LevenbergMarquardt.Minimize(cliff, Tight).Termination);
        Assert.Equal(1, cliff.Point[0], 1e-3);

        using var stop = new CancellationTokenSource();
        var interrupted = new LeastSquares([-1.2, 1], Rosenbrock, cancellation: stop.Token);
        Assert.Equal((Termination.Interrupted, 1), LevenbergMarquardt.Minimize(interrupted, Tight, _ => stop.Cancel()));
        Assert.InRange(interrupted.Cost, 0, 12);
    }

    /// <summary>½‖r‖², with its Jacobian by the complex step, which is exact to rounding.</summary>
    private sealed class LeastSquares(
        double[] start, Func<Complex[], Complex[]> residuals, Bounds[]? bounds = null, bool[]? isHeld = null,
        CancellationToken? cancellation = null)
        : Objective(
            start,
            new LocalCoordinates(
                bounds ?? [.. start.Select(_ => Bounds.None)], [.. start.Select(_ => 1.0)], isHeld ?? new bool[start.Length]),
            cancellation ?? CancellationToken.None)
    {
        private const double Step = 1e-30;

        protected override double Evaluate(double[]? step) => At(Trial).Sum(r => r.Real * r.Real) / 2;

        protected override bool Differentiate()
        {
            int[] all = [.. Enumerable.Range(0, Point.Length)];
            Complex[][] columns = Array.ConvertAll(all, i => At(Point, i));
            Equations.Clear();
            foreach ((int k, Complex residual) in At(Point).Index())
            {
                double[] row = Array.ConvertAll(all, i => columns[i][k].Imaginary / Step);
                Equations.AddBlock(
                    all, [.. row.Select(a => a * residual.Real)], [.. row.SelectMany(a => row.Select(b => a * b))], row.Length);
            }
            return Equations.IsFinite;
        }

        private Complex[] At(double[] point, int moved = -1) =>
            residuals([.. point.Select((value, i) => new Complex(value, i == moved ? Step * Coordinates.Scales[i] : 0))]);
    }
}
