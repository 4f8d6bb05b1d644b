using OdeFit.Cli.Examples;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Numerics;
using OdeFit.Optimization.Proximal;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Proximal;

/// <summary>BCD-prox on records long enough to be worked on in tiles.</summary>
public sealed class LongRecordTests
{
    [Theory]
    [InlineData(4096, 1, false, 0)]
    [InlineData(5105, 3, false, 0.5)]
    [InlineData(4500, 3, true, 0)]
    [InlineData(4700, 5, true, 0.3)]
    public void IteratesAreThoseOfAPlainLoop(int count, int order, bool split, double jitter)
    {
        const double Lambda = 0.7;
        const int Iterations = 5;
        var random = new RandomStream(count);
        double[] times = [.. Enumerable.Range(0, count).Select(i => (i + (jitter * random.Uniform())) / 16)],
            x = Array.ConvertAll(times, t => Math.Cos(t) + (0.2 * random.Normal()));
        var method = new BcdProxMethod { Order = order, Lambda = Lambda, Split = split, Tolerance = 0 };
        FitResult fit = Fit(
            "x' = k*x - sin(t)\nx(" + times[0].ToString("R", System.Globalization.CultureInfo.InvariantCulture) + ") = 1",
            Dataset.FromColumns(times, ("x", x)),
            new FitOptions { Method = method, MaxIterations = Iterations }
        );

        var scheme = new AdamsBashforth(times, order);
        double[] Steps(Func<int, double> rate) =>
            [.. Enumerable.Range(0, count - 1).Select(i => Terms(i).Sum(j => scheme.Weight(i, j) * rate(i - j)))];
        IEnumerable<int> Terms(int i) => Enumerable.Range(0, Math.Min(order, i + 1));
        double[] forced = Steps(i => -Math.Sin(times[i]));
        double[] Defects(double k) => [.. Steps(i => k * x[i]).Select((step, i) => x[i + 1] - x[i] - step - forced[i])];

        (x[0], double k) = (1, 0);
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            double[] slopes = Steps(i => x[i]);
            k = slopes.Zip(Defects(0), (a, b) => a * b).Sum() / slopes.Sum(a => a * a);
            foreach ((int from, int to) in split ? new[] { (count / 2, count), (1, count / 2) } : [(1, count)])
                Relax(x, Defects(k), from, to, Lambda, order, (i, j) => (j == 0 ? -1 : 0) - (k * scheme.Weight(i, j)));
        }
        Near(k, fit.Parameters["k"].Value, 0, 1e-5);
        Near(Defects(k).Sum(defect => defect * defect), fit.Fidelity, 1e-4);
        Assert.InRange(x.Zip(fit.Experiments[0].States["x"], (a, b) => Math.Abs(a - b)).Max(), 0, 1e-4);
    }

    [Fact]
    public void TheNumberOfThreadsChangesNoBit()
    {
        Example neuron = Example.Named("fitzhugh-nagumo") with { Samples = 50_000 };
        Dataset data = neuron.Simulate(0.5).ToDataset();
        FitResult With(int threads) =>
            Fit(neuron.ModelText, data, new FitOptions { Method = new BcdProxMethod(), MaxIterations = 5, Threads = threads });
        (FitResult one, FitResult three) = (With(1), With(3));
        Assert.Equal((one.Fidelity, one.Parameters["c"].Value), (three.Fidelity, three.Parameters["c"].Value));
        Assert.True(one.Experiments[0].States["v"].SequenceEqual(three.Experiments[0].States["v"]));
    }

    [Theory]
    [InlineData(4, false)]
    [InlineData(150, true)]
    public void TilesThatOverlapTooLittleAreFoundOutAndChangeNothing(int overlap, bool isEnough)
    {
        Example neuron = Example.Named("fitzhugh-nagumo") with { Samples = 5000 };
        Problem problem = Estimator.Bind(Model.Parse(neuron.ModelText), neuron.Simulate(0.5).ToDataset(), new FitOptions());
        (Experiment experiment, double[][] data) = (problem.Experiments[0], CompleteData.Require(problem, "")[0]);
        var record = new FidelityRecord(experiment, problem.Compiled.AcrossTime(), experiment.Times, data, 3);
        double before = record.Measure(new StartSampler(problem).First().Point);

        Assert.Equal(isEnough, new TiledStateStep(record, 0.1, 0, 5000, overlap, 1024).TryMinimize(int.MaxValue));
        Assert.Equal((isEnough, isEnough), (record.Fidelity < before, !record.States[0].SequenceEqual(data[0])));
    }

    /// <summary>
    /// The state step by Gauss-Seidel. Defect i has slope 1 by x[i+1], and <paramref name="slope"/>(i, j) by x[i−j].
    /// </summary>
    private static void Relax(
        double[] x, double[] defects, int from, int to, double lambda, int order, Func<int, int, double> slope)
    {
        double[] centre = [.. x];
        for (int sweep = 0; sweep < 40; sweep++)
        {
            for (int at = from; at < to; at++)
            {
                (double gradient, double curvature) = ((lambda * (x[at] - centre[at])) + defects[at - 1], lambda + 1);
                int end = Math.Min(at + order, defects.Length);
                for (int i = at; i < end; i++)
                    (gradient, curvature) =
                        (gradient + (slope(i, i - at) * defects[i]), curvature + Math.Pow(slope(i, i - at), 2));
                double move = -gradient / curvature;
                (x[at], defects[at - 1]) = (x[at] + move, defects[at - 1] + move);
                for (int i = at; i < end; i++)
                    defects[i] += slope(i, i - at) * move;
            }
        }
    }
}
