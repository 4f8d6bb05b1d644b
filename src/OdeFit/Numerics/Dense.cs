using System.Numerics;
using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>Arithmetic on plain vectors, and on square matrices stored by rows.</summary>
internal static class Dense
{
    /// <summary>y += a·x, over the length of x.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static void AddScaled(double a, ReadOnlySpan<double> x, Span<double> y)
    {
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
            (new Vector<double>(y[i..]) + (a * new Vector<double>(x[i..]))).CopyTo(y[i..]);
        for (; i < x.Length; i++)
            y[i] += a * x[i];
    }

    /// <summary>product = x·y, element by element. It may be x or y.</summary>
    [MethodImpl(SimdRow.Hot)]
    public static void Multiply(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> product)
    {
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
            (new Vector<double>(x[i..]) * new Vector<double>(y[i..])).CopyTo(product[i..]);
        for (; i < x.Length; i++)
            product[i] = x[i] * y[i];
    }

    public static double[] Of(int n, Func<int, int, double> entry)
    {
        double[] matrix = new double[n * n];
        for (int i = 0; i < matrix.Length; i++)
            matrix[i] = entry(i / n, i % n);
        return matrix;
    }

    public static double[] Transposed(double[] a, int n) => Of(n, (i, j) => a[(j * n) + i]);

    /// <summary>ABᵀ.</summary>
    public static double[] TimesTransposed(double[] a, double[] b, int n) =>
        Of(n, (i, j) => Cholesky.Dot(a.AsSpan(i * n, n), b.AsSpan(j * n, n)));

    public static double[] Times(double[] a, double[] x) =>
        [.. x.Select((_, i) => Cholesky.Dot(a.AsSpan(i * x.Length, x.Length), x))];

    /// <summary>log det L, for a Cholesky factor L.</summary>
    public static double LogDiagonal(double[] factor, int n) => Enumerable.Range(0, n).Sum(i => Math.Log(factor[(i * n) + i]));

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
                AddScaled(-factor[(i * n) + j] * row[i], lower.AsSpan(j * n, j + 1), row);
            for (int j = 0; j <= i; j++)
                AddScaled(row[j], row[..(j + 1)], inverse.AsSpan(j * n));
        }
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < i; j++)
                inverse[(j * n) + i] = inverse[(i * n) + j];
        }
        return inverse;
    }
}
