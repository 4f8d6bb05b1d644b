using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using OdeFit.Inference;
using OdeFit.Models;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Predicting;

/// <summary>The edges of 95% bands about one predicted value.</summary>
internal static class Bands
{
    // Above this mean, the steps between counts no longer matter.
    private const double LargeCount = 10_000;

    // A mean that is more uncertain than this many e-folds hides the noise.
    private const double MaxLogSpread = 10;

    // On each side of the median, out to four deviations.
    private const int Slices = 12;

    private const int MaxSecants = 5;

    /// <summary>The 97.5% point of continuous noise of scale 1.</summary>
    public static double Reach(Noise noise) => noise.Family switch
    {
        NoiseFamily.Laplace => Confidence.LaplaceQuantile,
        NoiseFamily.Student => StudentT.InvCDF(0, 1, noise.DegreesOfFreedom, Confidence.UpperProbability),
        _ => Confidence.NormalQuantile,
    };

    /// <summary>
    /// For a new measurement: on each side the two half-widths add in squares, which is exact for normal noise.
    /// </summary>
    public static WaldInterval Continuous(Noise noise, double value, WaldInterval curve, double noiseHalfWidth)
    {
        if (!noise.IsOfLogarithm)
            return new(value - double.Hypot(value - curve.Lower, noiseHalfWidth),
                value + double.Hypot(curve.Upper - value, noiseHalfWidth));
        double Factor(double end) =>
            value > 0 ? Math.Exp(double.Hypot(Math.Log(Math.Max(0, end) / value), noiseHalfWidth)) : double.NaN;
        return new(Math.Min(curve.Lower, value / Factor(curve.Lower)), value * Factor(curve.Upper));
    }

    /// <summary>
    /// For a new count: the noise about a mean that is as uncertain as its confidence band says, on the log scale. Counts are
    /// whole and skewed, so their quantiles alone could fall inside that band.
    /// </summary>
    public static WaldInterval Count(double mean, WaldInterval curve, double dispersion)
    {
        if (!double.IsFinite(mean + dispersion) || double.IsNaN(curve.Upper) || mean < -1e-3)
            return new(double.NaN, double.NaN);
        double spread = mean < 1e-10 ? 0 : Math.Min(Math.Log(curve.Upper / mean) / Confidence.NormalQuantile, MaxLogSpread);
        (double lower, double upper) = mean < 1e-10 ? (0, 0) : (
            CountQuantile(mean, spread, dispersion, Confidence.LowerProbability),
            CountQuantile(mean, spread, dispersion, Confidence.UpperProbability));
        return new(
            lower > curve.Lower ? Math.Floor(curve.Lower) : lower, upper < curve.Upper ? Math.Ceiling(curve.Upper) : upper);
    }

    /// <summary>
    /// The least k with P(Y ≤ k) ≥ <paramref name="probability"/>, where log(mean) has the deviation <paramref name="spread"/>.
    /// </summary>
    private static double CountQuantile(double median, double spread, double dispersion, double probability)
    {
        // The mean's distribution is cut into equal slices of its logarithm, each of which adds its width to the noise.
        int half = spread < 0.05 ? 0 : Slices;
        double width = half == 0 ? 0 : 4.0 / half, within = half == 0 ? spread : spread * width / Math.Sqrt(12);
        double between = half == 0 ? 0 : Math.Sqrt((spread * spread) - (within * within));
        double excess = ((1 + (dispersion * dispersion)) * Math.Exp(within * within)) - 1;
        (double Mean, double Weight)[] slices =
            [.. Enumerable.Range(-half, (2 * half) + 1)
                .Select(j => (median * Math.Exp(j * width * between), Math.Exp(-j * j * width * width / 2)))];
        double total = slices.Sum(slice => slice.Weight);

        // By Markov's inequality the 97.5% point is below this.
        (double low, double high) = (-1, Math.Ceiling(40 * slices[^1].Mean));
        // In log k the normal score rises nearly in a line, so a few secant steps come before any halving.
        double goal = Normal.InvCDF(0, 1, probability);
        double slope = Math.Sqrt(Math.Log(1 + excess + (1 / median)) + (between * between));
        (double lastLog, double lastScore) = (Math.Log(median), 0);
        for (int secants = high < 1e9 ? MaxSecants : 0; high - low > Math.Max(1, 1e-9 * high); secants--)
        {
            double aim = Math.Exp(lastLog + ((goal - lastScore) * slope));
            double middle = secants > 0 && double.IsFinite(aim) ? aim : Math.Sqrt((low + 2) * (high + 2)) - 2;
            middle = Math.Clamp(Math.Floor(middle), low + 1, high - 1);
            double mass = slices.Sum(slice => slice.Weight * Below(middle, slice.Mean, excess));
            (low, high) = mass >= probability * total ? (low, middle) : (middle, high);
            (double log, double score) = (Math.Log(middle), Normal.InvCDF(0, 1, Math.Clamp(mass / total, 1e-12, 1 - 1e-12)));
            (slope, lastLog, lastScore) = (secants == MaxSecants ? slope : (log - lastLog) / (score - lastScore), log, score);
        }
        return high;
    }

    /// <summary>P(Y ≤ k), where Y has variance μ + excess·μ².</summary>
    private static double Below(double k, double mean, double excess)
    {
        double variance = mean + (excess * mean * mean), shape = mean * mean / variance;
        return Math.Abs(k - mean) > 40 * Math.Sqrt(variance) + 1 ? (k > mean ? 1 : 0)
            : mean > LargeCount && shape > LargeCount ? Normal.CDF(mean, Math.Sqrt(variance), k + 0.5)
            : mean > LargeCount ? SpecialFunctions.GammaLowerRegularized(shape, (k + 0.5) * shape / mean)
            : excess * mean < 1e-3 ? SpecialFunctions.GammaUpperRegularized(k + 1, mean)
            : SpecialFunctions.BetaRegularized(1 / excess, k + 1, 1 / (1 + (excess * mean)));
    }
}
