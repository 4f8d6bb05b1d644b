using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// The diagnostics of Vehtari et al. (2021), which hold for heavy tails too. Each is NaN where the draws do not vary.
/// </summary>
/// <param name="RHat">The larger split R-hat of the normalised ranks, and of those of the distances from the median.</param>
/// <param name="Bulk">The effective size of the normalised ranks.</param>
/// <param name="Tail">The lesser effective size of the 5% and the 95% point.</param>
internal readonly record struct RankMixing(double RHat, double Bulk, double Tail)
{
    public double Least => double.MinNumber(Bulk, Tail);

    /// <param name="chains">Of equal length. A draw that has no value counts as the largest.</param>
    public static RankMixing Of(double[][] chains)
    {
        // An odd chain's middle draw is in neither half.
        int half = chains[0].Length / 2;
        double[] draws = new double[2 * half * chains.Length];
        for (int i = 0; i < draws.Length; i++)
        {
            (double[] chain, int at) = (chains[i / (2 * half)], i % (2 * half));
            draws[i] = double.MinNumber(chain[at < half ? at : at + (chain.Length % 2)], double.MaxValue);
        }
        Mixing MixingOf(double[] values) => Mixing.Of([.. chains.Select((_, c) => values[(2 * half * c)..(2 * half * (c + 1))])]);

        (double[] ranks, double[] sorted) = NormalizedRanks(draws);
        double Quantile(double share) => SortedArrayStatistics.QuantileCustom(sorted, share, QuantileDefinition.R7);
        double TailSize(double point) => MixingOf(Array.ConvertAll(draws, each => each <= point ? 1.0 : 0)).EffectiveSize;
        (Mixing bulk, double median) = (MixingOf(ranks), Quantile(0.5));
        Mixing folded = MixingOf(NormalizedRanks(Array.ConvertAll(draws, each => Math.Abs(each - median))).Scores);
        return new RankMixing(
            double.MaxNumber(bulk.RHat, folded.RHat), bulk.EffectiveSize,
            double.MinNumber(TailSize(Quantile(0.05)), TailSize(Quantile(0.95))));
    }

    /// <summary>Blom's normal scores. Ties share their mean rank.</summary>
    private static (double[] Scores, double[] Sorted) NormalizedRanks(double[] values)
    {
        (double[] sorted, int[] places, double[] scores) =
            ([.. values], [.. Enumerable.Range(0, values.Length)], new double[values.Length]);
        Array.Sort(sorted, places);
        for (int first = 0, end = 1; first < sorted.Length; first = end++)
        {
            while (end < sorted.Length && sorted[end] == sorted[first])
                end++;
            double score = Normal.InvCDF(0, 1, (((first + end + 1) / 2.0) - 0.375) / (sorted.Length + 0.25));
            for (int k = first; k < end; k++)
                scores[places[k]] = score;
        }
        return (scores, sorted);
    }
}
