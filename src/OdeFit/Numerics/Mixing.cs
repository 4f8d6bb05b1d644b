namespace OdeFit.Numerics;

/// <summary>How well chains have mixed, with each split in halves so that a drift shows too.</summary>
/// <param name="RHat">The spread of all draws over the spread within half a chain; near 1 once they have mixed.</param>
/// <param name="EffectiveSize">The number of independent draws that would give the mean as precisely.</param>
internal readonly record struct Mixing(double RHat, double EffectiveSize)
{
    public static Mixing Unknown => new(double.NaN, double.NaN);

    public bool IsEnough => RHat < 1.05 && EffectiveSize > 100;

    /// <param name="chains">Of equal length.</param>
    public static Mixing Of(double[][] chains)
    {
        int n = chains[0].Length / 2;
        if (n < 4)
            return Unknown;
        double[][] halves = [.. chains.SelectMany(chain => (double[][])[chain[..n], chain[^n..]])];
        double[] means = Array.ConvertAll(halves, half => half.Average());
        double[][] centered = [.. halves.Select((half, h) => Array.ConvertAll(half, value => value - means[h]))];
        double mean = means.Average(), within = Covariance(0) * n / (n - 1);
        double total = Covariance(0) + (means.Sum(each => (each - mean) * (each - mean)) / (means.Length - 1));

        // Geyer's rule: sums of two successive autocorrelations are positive and falling, so the rest is noise.
        (double time, double even, double pair, double least) = (-1, 1, 1 + Correlation(1), double.MaxValue);
        for (int lag = 2; lag + 2 < n && pair > 0; lag += 2)
        {
            time += 2 * (least = Math.Min(least, pair));
            pair = (even = Correlation(lag)) + Correlation(lag + 1);
        }
        // The last even lag steadies the estimate for an antithetic chain, and the floor keeps it finite (Vehtari et al. 2021).
        time = Math.Max(time + Math.Max(0, even), 1 / Math.Log10(halves.Length * n));
        return within > 0 ? new Mixing(Math.Sqrt(total / within), halves.Length * n / time) : Unknown;

        double Covariance(int lag) => centered.Average(half => Dense.Dot(half.AsSpan(lag), half) / n);

        double Correlation(int lag) => 1 - ((within - Covariance(lag)) / total);
    }
}
