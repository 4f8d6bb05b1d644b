using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Models;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.BcdProx;

/// <summary>BCD-prox settles whether or not it is right, so its result is looked over for the ways that it goes wrong.</summary>
internal static class BcdProxWarnings
{
    // Beyond this share of a series' variation between neighbouring samples, a multistep scheme is far from the true flow.
    private const double CoarseStep = 0.35;

    public static IEnumerable<FitWarning> Find(BcdProxMethod method, Problem problem, Iterate found, double[][][] states)
    {
        if (method.Lambda == 0)
            yield return new FitWarning(
                WarningCode.LambdaZero,
                $"With λ = 0 the states leave the data in one step, and the answer is of no use. Use {Setting.Lambda.Is("1")}."
            );
        if (
            problem
                .Experiments.SelectMany(each => each.Series)
                .Any(series => series.Noise.Family != NoiseFamily.Normal || series.Noise.IsOfLogarithm)
        )
            yield return new FitWarning(
                WarningCode.NoiseNotUsed,
                $"BCD-prox has no model of the noise, so the noise statements have no effect. {Setting.AutoMethod} uses them."
            );
        if (BaselineDiagnostics.AtBound(problem, found) is { } atBound)
            yield return atBound;

        var series = problem
            .Experiments.SelectMany(
                (experiment, e) => experiment.Series.Select(each => (Data: each.Values, Filtered: states[e][each.DirectState]))
            )
            .ToList();
        if (series.Exists(each => IsCoarse(each.Filtered)))
        {
            yield return new FitWarning(
                WarningCode.CoarseGrid,
                "The states change much from one sample to the next, and BCD-prox steps straight between "
                    + $"samples, so its parameters are biased. {Setting.AutoMethod} has no such bias."
            );
        }
        (double correlation, int count) = ResidualChecks.Autocorrelation(
            series.Select(each => each.Data.Zip(each.Filtered, (y, x) => y - x).ToArray())
        );
        if (correlation > Math.Max(0.5, ResidualChecks.Threshold(count, 1)))
        {
            yield return new FitWarning(
                WarningCode.CorrelatedResiduals,
                "The filtered states stray from the data for long stretches: BCD-prox has drifted, "
                    + $"or is lost, or the model misses something. Compare with {Setting.AutoMethod}."
            );
        }
    }

    private static bool IsCoarse(double[] values)
    {
        double mean = values.Average(),
            steps = 0,
            spread = 0;
        for (int i = 1; i < values.Length; i++)
            (steps, spread) = (steps + Math.Pow(values[i] - values[i - 1], 2), spread + Math.Pow(values[i] - mean, 2));
        return steps > CoarseStep * CoarseStep * spread;
    }
}
