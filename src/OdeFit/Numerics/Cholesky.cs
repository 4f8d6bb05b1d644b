using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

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
                row[j] = (row[j] - Dot(row[..j], matrix.Slice(j * n, j))) / matrix[(j * n) + j];
            double pivot = row[i] - Dot(row[..i], row[..i]);
            if (!(pivot > 0 && double.IsFinite(pivot)))
                return false;
            row[i] = Math.Sqrt(pivot);
        }
        return true;
    }

    /// <summary>Replaces b by A⁻¹b.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static void Solve(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        for (int i = 0; i < n; i++)
            b[i] = (b[i] - Dot(factor.Slice(i * n, i), b[..i])) / factor[(i * n) + i];
        for (int i = n - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = factor.Slice(i * n, i + 1);
            double value = b[i] /= row[i];
            for (int j = 0; j < i; j++)
                b[j] -= row[j] * value;
        }
    }

    /// <summary>A⁻¹, in full.</summary>
    public static double[] Inverse(ReadOnlySpan<double> factor, int n)
    {
        double[] inverse = new double[n * n];
        for (int i = 0; i < n; i++)
        {
            inverse[(i * n) + i] = 1;
            Solve(factor, n, inverse.AsSpan(i * n, n));
        }
        return inverse;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        int i = 0;
        if (a.Length >= 2 * SimdRow.Lanes)
        {
            Quad sums = Quad.Zero;
            for (; i <= a.Length - SimdRow.Lanes; i += SimdRow.Lanes)
                sums = SimdRow.MultiplyAdd(Vector256.Create(a[i..]), Vector256.Create(b[i..]), sums);
            sum = Vector256.Sum(sums);
        }
        for (; i < a.Length; i++)
            sum += a[i] * b[i];
        return sum;
    }
}
