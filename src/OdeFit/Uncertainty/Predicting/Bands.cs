using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using OdeFit.Models;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Predicting;

/// <summary>The edges of 95% bands about one predicted value.</summary>
internal static class Bands
{
    // Above this mean, the steps between counts no longer matter.
    private const double LargeCount = 10_000;

    /// <summary>For the true value. One that the noise requires to be positive gets its band on the log scale.</summary>
    public static (double Lower, double Upper) ForCurve(Noise noise, double value, double halfWidth) =>
        (noise.IsOfLogarithm || noise.IsCount) && value > 0
            ? (value * Math.Exp(-halfWidth / value), value * Math.Exp(halfWidth / value))
            : (value - halfWidth, value + halfWidth);

    /// <summary>The 97.5% point of continuous noise of scale 1.</summary>
    public static double Reach(Noise noise) => noise.Family switch
    {
        NoiseFamily.Laplace => Confidence.LaplaceQuantile,
        NoiseFamily.Student => StudentT.InvCDF(0, 1, noise.DegreesOfFreedom, Confidence.UpperProbability),
        _ => Confidence.NormalQuantile,
    };

    /// <summary>For a new measurement: the two half-widths add in squares, which is exact for normal noise.</summary>
    public static (double Lower, double Upper) Continuous(Noise noise, double value, double halfWidth, double noiseHalfWidth)
    {
        if (!noise.IsOfLogarithm)
            return ForCurve(noise, value, double.Hypot(halfWidth, noiseHalfWidth));
        double factor = value > 0 ? Math.Exp(double.Hypot(halfWidth / value, noiseHalfWidth)) : double.NaN;
        return (value / factor, value * factor);
    }

    /// <summary>For a new count: the negative binomial whose variance is the noise's plus that of the mean.</summary>
    public static (double Lower, double Upper) Count(double mean, double error, double dispersion)
    {
        if (!double.IsFinite(mean + error + dispersion) || mean < -1e-3)
            return (double.NaN, double.NaN);
        if (mean < 1e-10)
            return (0, 0);
        double excess = ((1 + (dispersion * dispersion)) * (1 + (error * error / (mean * mean)))) - 1;
        return (
            CountQuantile(mean, excess, Confidence.LowerProbability), CountQuantile(mean, excess, Confidence.UpperProbability));
    }

    /// <summary>The least k with P(Y ≤ k) ≥ <paramref name="probability"/>, where Y has variance μ + excess·μ².</summary>
    private static double CountQuantile(double mean, double excess, double probability)
    {
        double variance = mean + (excess * mean * mean), shape = mean * mean / variance;
        if (mean > LargeCount && shape > LargeCount)
            return Math.Round(Normal.InvCDF(mean, Math.Sqrt(variance), probability));
        double Below(double k) =>
            mean > LargeCount ? SpecialFunctions.GammaLowerRegularized(shape, (k + 0.5) * shape / mean)
            : excess * mean < 1e-3 ? SpecialFunctions.GammaUpperRegularized(k + 1, mean)
            : SpecialFunctions.BetaRegularized(1 / excess, k + 1, 1 / (1 + (excess * mean)));

        // By Markov's and Cantelli's inequalities, the 97.5% point is below both of these.
        (double low, double high) = (-1, Math.Ceiling(Math.Min(40 * mean, mean + (7 * Math.Sqrt(variance)))));
        while (Math.Floor((low + high) / 2) is var middle && middle > low && middle < high)
            (low, high) = Below(middle) >= probability ? (low, middle) : (middle, high);
        return high;
    }
}
