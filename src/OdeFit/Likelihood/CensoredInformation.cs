using OdeFit.Data;
using OdeFit.Models;

namespace OdeFit.Likelihood;

/// <summary>
/// The information in one value of a series that has a detection limit. Fisher's formulas for a value that was seen do not hold
/// there, since only those on one side of the limit are seen: their mean says as much of the scale as of the prediction.
/// </summary>
internal static class CensoredInformation
{
    /// <summary>The loss of a value, censored or not, with its curvature replaced.</summary>
    public static Loss Of(Loss loss, Noise noise, double target, Censoring side, double predicted, double scale)
    {
        if (noise.IsCount)
            return side == Censoring.None ? loss : loss with { Root = CountRoot(loss, noise, target, side, predicted, scale) };
        // Otherwise the curvature at a value is not positive, or not defined, and the square of the score estimates it.
        if (noise.Family != NoiseFamily.Normal)
            return loss with { Root = loss.Slope, CrossRoot = loss.ScaleSlope, ScaleRoot = 0 };
        // The Tobit model's Hessian in Olsen's parameters μ/σ and 1/σ, which a censored value's loss has already.
        double z = (target - (noise.IsOfLogarithm ? Math.Log(predicted) : predicted)) / scale;
        return side == Censoring.None ? loss with { CrossRoot = z / scale, ScaleRoot = 1 / scale } : loss;
    }

    /// <summary>From the second difference in log μ, in which a count's tail is log-concave.</summary>
    private static double CountRoot(Loss loss, Noise noise, double limit, Censoring side, double mean, double scale)
    {
        const double Step = 1e-3;
        double Cost(double shift) => CountLoss.Of(noise, limit, side, mean * Math.Exp(shift), scale, isInformation: true).Cost;
        double curvature = (Cost(Step) - (2 * loss.Cost) + Cost(-Step)) / (Step * Step);
        return curvature > 0 && mean > 0 ? Math.CopySign(Math.Sqrt(curvature) / mean, loss.Root) : 0;
    }
}
