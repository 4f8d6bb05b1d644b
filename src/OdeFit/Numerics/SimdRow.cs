using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace OdeFit.Numerics;

/// <summary>
/// Short rows of numbers stored as vectors of four (<c>Quad</c>), padded with zeros, so loops need no remainder.
/// </summary>
internal static class SimdRow
{
    public const int Lanes = 4;

    /// <summary>
    /// For inner loops on <c>Quad</c>s: optimised from the first call, in any host. The installed command has them
    /// precompiled instead, which this flag would prevent.
    /// </summary>
#if PRECOMPILED
    public const MethodImplOptions Hot = MethodImplOptions.NoInlining;
#else
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;
#endif

    /// <summary>For inner loops that use 512-bit vectors where the processor has them, and so are never precompiled.</summary>
    public const MethodImplOptions HotWide = MethodImplOptions.AggressiveOptimization;

    public static int VectorsFor(int numbers) => (numbers + Lanes - 1) / Lanes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Numbers(this Span<Quad> vectors) => MemoryMarshal.Cast<Quad, double>(vectors);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<double> Numbers(this ReadOnlySpan<Quad> vectors) => MemoryMarshal.Cast<Quad, double>(vectors);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Numbers(this Quad[] vectors) => MemoryMarshal.Cast<Quad, double>(vectors.AsSpan());

    /// <summary>
    /// a·b + c, fused where the processor can. Precompiled code would do MultiplyAddEstimate by a call for each lane.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad MultiplyAdd(Quad a, Quad b, Quad c) =>
        Fma.IsSupported || AdvSimd.Arm64.IsSupported ? Vector256.FusedMultiplyAdd(a, b, c) : (a * b) + c;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad MultiplyAdd(double a, Quad b, Quad c) => MultiplyAdd(Vector256.Create(a), b, c);

    /// <summary>The larger in each lane, or <paramref name="b"/> where either is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad Max(Quad a, Quad b) =>
        Avx.IsSupported ? Avx.Max(a, b) : Vector256.ConditionalSelect(Vector256.GreaterThan(a, b), a, b);

    /// <summary>target += factor·source, over the length of the source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double factor, ReadOnlySpan<Quad> source, Span<Quad> target)
    {
        target = target[..source.Length];
        for (int i = 0; i < source.Length; i++)
            target[i] = MultiplyAdd(factor, source[i], target[i]);
    }

    /// <summary>Asks for a row to be brought into the cache. It is only a hint, so the row need not be pinned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch(ReadOnlySpan<Quad> row)
    {
        var first = (Quad*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(row));
        for (int v = 0; Sse.IsSupported && v < row.Length; v += 2)
            Sse.Prefetch1(first + v);
    }

    /// <summary>Makes <paramref name="buffer"/> at least this long. What it held is not kept.</summary>
    public static void Reserve<T>(ref T[] buffer, int length)
    {
        if (buffer.Length < length)
            buffer = new T[length];
    }
}
