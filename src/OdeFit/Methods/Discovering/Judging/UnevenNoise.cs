using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Setup;

namespace OdeFit.Methods.Discovering.Judging;

/// <summary>
/// A quantity whose noise changes with its size, as that of counts and concentrations does. The score takes the noise as even, so
/// it trusts the noisy values too much, and a false term can gain from following them.
/// </summary>
/// <param name="Channel">The quantity.</param>
/// <param name="Ratio">The residuals' size in the highest third of its fitted values, over that in the lowest.</param>
internal sealed record UnevenNoise(Channel Channel, double Ratio)
{
    private const double LeastRatio = 2, StandardErrors = 4;

    /// <summary>Goldfeld and Quandt's test. Null if no quantity fails it.</summary>
    public static UnevenNoise? Of(TermSpace space, TermFit fit)
    {
        NodeGrid grid = space.Grid;
        foreach ((int c, Channel channel) in space.Data.Channels.Index())
        {
            int[] own = [.. Enumerable.Range(0, space.Measurements).Where(m => grid.ChannelOf[m] == c)];
            double[] residuals = Array.ConvertAll(own, m => fit.Residuals[m]);
            Array.Sort(Array.ConvertAll(own, m => grid.Targets[m] - fit.Residuals[m]), residuals);
            int third = own.Length / 3;
            double Variance(int from) => residuals.Skip(from).Take(third).Average(each => each * each) + channel.LeastVariance;
            double ratio = Math.Sqrt(Variance(own.Length - third) / Variance(0));
            // The logarithm of a ratio of two deviations, each from n values, has a variance of 1/(n − 1) or so.
            if (Math.Abs(Math.Log(ratio)) > Math.Max(Math.Log(LeastRatio), StandardErrors / Math.Sqrt(third - 1)))
                return new UnevenNoise(channel, ratio);
        }
        return null;
    }
}
