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
        ref Quad source = ref MemoryMarshal.GetReference(row), target = ref MemoryMarshal.GetReference(matrix);
        ref double numbers = ref Unsafe.As<Quad, double>(ref source);
        if (row.Length is 0 or > 3)
        {
            for (int i = 0; i < rows; i++, target = ref Unsafe.Add(ref target, stride))
            {
                if (Unsafe.Add(ref numbers, i) != 0)
                    AddLong(factor * Unsafe.Add(ref numbers, i), ref source, ref target, isLowerOnly ? (i / Lanes) + 1 : row.Length);
            }
            return;
        }
        Quad a = source * factor, b = row.Length > 1 ? Unsafe.Add(ref source, 1) * factor : a, c = row.Length > 2 ? Unsafe.Add(ref source, 2) * factor : a;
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddLong(double multiplier, ref Quad source, ref Quad target, int length)
    {
        nint v = 0;
        for (var wide = Vector512.Create(multiplier); Vector512.IsHardwareAccelerated && v + 2 <= length; v += 2)
        {
            ref Vector512<double> sum = ref Unsafe.As<Quad, Vector512<double>>(ref Unsafe.Add(ref target, v));
            sum = Vector512.MultiplyAddEstimate(wide, Unsafe.As<Quad, Vector512<double>>(ref Unsafe.Add(ref source, v)), sum);
        }
        for (; v < length; v++)
            Unsafe.Add(ref target, v) = MultiplyAdd(multiplier, Unsafe.Add(ref source, v), Unsafe.Add(ref target, v));
    }
}
