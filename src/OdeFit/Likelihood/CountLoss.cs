using MathNet.Numerics;
using OdeFit.Data;
using OdeFit.Models;

namespace OdeFit.Likelihood;

/// <summary>The loss of a count: Poisson, or negative binomial with variance μ + (σμ)² and so with shape r = 1/σ².</summary>
internal static class CountLoss
{
    // Integration may leave a mean of 0 a hair below it.
    private const double SmallestMean = 1e-10;

    public static Loss Of(Noise noise, double count, Censoring censoring, double mean, double scale, bool isInformation)
    {
        if (!(mean > -1e-3 && double.IsFinite(mean) && double.IsFinite(scale)))
            return new Loss(double.NaN, 0, 0);
        (mean, scale) = (Math.Max(mean, SmallestMean), noise.Family == NoiseFamily.Poisson ? 0 : scale);
        if (censoring != Censoring.None)
            return Censored(count, censoring, mean, scale);
        double variance = mean + (scale * scale * mean * mean),
            slope = (mean - count) / variance;
        // Far below the count, the observed curvature count/μ² is the safer guide.
        double root = Math.Sqrt((isInformation ? 1 : Math.Max(1, count / mean / 4)) / variance);
        if (scale == 0)
            return new Loss(mean - (count * Math.Log(mean)) + SpecialFunctions.GammaLn(count + 1), slope, root);

        double r = 1 / (scale * scale);
        double cost =
            SpecialFunctions.GammaLn(count + 1)
            - LogGammaRise(r, count)
            + (r * Log1p(mean / r))
            + (count * Math.Log((r + mean) / mean));
        double byShape = Log1p(mean / r) - DigammaRise(r, count) + ((count - mean) / (r + mean));
        double scaleRoot =
            isInformation && mean * (1 + (scale * scale * 20)) < 500 && r < 1e4
                ? 2 * r / scale * Math.Sqrt(ShapeInformation(r, mean))
                : Math.Sqrt(2) * scale * mean * mean / variance;
        return new Loss(cost, slope, root, -2 * r / scale * byShape, scaleRoot);
    }

    /// <summary>Such rows are rare, so their derivatives are central differences and their curvature the squared slope.</summary>
    private static Loss Censored(double limit, Censoring censoring, double mean, double scale)
    {
        const double Step = 1e-5;
        double byMean = (Cost(mean * (1 + Step), scale) - Cost(mean * (1 - Step), scale)) / (2 * Step * mean);
        double byScale = scale == 0 ? 0 : (Cost(mean, scale * (1 + Step)) - Cost(mean, scale * (1 - Step))) / (2 * Step * scale);
        double cost = Cost(mean, scale),
            damping = 1 / Math.Sqrt(1 + cost);
        return new Loss(cost, byMean, byMean * damping, byScale, 0, byScale * damping);

        double Cost(double mu, double sigma)
        {
            bool isBelow = censoring == Censoring.Below;
            double boundary = isBelow ? Math.Ceiling(limit) : Math.Floor(limit) + 1,
                r = 1 / (sigma * sigma);
            double probability = (sigma < 1e-4, isBelow) switch
            {
                (true, true) => SpecialFunctions.GammaUpperRegularized(boundary, mu),
                (true, false) => SpecialFunctions.GammaLowerRegularized(boundary, mu),
                (false, true) => SpecialFunctions.BetaRegularized(r, boundary, r / (r + mu)),
                (false, false) => SpecialFunctions.BetaRegularized(boundary, r, mu / (r + mu)),
            };
            return -Math.Log(probability);
        }
    }

    /// <summary>Σⱼ P(Y > j)/(r + j)² − μ/(r(r + μ)).</summary>
    private static double ShapeInformation(double r, double mean)
    {
        double probability = Math.Exp(-r * Log1p(mean / r)),
            beyond = 1,
            sum = 0;
        for (int j = 0; j < 100_000 && beyond > 1e-13; j++)
        {
            beyond -= probability;
            sum += beyond / ((r + j) * (r + j));
            probability *= (r + j) / (j + 1) * mean / (r + mean);
        }
        return Math.Max(0, sum - (mean / (r * (r + mean))));
    }

    // For large r these differences cancel, so they come from Stirling's series.
    private static double LogGammaRise(double r, double k) =>
        r < 1000
            ? SpecialFunctions.GammaLn(r + k) - SpecialFunctions.GammaLn(r)
            : ((r - 0.5) * Log1p(k / r)) + (k * Math.Log(r + k)) - k - (k / (12 * r * (r + k)));

    private static double DigammaRise(double r, double k) =>
        r < 1000
            ? SpecialFunctions.DiGamma(r + k) - SpecialFunctions.DiGamma(r)
            : Log1p(k / r) + (k / (2 * r * (r + k))) + (k * ((2 * r) + k) / (12 * r * r * (r + k) * (r + k)));

    private static double Log1p(double x) => 1 + x == 1 ? x : Math.Log(1 + x) * x / (1 + x - 1);
}
