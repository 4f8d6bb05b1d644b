using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Wide = System.Runtime.Intrinsics.Vector512<double>;

namespace OdeFit.Numerics;

/// <summary>
/// Arithmetic on the padded rows of a <see cref="SeriesBlock"/>, destination last. Where the processor has no 512-bit
/// vectors, the runtime uses two or four narrower ones.
/// </summary>
internal static class SeriesMath
{
    [MethodImpl(Quads.Hot)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ReadOnlySpan<Wide> x = Vectors(a), y = Vectors(b)[..x.Length];
        Wide even = Wide.Zero, odd = Wide.Zero;
        for (int i = 0; i < x.Length; i++)
            (even, odd) = (odd, Vector512.MultiplyAddEstimate(x[i], y[i], even));
        return Vector512.Sum(even + odd);
    }

    /// <summary>result = a·x + b·y. The result may be x or y.</summary>
    [MethodImpl(Quads.Hot)]
    public static void Combine(double a, ReadOnlySpan<double> x, double b, ReadOnlySpan<double> y, Span<double> result)
    {
        Span<Wide> target = MemoryMarshal.Cast<double, Wide>(result);
        ReadOnlySpan<Wide> first = Vectors(x)[..target.Length], second = Vectors(y)[..target.Length];
        for (int i = 0; i < target.Length; i++)
            target[i] = Vector512.MultiplyAddEstimate(Vector512.Create(a), first[i], second[i] * b);
    }

    /// <summary>result += a·x·y, element by element.</summary>
    [MethodImpl(Quads.Hot)]
    public static void AddProduct(double a, ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        Span<Wide> target = MemoryMarshal.Cast<double, Wide>(result);
        ReadOnlySpan<Wide> first = Vectors(x)[..target.Length], second = Vectors(y)[..target.Length];
        for (int i = 0; i < target.Length; i++)
            target[i] = Vector512.MultiplyAddEstimate(first[i] * a, second[i], target[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<Wide> Vectors(ReadOnlySpan<double> numbers) => MemoryMarshal.Cast<double, Wide>(numbers);
}
