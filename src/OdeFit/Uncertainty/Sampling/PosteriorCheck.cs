using MathNet.Numerics.Statistics;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Uncertainty.Bootstrap;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>Some of one series' measurements, with the 2.5%, 50% and 97.5% points of what the draws give for each.</summary>
/// <param name="Experiment">Its experiment.</param>
/// <param name="Series">The series.</param>
/// <param name="Rows">The measurements that were checked.</param>
/// <param name="Curve">Without noise, by point and then row.</param>
/// <param name="Replicates">With noise.</param>
internal sealed record CheckedSeries(Experiment Experiment, Series Series, int[] Rows, double[][] Curve, double[][] Replicates)
{
    /// <summary>For each that is not censored, whether it lies within 95% of its replicates.</summary>
    public IEnumerable<bool> Hits => Rows.Index().Where(each => Series.IsUncensored(each.Item))
        .Select(each => Series.Values[each.Item] >= Replicates[0][each.Index]
            && Series.Values[each.Item] <= Replicates[2][each.Index]);
}

/// <summary>The posterior predictive check: the data is simulated again from each of some draws, at its own times.</summary>
internal static class PosteriorCheck
{
    // These bound the cost, whatever the size of the study.
    private const int MaxSeries = 12, MaxRows = 200, MostDraws = 1000, LeastDraws = 100, MaxValues = 2_000_000;

    // Apart from the chains' streams.
    private const long FirstStream = 1L << 41;

    public static CheckedSeries[] Of(FittedProblem fit, PosteriorResult posterior)
    {
        (int Experiment, int Series)[] chosen =
            [.. fit.Problem.Experiments.SelectMany((experiment, e) => experiment.Series.Select((_, s) => (e, s)))
                .Take(MaxSeries)];
        int count = Math.Min(posterior.Count, Math.Clamp(MaxValues / fit.Problem.MeasurementCount, LeastDraws, MostDraws));
        double[][] points = PosteriorPoints.Of(fit, posterior, count);
        return [.. chosen.GroupBy(each => each.Experiment, each => each.Series)
            .SelectMany(series => Check(fit, posterior, series.Key, [.. series], points))];
    }

    private static IEnumerable<CheckedSeries> Check(
        FittedProblem fit, PosteriorResult posterior, int index, int[] series, double[][] points)
    {
        (Problem problem, Experiment experiment, Optimum optimum) =
            (fit.Problem, fit.Problem.Experiments[index], fit.RequireOptimum("A posterior").Optimum);
        var workspace = new Workspace(problem, 1, CancellationToken.None);
        (var likelihood, var term) = (new NegativeLogLikelihood(workspace), LikelihoodTerm.Whole(problem, index));
        var settings = new EvaluationSettings(
            Criterion.Likelihood, optimum.Tolerance with { Relative = posterior.Run.Tolerance }, optimum.Iterate.Sizes);
        int[][] rows = Array.ConvertAll(series, s => Evenly(experiment.Series[s].Count));
        double[][][] Buffers() => Array.ConvertAll(rows, each => Array.ConvertAll(each, _ => new double[points.Length]));
        (double[][][] curves, double[][][] replicates) = (Buffers(), Buffers());
        foreach ((int draw, double[] point) in points.Index())
        {
            (var truth, var random) =
                (new Predictions(problem, experiment), new RandomStream(posterior.Run.Seed, FirstStream + draw));
            likelihood.Fill(workspace.Main, term, point, settings, new(Predictions: truth));
            for (int k = 0; k < series.Length; k++)
            {
                double[] measured = NoiseDraws.Series(experiment, truth, series[k], random);
                for (int i = 0; i < rows[k].Length; i++)
                    (curves[k][i][draw], replicates[k][i][draw]) = (truth.Values[series[k]][rows[k][i]], measured[rows[k][i]]);
            }
        }
        return series.Select(
            (s, k) => new CheckedSeries(experiment, experiment.Series[s], rows[k], Points(curves[k]), Points(replicates[k])));
    }

    private static int[] Evenly(int count) =>
        [.. Enumerable.Range(0, Math.Min(count, MaxRows))
            .Select(i => count <= MaxRows ? i : (int)((count - 1L) * i / (MaxRows - 1)))];

    private static double[][] Points(double[][] byRow)
    {
        double[][] finite = Array.ConvertAll(byRow, values => Array.FindAll(values, double.IsFinite));
        return Array.ConvertAll(
            [Confidence.LowerProbability, 0.5, Confidence.UpperProbability],
            share => Array.ConvertAll(finite, values => ArrayStatistics.QuantileInplace(values, share)));
    }
}
