namespace OdeFit.Methods.Bayes;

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
        double time = -1, pair = double.MaxValue;
        for (int lag = 0; lag + 1 < n && (pair = Math.Min(pair, Correlation(lag) + Correlation(lag + 1))) > 0; lag += 2)
            time += 2 * pair;
        return within > 0 ? new Mixing(Math.Sqrt(total / within), halves.Length * n / Math.Max(time, 0.5)) : Unknown;

        double Covariance(int lag) => centered.Average(half => Numerics.Dense.Dot(half.AsSpan(lag), half) / n);

        double Correlation(int lag) => lag == 0 ? 1 : 1 - ((within - Covariance(lag)) / total);
    }
}
