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
    /// <summary>result = a·x + b·y, which may be x or y. Returns its squared length.</summary>
    [MethodImpl(SimdRow.HotWide)]
    public static double Combine(double a, ReadOnlySpan<double> x, double b, ReadOnlySpan<double> y, Span<double> result)
    {
        Span<Wide> target = Vectors(result);
        ReadOnlySpan<Wide> first = Vectors(x)[..target.Length], second = Vectors(y)[..target.Length];
        Wide even = Wide.Zero, odd = Wide.Zero;
        for (int i = 0; i < target.Length; i++)
        {
            Wide sum = target[i] = Vector512.MultiplyAddEstimate(Vector512.Create(a), first[i], second[i] * b);
            (even, odd) = (odd, Vector512.MultiplyAddEstimate(sum, sum, even));
        }
        return Vector512.Sum(even + odd);
    }

    /// <summary>
    /// The end of a pass of conjugate gradients in one sweep: move += length·direction, then direction = residual +
    /// turn·direction, and shifted = shift·direction. Returns the direction's squared length.
    /// </summary>
    [MethodImpl(SimdRow.HotWide)]
    public static double Advance(
        (double Length, double Turn, double Shift) by,
        ReadOnlySpan<double> residual,
        Span<double> direction,
        Span<double> move,
        Span<double> shifted
    )
    {
        ReadOnlySpan<Wide> r = Vectors(residual);
        Span<Wide> d = Vectors(direction)[..r.Length], m = Vectors(move)[..r.Length], s = Vectors(shifted)[..r.Length];
        (Wide length, Wide turn, Wide shift) =
            (Vector512.Create(by.Length), Vector512.Create(by.Turn), Vector512.Create(by.Shift));
        Wide squares = Wide.Zero;
        for (int i = 0; i < r.Length; i++)
        {
            m[i] = Vector512.MultiplyAddEstimate(length, d[i], m[i]);
            Wide next = d[i] = Vector512.MultiplyAddEstimate(turn, d[i], r[i]);
            s[i] = next * shift;
            squares = Vector512.MultiplyAddEstimate(next, next, squares);
        }
        return Vector512.Sum(squares);
    }

    /// <summary>result += a·x·y, element by element.</summary>
    [MethodImpl(SimdRow.HotWide)]
    public static void AddProduct(double a, ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> result)
    {
        Span<Wide> target = Vectors(result);
        ReadOnlySpan<Wide> first = Vectors(x)[..target.Length], second = Vectors(y)[..target.Length];
        for (int i = 0; i < target.Length; i++)
            target[i] = Vector512.MultiplyAddEstimate(first[i] * a, second[i], target[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<Wide> Vectors(ReadOnlySpan<double> numbers) => MemoryMarshal.Cast<double, Wide>(numbers);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Wide> Vectors(Span<double> numbers) => MemoryMarshal.Cast<double, Wide>(numbers);
}
