using OdeFit.Diagnostics;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;

namespace OdeFit.Methods.MeanField;

/// <summary>
/// One state's Gaussian process with the squared-exponential kernel. Given the values x, the slopes have the mean D(x − mean)
/// and the covariance A. Matrices are over the experiment's times, by rows.
/// </summary>
internal sealed class SmoothProcess
{
    // Added to the kernel's diagonal, as a share of it. Without it the matrix is singular in floating point.
    private const double Nugget = 1e-8;

    private readonly double[] _slopeCovariance;
    private readonly int _n;

    public SmoothProcess(double[] times, double mean, Shape shape)
    {
        int n = _n = times.Length;
        double error = Math.Exp(-2 * shape.LogLength);
        double[] kernel = Kernel(times, shape), factor = [.. kernel];
        if (!Cholesky.Factor(factor, n))
            throw new OdeFitException($"No Gaussian process could be fitted to the data. Use {Setting.AutoMethod}.");
        (Mean, Precision) = (mean, Cholesky.Inverse(factor, n));
        double[] cross = Dense.Of(n, (i, j) => (times[j] - times[i]) * error * kernel[(i * n) + j]), slope = Slope = [.. cross];
        for (int i = 0; i < n; i++)
            Cholesky.Solve(factor, n, slope.AsSpan(i * n, n));
        _slopeCovariance = Dense.Of(n, (i, j) => ((1 - (error * Math.Pow(times[i] - times[j], 2))) * error * kernel[(i * n) + j])
            - Dense.Dot(slope.AsSpan(i * n, n), cross.AsSpan(j * n, n)));
    }

    public double Mean { get; }

    /// <summary>C⁻¹.</summary>
    public double[] Precision { get; }

    /// <summary>D.</summary>
    public double[] Slope { get; }

    /// <summary>−log of the marginal likelihood of a state's measurements, without 2π.</summary>
    public static double Cost(DirectData data, StateData state, Shape shape, double noise)
    {
        (int n, double mean) = (state.Values.Length, state.Values.Average());
        double[] factor = Kernel(Array.ConvertAll(state.Nodes, node => data.Times[node]), shape);
        for (int i = 0; i < n; i++)
            factor[(i * n) + i] += noise * noise;
        if (!Cholesky.Factor(factor, n))
            return double.NaN;
        double[] centered = Array.ConvertAll(state.Values, value => value - mean), solved = [.. centered];
        Cholesky.Solve(factor, n, solved);
        return (Dense.Dot(centered, solved) / 2) + Dense.LogDiagonal(factor, n);
    }

    /// <summary>(A + γI)⁻¹.</summary>
    public double[] MismatchPrecision(double gamma)
    {
        double[] factor = Dense.Of(_n, (i, j) => _slopeCovariance[(i * _n) + j] + (i == j ? gamma : 0));
        return Cholesky.Factor(factor, _n) ? Cholesky.Inverse(factor, _n)
            : throw new OdeFitException($"The mismatch variance is too small to compute with. Raise {Setting.Mismatch}.");
    }

    private static double[] Kernel(double[] times, Shape shape)
    {
        (double variance, double error) = (Math.Exp(2 * shape.LogDeviation), Math.Exp(-2 * shape.LogLength));
        return Dense.Of(times.Length, (i, j) => variance * (i == j ? 1 + Nugget : Correlation(times[i] - times[j])));

        // Far tails are cut before they become subnormal numbers, which are slow.
        double Correlation(double gap) => error * gap * gap < 120 ? Math.Exp(-error * gap * gap / 2) : 0;
    }
}
