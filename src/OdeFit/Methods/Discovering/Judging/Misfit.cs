using OdeFit.Inference;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Setup;

namespace OdeFit.Methods.Discovering.Judging;

/// <summary>A measured quantity whose residuals are not independent noise.</summary>
/// <param name="Name">The quantity.</param>
/// <param name="Correlation">Of neighbouring residuals.</param>
internal sealed record Misfit(string Name, double Correlation)
{
    // As for an ordinary fit: in a long record a smaller correlation is significant, but does no harm.
    private const double LeastCorrelation = 0.1;

    // Multiples of a fit's threshold, for neighbours and for the sum over many lags, which is skewed. To reject a candidate takes
    // more than to warn of it, as its ordinary fit still does.
    private const double Allowance = 1.25, SlowAllowance = 1.5;

    /// <summary>The worst such quantity; null if there is none.</summary>
    public static Misfit? Of(TermSpace space, TermFit fit)
    {
        Misfit? worst = null;
        foreach ((int c, Channel channel) in space.Data.Channels.Index())
        {
            // What is left below the least noise is rounding, or an integrator's error.
            if (fit.Variances[c] < 2 * channel.LeastVariance)
                continue;
            List<double[]> series = Residuals(space.Grid, fit, c);
            (double correlation, int count) = ResidualChecks.Autocorrelation(series);
            double threshold = Math.Max(LeastCorrelation, ResidualChecks.Threshold(count, space.Data.Channels.Length));
            if ((correlation > Allowance * threshold || ResidualChecks.SlowCorrelation(series) > SlowAllowance * threshold)
                && !(worst?.Correlation > correlation))
                worst = new Misfit(channel.Observable.Name, correlation);
        }
        return worst;
    }

    private static List<double[]> Residuals(NodeGrid grid, TermFit fit, int channel)
    {
        List<double[]> series = [];
        for (int e = 0; e + 1 < grid.FirstNode.Length; e++)
        {
            List<double> own = [];
            for (int m = grid.FirstMeasurement[grid.FirstNode[e]]; m < grid.FirstMeasurement[grid.FirstNode[e + 1]]; m++)
            {
                if (grid.ChannelOf[m] == channel)
                    own.Add(fit.Residuals[m]);
            }
            series.Add([.. own]);
        }
        return series;
    }
}
