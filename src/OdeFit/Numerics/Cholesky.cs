using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// A = LLᵀ for a symmetric positive definite matrix stored by rows. Only the lower triangle is read and written.
/// </summary>
internal static class Cholesky
{
    /// <summary>Replaces the matrix by L. False if it is not positive definite, or holds NaN.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static bool Factor(Span<double> matrix, int n)
    {
        for (int i = 0; i < n; i++)
        {
            Span<double> row = matrix.Slice(i * n, i + 1);
            for (int j = 0; j < i; j++)
                row[j] = (row[j] - Dense.Dot(row[..j], matrix.Slice(j * n, j))) / matrix[(j * n) + j];
            double pivot = row[i] - Dense.Dot(row[..i], row[..i]);
            if (!(pivot > 0 && double.IsFinite(pivot)))
                return false;
            row[i] = Math.Sqrt(pivot);
        }
        return true;
    }

    /// <summary>Replaces b by A⁻¹b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Solve(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        Forward(factor, n, b);
        Backward(factor, n, b);
    }

    /// <summary>Replaces b by L⁻¹b.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static void Forward(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        for (int i = 0; i < n; i++)
            b[i] = (b[i] - Dense.Dot(factor.Slice(i * n, i), b[..i])) / factor[(i * n) + i];
    }

    /// <summary>Replaces b by L⁻ᵀb.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static void Backward(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        for (int i = n - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = factor.Slice(i * n, i + 1);
            double value = b[i] /= row[i];
            for (int j = 0; j < i; j++)
                b[j] -= row[j] * value;
        }
    }

    /// <summary>(LLᵀ)⁻¹ in full, from L⁻¹ row by row.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static double[] Inverse(double[] factor, int n)
    {
        double[] lower = new double[n * n], inverse = new double[n * n];
        for (int i = 0; i < n; i++)
        {
            Span<double> row = lower.AsSpan(i * n, i + 1);
            row[i] = 1 / factor[(i * n) + i];
            for (int j = 0; j < i; j++)
                Dense.AddScaled(-factor[(i * n) + j] * row[i], lower.AsSpan(j * n, j + 1), row);
            for (int j = 0; j <= i; j++)
                Dense.AddScaled(row[j], row[..(j + 1)], inverse.AsSpan(j * n));
        }
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < i; j++)
                inverse[(j * n) + i] = inverse[(i * n) + j];
        }
        return inverse;
    }
}
