using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace OdeFit.Numerics;

/// <summary>Arithmetic on plain vectors, and on square matrices stored by rows.</summary>
internal static class Dense
{
    // From this length on, a call to the widest vectors costs less than it saves.
    private const int LongVector = 64;

    // Not Vector512<double>.Count: naming that type here would keep every caller from being precompiled.
    private const int WideLanes = 8;

    /// <summary>Σ a·b, over the length of a.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        int i = 0;
        if (a.Length >= LongVector)
        {
            (sum, i) = (WideDot(a, b), a.Length - (a.Length % WideLanes));
        }
        else if (a.Length >= 2 * SimdRow.Lanes)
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
        Of(n, (i, j) => Dot(a.AsSpan(i * n, n), b.AsSpan(j * n, n)));

    public static double[] Times(double[] a, double[] x) =>
        [.. x.Select((_, i) => Dot(a.AsSpan(i * x.Length, x.Length), x))];

    /// <summary>log det L, for a Cholesky factor L.</summary>
    public static double LogDiagonal(double[] factor, int n) => Enumerable.Range(0, n).Sum(i => Math.Log(factor[(i * n) + i]));

    /// <summary>Over the whole 512-bit vectors, in two chains so that each sum need not wait for the last.</summary>
    [MethodImpl(SimdRow.HotWide)]
    private static double WideDot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ReadOnlySpan<Vector512<double>> x = MemoryMarshal.Cast<double, Vector512<double>>(a);
        ReadOnlySpan<Vector512<double>> y = MemoryMarshal.Cast<double, Vector512<double>>(b)[..x.Length];
        Vector512<double> even = default, odd = default;
        for (int i = 0; i < x.Length; i++)
            (even, odd) = (odd, Vector512.MultiplyAddEstimate(x[i], y[i], even));
        return Vector512.Sum(even + odd);
    }
}
