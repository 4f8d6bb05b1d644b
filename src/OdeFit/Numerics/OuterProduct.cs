using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static OdeFit.Numerics.Quads;

namespace OdeFit.Numerics;

/// <summary>The rank-one update that forming and eliminating normal equations both come down to.</summary>
internal static class OuterProduct
{
    /// <summary>
    /// matrix[i] += factor·row[i]·row for the first <paramref name="rows"/> rows, each <paramref name="stride"/> vectors apart.
    /// A short row stays in registers. Of a long one only the lower triangle is done, if that is all that is wanted.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Add(double factor, ReadOnlySpan<Quad> row, int rows, Span<Quad> matrix, int stride, bool isLowerOnly)
    {
        if (rows > row.Length * Lanes || row.Length > stride || (long)rows * stride > matrix.Length)
            throw new ArgumentException("The matrix does not fit the row.");
        ref Quad source = ref MemoryMarshal.GetReference(row),
            target = ref MemoryMarshal.GetReference(matrix);
        ref double numbers = ref Unsafe.As<Quad, double>(ref source);
        if (row.Length is 0 or > 3)
        {
            AddLong(factor, ref source, row.Length, rows, ref target, stride, isLowerOnly);
            return;
        }
        Quad a = source * factor,
            b = row.Length > 1 ? Unsafe.Add(ref source, 1) * factor : a,
            c = row.Length > 2 ? Unsafe.Add(ref source, 2) * factor : a;
        for (int i = 0; i < rows; i++, target = ref Unsafe.Add(ref target, stride))
        {
            double multiplier = Unsafe.Add(ref numbers, i);
            target = MultiplyAdd(multiplier, a, target);
            if (row.Length > 1)
                Unsafe.Add(ref target, 1) = MultiplyAdd(multiplier, b, Unsafe.Add(ref target, 1));
            if (row.Length > 2)
                Unsafe.Add(ref target, 2) = MultiplyAdd(multiplier, c, Unsafe.Add(ref target, 2));
        }
    }

    /// <summary>
    /// The same for four rows at once, which lie one after another, each as long as a row of the matrix.
    /// A large matrix is then read and written a quarter as often.
    /// </summary>
    [MethodImpl(Hot)]
    public static void AddFour(Quad factors, ReadOnlySpan<Quad> four, int rows, Span<Quad> matrix)
    {
        int width = four.Length / 4;
        ReadOnlySpan<double> numbers = four.Numbers();
        for (int i = 0, stride = width * Lanes; i < rows; i++)
        {
            (double a, double b, double c, double d) = (
                numbers[i],
                numbers[i + stride],
                numbers[i + (2 * stride)],
                numbers[i + (3 * stride)]
            );
            if (a == 0 && b == 0 && c == 0 && d == 0)
                continue;
            (a, b, c, d) = (a * factors[0], b * factors[1], c * factors[2], d * factors[3]);
            ref Quad target = ref MemoryMarshal.GetReference(matrix.Slice(i * width, width)),
                source = ref MemoryMarshal.GetReference(four);
            nint v = 0;
            for (; Vector512.IsHardwareAccelerated && v + 2 <= width; v += 2)
            {
                ref Vector512<double> sum = ref Unsafe.As<Quad, Vector512<double>>(ref Unsafe.Add(ref target, v));
                sum = Fused(
                    d,
                    ref source,
                    v + (3 * width),
                    Fused(c, ref source, v + (2 * width), Fused(b, ref source, v + width, Fused(a, ref source, v, sum)))
                );
            }
            for (; v < width; v++)
            {
                ref Quad from = ref Unsafe.Add(ref source, v);
                Quad sum = MultiplyAdd(b, Unsafe.Add(ref from, width), MultiplyAdd(a, from, Unsafe.Add(ref target, v)));
                Unsafe.Add(ref target, v) = MultiplyAdd(
                    d,
                    Unsafe.Add(ref from, 3 * width),
                    MultiplyAdd(c, Unsafe.Add(ref from, 2 * width), sum)
                );
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<double> Fused(double multiplier, ref Quad source, nint offset, Vector512<double> sum) =>
        Vector512.MultiplyAddEstimate(
            Vector512.Create(multiplier),
            Unsafe.As<Quad, Vector512<double>>(ref Unsafe.Add(ref source, offset)),
            sum
        );

    [MethodImpl(Hot)]
    private static void AddLong(
        double factor,
        ref Quad source,
        int length,
        int rows,
        ref Quad target,
        int stride,
        bool isLowerOnly
    )
    {
        for (int i = 0; i < rows; i++, target = ref Unsafe.Add(ref target, stride))
        {
            double multiplier = factor * Unsafe.Add(ref Unsafe.As<Quad, double>(ref source), i);
            nint v = 0,
                end = multiplier == 0 ? 0
                : isLowerOnly ? (i / Lanes) + 1
                : length;
            for (; Vector512.IsHardwareAccelerated && v + 2 <= end; v += 2)
            {
                ref Vector512<double> sum = ref Unsafe.As<Quad, Vector512<double>>(ref Unsafe.Add(ref target, v));
                sum = Fused(multiplier, ref source, v, sum);
            }
            for (; v < end; v++)
                Unsafe.Add(ref target, v) = MultiplyAdd(multiplier, Unsafe.Add(ref source, v), Unsafe.Add(ref target, v));
        }
    }
}
