using MathNet.Numerics.LinearAlgebra;
using OdeFit.Cli.Examples;
using OdeFit.Integration;
using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Proximal;

/// <summary>The θ step against minima that are found without it.</summary>
public sealed class ParameterStepTests
{
    private static readonly string Neuron = Example.Named("fitzhugh-nagumo").ModelText;

    [Fact]
    public void TheFirstIterateIsTheMinimumAtTheData()
    {
        for (int seed = 0; seed < 40; seed++)
        {
            var random = new RandomStream(seed);
            Trajectory data = Record(random.Uniform(0.05, 0.8), seed);
            var guess = new Dictionary<string, double>
            {
                ["a"] = random.Uniform(-1, 2),
                ["b"] = random.Uniform(-1, 2),
                ["c"] = random.Uniform(1, 6),
            };
            AssertMinimum(data, Iterate(data, new FitOptions { Guess = guess, MaxIterations = 1 }));
        }
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(1, 40)]
    [InlineData(1, 700)]
    [InlineData(1, 2500)]
    [InlineData(1e5, 30)]
    public void ALaterIterateIsTheMinimumAtTheStatesBeforeIt(double lambda, int iteration)
    {
        Trajectory data = Record(0.6, seed: 77);
        FitResult Run(int count) => Iterate(data, new FitOptions { MaxIterations = count }, lambda);
        AssertMinimum(Run(iteration - 1).Experiments[0].States, Run(iteration));
    }

    [Fact]
    public void AParameterThatMeetsABoundOnTheWayLeavesItAgain()
    {
        // Steps of Euler's scheme, so that E is 0 at a = 2, b = 1. At the guess, E falls towards negative b.
        double[] times = Grid(0, 2, 21), x = new double[times.Length];
        for (int i = 1; i < x.Length; i++)
            x[i] = x[i - 1] + ((times[i] - times[i - 1]) * (2 + times[i - 1]));
        FitResult fit = Fit("x' = a + b*t\nparam b >= 0", Dataset.FromColumns(times, ("x", x)), new FitOptions
        {
            Method = new BcdProxMethod { Order = 1 },
            Guess = Values("a=9, b=0"),
            MaxIterations = 1,
        });
        Near(2, fit.Parameters["a"].Value, 1e-9);
        Near(1, fit.Parameters["b"].Value, 1e-9);
    }

    private static Trajectory Record(double noise, int seed) => Simulate(
        Neuron, "a=0.3, b=0.4, c=2.5, v=-1, r=1", Grid(0, 15, 241), new() { NoiseStandardDeviation = noise, Seed = seed });

    private static FitResult Iterate(Trajectory data, FitOptions options, double lambda = 1) =>
        Fit(Neuron, data.ToDataset(), options with { Method = new BcdProxMethod { Lambda = lambda, Tolerance = 0 } });

    /// <summary>
    /// The second equation is linear in a/c and b/c, so they are projected out. What is left is ‖p − c·q‖² + ‖u + w/c‖²,
    /// whose slope is bisected.
    /// </summary>
    private static void AssertMinimum(Trajectory states, FitResult fit)
    {
        var scheme = new AdamsBashforth([.. states.Times], 3);
        Vector<double> v = Vector<double>.Build.DenseOfEnumerable(states["v"]);
        Vector<double> r = Vector<double>.Build.DenseOfEnumerable(states["r"]);
        Matrix<double> weights = Matrix<double>.Build.Dense(
            v.Count - 1, v.Count, (i, j) => j <= i && i - j < 3 ? scheme.Weight(i, i - j) : 0);
        Vector<double> Rise(Vector<double> x) => x.SubVector(1, x.Count - 1) - x.SubVector(0, x.Count - 1);
        Matrix<double> linear = Matrix<double>.Build.DenseOfColumnVectors(weights.RowSums(), -(weights * r));
        Vector<double> Projected(Vector<double> y) => y - (linear * linear.QR().Solve(y));

        (Vector<double> p, Vector<double> q) = (Rise(v), weights * (v - (v.PointwisePower(3) / 3) + r));
        (Vector<double> u, Vector<double> w) = (Projected(Rise(r)), Projected(weights * v));
        double Slope(double c) => -q.DotProduct(p - (c * q)) - (w.DotProduct(u + (w / c)) / (c * c));
        (double low, double high) = (fit.Parameters["c"].Value / 1.5, fit.Parameters["c"].Value * 1.5);
        (low, high) = (Math.Min(low, high), Math.Max(low, high));
        Assert.True(Slope(low) < 0 && Slope(high) > 0);
        for (int halving = 0; halving < 60; halving++)
            (low, high) = (low + high) / 2 is var middle && Slope(middle) < 0 ? (middle, high) : (low, middle);
        Vector<double> others = low * linear.QR().Solve(Rise(r) + (weights * v / low));

        Near(low, fit.Parameters["c"].Value, 2e-6);
        Near(others[0], fit.Parameters["a"].Value, 2e-6, 1e-6);
        Near(others[1], fit.Parameters["b"].Value, 2e-6, 1e-6);
    }
}
