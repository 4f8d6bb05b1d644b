using MathNet.Numerics.LinearAlgebra;
using OdeFit.Methods.Bayes;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Baselines;

public class BayesTests
{
    [Theory]
    [InlineData(1e-6)]
    [InlineData(0.3)]
    [InlineData(100)]
    public void TheFastDensityIsGradientMatchingsDenseOne(double gamma)
    {
        const double Deviation = 1.5, Length = 0.8, Mean = 0.2;
        double[] times = [0, 0.05, 0.1, 0.4, 0.45, 1.2, 3], x = [.. times.Select(Math.Sin)],
            f = [.. times.Select(t => Math.Cos(t) + 0.3)];
        double rate = Math.Sqrt(3) / Length;
        Matrix<double> c = Kernel(d => 1 + (rate * Math.Abs(d))), cross = Kernel(d => -rate * rate * d);
        Matrix<double> a = Kernel(d => rate * rate * (1 - (rate * Math.Abs(d)))) - (cross * c.Solve(cross.Transpose()));
        Vector<double> centered = Vector<double>.Build.Dense(x) - Mean;
        double expected = Energy(c, centered)
            + Energy(a + (gamma * Matrix<double>.Build.DenseIdentity(times.Length)),
                Vector<double>.Build.Dense(f) - (cross * c.Solve(centered)));

        var process = new MaternProcess(times, Mean);
        process.Set(new Shape(Math.Log(Deviation), Math.Log(Length)), gamma);
        Near(expected, process.Energy(x, f, new double[times.Length], new double[times.Length], withGradients: false),
            1e-8, 1e-8);

        Matrix<double> Kernel(Func<double, double> factor) => Matrix<double>.Build.Dense(times.Length, times.Length, (i, j) =>
            Deviation * Deviation * factor(times[i] - times[j]) * Math.Exp(-rate * Math.Abs(times[i] - times[j])));

        static double Energy(Matrix<double> covariance, Vector<double> off) =>
            ((off * covariance.Solve(off)) + Math.Log(covariance.Determinant())) / 2;
    }

    [Fact]
    public void TheGradientIsThatOfTheEnergy()
    {
        Case given = Case.All["predation"];
        Problem problem = Estimator.Bind(
            Model.Parse(given.Model + "\nparam a > 0\nprior a ~ lognormal(0, 0.1)"), given.Data(0.3, 12), new FitOptions());
        Iterate start = new StartSampler(problem).First();
        var walker = new MatchingWalker(
            new MatchingModel(problem, start, DirectData.Require(problem, "bayes", start.Point, 5), CancellationToken.None));
        double[] gradient = new double[walker.Position.Length];
        walker.Energy(walker.Position, 0.7, gradient);
        Assert.All(gradient, (slope, place) => Near((At(place, 1e-6) - At(place, -1e-6)) / 2e-6, slope, 1e-5, 1e-5));

        double At(int place, double shift) =>
            walker.Energy(
                [.. walker.Position.Select((value, i) => i == place ? value + shift : value)], 0.7, new double[gradient.Length]);
    }

    [Fact]
    public void TheSamplerRecoversAGaussianPosterior()
    {
        var chain = new TemperatureLadder<Regression>(() => new Regression(), temperatures: 3, warmUp: 200, new RandomStream(5));
        Assert.True(chain.Begin());
        List<Vector<double>> draws = [];
        while (chain.Sweeps < 10_200)
        {
            chain.Sweep();
            if (chain.Sweeps > 200)
                draws.Add(Vector<double>.Build.DenseOfArray(chain.Coldest.Position));
        }
        Matrix<double> covariance =
            (Regression.Design.TransposeThisAndMultiply(Regression.Design) + Matrix<double>.Build.DenseIdentity(3)).Inverse();
        Vector<double> mean = covariance * Regression.Design.TransposeThisAndMultiply(Regression.Measured);
        for (int i = 0; i < 3; i++)
        {
            Near(mean[i], draws.Average(draw => draw[i]), 0, 0.05 * Math.Sqrt(covariance[i, i]));
            for (int j = 0; j < 3; j++)
                Near(covariance[i, j], draws.Average(draw => (draw[i] - mean[i]) * (draw[j] - mean[j])),
                    0, 0.07 * Math.Sqrt(covariance[i, i] * covariance[j, j]));
        }
    }

    [Fact]
    public void MixingFollowsTheoryForAnAutoregression()
    {
        static double[] Chain(int stream, double shift)
        {
            (var random, double value) = (new RandomStream(2, stream), 0);
            return [.. Enumerable.Range(0, 10_000).Select(_ => shift + (value = (0.8 * value) + (0.6 * random.Normal())))];
        }
        var mixed = Mixing.Of([Chain(0, 0), Chain(1, 0)]);
        Near(1, mixed.RHat, 0.005);
        Near(20_000 * (1 - 0.8) / (1 + 0.8), mixed.EffectiveSize, 0.15);

        // The four halves have means 0, 0, 1 and 1, whose variance is 1/3.
        Near(Math.Sqrt(1 + (1.0 / 3)), Mixing.Of([Chain(0, 0), Chain(1, 1)]).RHat, 0.03);
    }

    [Fact]
    public void DrawsDependOnTheSeedAloneAndRecoverTheNoise()
    {
        FitResult Run(int seed, int threads) => Fit(
            Case.Decay + "\nnoise x ~ normal(sigma)", Case.All["decay"].Data(0.2, 101),
            new FitOptions { Method = new BayesMethod { Samples = 200 }, Seed = seed, Threads = threads });
        FitResult fit = Run(1, 1);
        Assert.Equal(fit.Parameters, Run(1, 3).Parameters);
        Assert.NotEqual(fit.Parameters["k"].Value, Run(2, 1).Parameters["k"].Value);
        Assert.All(Values("s=1, k=0.8, sigma=0.2"), truth =>
            Assert.InRange(truth.Value, fit.Parameters[truth.Key].Lower!.Value, fit.Parameters[truth.Key].Upper!.Value));
        Near(0.2 / Math.Sqrt(2 * 101), fit.Parameters["sigma"].StandardError, 0.3);
        Assert.Equal(4 * 200, fit.Solution.Tables["samples"].RowCount);
    }

    [Fact]
    public void ShortChainsAreNotCalledConverged()
    {
        FitResult fit = Fit(Case.Decay, Case.All["decay"].Data(), new FitOptions { Method = new BayesMethod { Samples = 10 } });
        Assert.Equal(FitStatus.IterationLimit, fit.Status);
        Assert.Contains("not-mixed", fit.Codes());
    }

    /// <summary>
    /// Linear regression with unit noise and a standard normal prior. Its metric is wrong on purpose, which must not matter.
    /// </summary>
    private sealed class Regression() : Walker(new double[3], [-99, -99, -99], [99, 99, 99])
    {
        public static Matrix<double> Design { get; } =
            Matrix<double>.Build.DenseOfArray(new[,] { { 3, 2, 0 }, { 1, 2, 1 }, { 0, -1, 4 }, { 2, 2, 0.5 } });

        public static Vector<double> Measured { get; } = Vector<double>.Build.Dense([4, -1, 6, 2]);

        public override double DataEnergy => Math.Pow(Residuals(Position).L2Norm(), 2) / 2;

        public override double Energy(double[] at, double inverseTemperature, double[] gradient)
        {
            Vector<double> residuals = Residuals(at), position = Vector<double>.Build.Dense(at);
            ((inverseTemperature * Design.TransposeThisAndMultiply(residuals)) + position).ToArray().CopyTo(gradient, 0);
            return ((inverseTemperature * (residuals * residuals)) + (position * position)) / 2;
        }

        public override Metric Curvature(double[] at, double inverseTemperature)
        {
            var metric = new Metric(banded: 2, reach: 1, border: 1, new bool[3]);
            for (int i = 0; i < 3; i++)
                metric.AddDiagonal(i, 2 + i);
            for (int i = 0; i < 3; i++)
                metric.Put(i, Design[1, i]);
            metric.Commit(2);
            return metric;
        }

        public override void MoveRest(double inverseTemperature, RandomStream random)
        {
        }

        private static Vector<double> Residuals(double[] at) => (Design * Vector<double>.Build.Dense(at)) - Measured;
    }
}
