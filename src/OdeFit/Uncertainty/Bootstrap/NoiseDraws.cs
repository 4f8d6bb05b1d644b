using MathNet.Numerics;
using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Bootstrap;

/// <summary>Draws measurements from a <see cref="RandomStream"/>, so that a seed gives the same ones everywhere.</summary>
internal static class NoiseDraws
{
    public static double Measurement(Noise noise, double value, double scale, RandomStream random)
    {
        if (noise.IsCount)
        {
            bool isPoisson = noise.Family == NoiseFamily.Poisson || scale < 1e-6;
            return Poisson(Math.Max(0, value) * (isPoisson ? 1 : Gamma(1 / (scale * scale), random) * scale * scale), random);
        }
        double error = scale * noise.Family switch
        {
            NoiseFamily.Laplace => random.Laplace(),
            NoiseFamily.Student =>
                random.Normal() / Math.Sqrt(2 * Gamma(noise.DegreesOfFreedom / 2, random) / noise.DegreesOfFreedom),
            _ => random.Normal(),
        };
        return noise.IsOfLogarithm ? value * Math.Exp(error) : value + error;
    }

    /// <summary>One of an experiment's series about what is predicted for it, uncensored; NaN where nothing is.</summary>
    public static double[] Series(Experiment experiment, Predictions truth, int index, RandomStream random)
    {
        (Problems.Series series, double[] values, double[] scales) =
            (experiment.Series[index], truth.Values[index], truth.Scales[index]);
        return series.Noise.Memory is not null
            ? Correlated(new(experiment, series), truth.Memories[index], values, scales, random)
            : [.. values.Zip(scales, (value, scale) =>
                double.IsFinite(value + scale) ? Measurement(series.Noise, value, scale, random) : double.NaN)];
    }

    /// <summary>A series with correlated noise about these values. Each error is drawn given the one before.</summary>
    public static double[] Correlated(NoiseMemory noise, double memory, double[] values, double[] scales, RandomStream random)
    {
        (double[] drawn, double error) = (new double[values.Length], 0);
        for (int row = 0; row < drawn.Length; row++)
        {
            double gap = noise.GapBefore(row), rho = NoiseMemory.Correlation(gap, memory);
            error = (rho * error) + (Math.Sqrt(NoiseMemory.FreshShare(gap, memory, rho)) * random.Normal());
            drawn[row] = noise.Series.Noise.IsOfLogarithm
                ? values[row] * Math.Exp(scales[row] * error)
                : values[row] + (scales[row] * error);
        }
        return drawn;
    }

    /// <summary>Of scale 1, by Marsaglia and Tsang's method.</summary>
    private static double Gamma(double shape, RandomStream random)
    {
        if (shape < 1)
            return Gamma(shape + 1, random) * Math.Pow(random.Uniform(), 1 / shape);
        for (double d = shape - (1.0 / 3); ;)
        {
            double z = random.Normal(), v = Math.Pow(1 + (z / Math.Sqrt(9 * d)), 3);
            if (v > 0 && Math.Log(random.Uniform()) < (z * z / 2) + (d * (1 - v + Math.Log(v))))
                return d * v;
        }
    }

    /// <summary>Takes probabilities off a uniform number, from the mode outwards, which needs about √mean steps.</summary>
    private static double Poisson(double mean, RandomStream random)
    {
        if (!(mean is > 0 and < 1e6))
            return Math.Round(mean + (Math.Sqrt(mean) * random.Normal()));
        double mode = Math.Floor(mean), above = Math.Exp((mode * Math.Log(mean)) - mean - SpecialFunctions.GammaLn(mode + 1));
        double below = above, left = random.Uniform() - above;
        for (int k = 1; left > 0 && above + below > 1e-18; k++)
        {
            if ((left -= above *= mean / (mode + k)) <= 0)
                return mode + k;
            if ((left -= below *= Math.Max(0, mode - k + 1) / mean) <= 0)
                return mode - k;
        }
        return mode;
    }
}
