using OdeFit.Likelihood;
using OdeFit.Problems;

namespace OdeFit.Methods.GradientMatching;

/// <summary>Noise scales for methods that do not maximise the likelihood.</summary>
internal static class RoughNoise
{
    /// <summary>
    /// Sets each unknown scale that has no guess from how far measurements lie off the line through their neighbours.
    /// </summary>
    public static void Start(Problem problem, double[] point) =>
        Pool(problem, point, unknown => unknown.Guess is null, (e, s) =>
            Roughness(problem.Experiments[e], s, problem.Statistics[e][s].Spread));

    /// <summary>Sets each unknown scale to the root mean square residual of the filtered states.</summary>
    public static void Finish(Problem problem, double[] point, double[][][] states)
    {
        Predictions[] predictions = [.. states.Select((each, e) => Predictions.Of(problem, e, point, each))];
        Pool(problem, point, _ => true, (e, s) => predictions[e].Residuals(s).Average(residual => residual * residual));
    }

    /// <summary>Sets each wanted scale from the variances, given by experiment and series, of the series that share it.</summary>
    public static void Pool(Problem problem, double[] point, Func<Unknown, bool> isWanted, Func<int, int, double> variance)
    {
        var users =
            from e in Enumerable.Range(0, problem.Experiments.Count)
            from each in problem.Experiments[e].Series.Index()
            let unknown = UnsupportedStatements.LoneScale(problem, problem.Experiments[e], each.Item)?.Unknown ?? -1
            where unknown >= 0 && isWanted(problem.Unknowns[unknown])
            group (each.Item.Count, Variance: variance(e, each.Index),
                Floor: 1e-6 * problem.Statistics[e][each.Index].Spread) by unknown;
        foreach (var sharing in users.ToList())
        {
            double scale = Math.Sqrt(sharing.Sum(each => each.Count * each.Variance) / sharing.Sum(each => each.Count));
            if (double.IsFinite(scale))
                point[sharing.Key] = problem.Unknowns[sharing.Key].Bounds.Clamp(Math.Max(scale, sharing.Max(each => each.Floor)));
        }
    }

    private static double Roughness(Experiment experiment, int index, double spread)
    {
        (double[] y, int[] at, double[] times) =
            (experiment.Series[index].Targets, experiment.Series[index].TimeIndices, experiment.Times);
        double sum = 0;
        for (int i = 1; i < y.Length - 1; i++)
        {
            double gap = times[at[i + 1]] - times[at[i - 1]], share = gap > 0 ? (times[at[i]] - times[at[i - 1]]) / gap : 0.5;
            double off = y[i] - ((1 - share) * y[i - 1]) - (share * y[i + 1]);
            sum += off * off / (1 + (share * share) + ((1 - share) * (1 - share)));
        }
        return y.Length > 2 ? Math.Max(sum / (y.Length - 2), 1e-8 * spread * spread) : 0.01 * spread * spread;
    }
}
