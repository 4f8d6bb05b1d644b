using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static OdeFit.Numerics.SimdRow;

namespace OdeFit.Numerics;

/// <summary>The rank-one update that forming and eliminating normal equations both come down to.</summary>
internal static class OuterProduct
{
    /// <summary>A row of up to this many vectors stays in registers.</summary>
    public const int ShortRow = 3;

    /// <summary>
    /// matrix[i] += factor·row[i]·row for the first <paramref name="rows"/> rows, each <paramref name="stride"/> vectors apart.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Add(double factor, ReadOnlySpan<Quad> row, int rows, Span<Quad> matrix, int stride)
    {
        if (rows > row.Length * Lanes || row.Length > stride || (long)rows * stride > matrix.Length)
            throw new ArgumentException("The matrix does not fit the row.");
        ref Quad source = ref MemoryMarshal.GetReference(row),
            target = ref MemoryMarshal.GetReference(matrix);
        ref double numbers = ref Unsafe.As<Quad, double>(ref source);
        if (row.Length is 0 or > ShortRow)
        {
            AddLong(factor, row, rows, matrix, stride);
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
    /// matrix += row·rowᵀ, entry by entry, if few of the row's numbers are not zero; else false. <paramref name="places"/> is
    /// scratch space, whose length is the most that count as few.
    /// </summary>
    [MethodImpl(Hot)]
    public static bool TryAddSparse(ReadOnlySpan<Quad> row, int rows, Span<Quad> matrix, Span<int> places)
    {
        int count = 0;
        for (int v = 0; v < row.Length; v++)
        {
            for (uint lanes = 0b1111 ^ Vector256.Equals(row[v], Quad.Zero).ExtractMostSignificantBits();
                lanes != 0; lanes &= lanes - 1)
            {
                if (count == places.Length)
                    return false;
                places[count++] = (v * Lanes) + BitOperations.TrailingZeroCount(lanes);
            }
        }
        ReadOnlySpan<double> numbers = row.Numbers();
        foreach (int i in places[..count])
        {
            if (i >= rows)
                break;
            ref double target = ref MemoryMarshal.GetReference(matrix.Numbers().Slice(i * numbers.Length, numbers.Length)),
                source = ref MemoryMarshal.GetReference(numbers);
            double factor = numbers[i];
            foreach (nint j in places[..count])
                Unsafe.Add(ref target, j) += factor * Unsafe.Add(ref source, j);
        }
        return true;
    }

    [MethodImpl(Hot)]
    private static void AddLong(double factor, ReadOnlySpan<Quad> row, int rows, Span<Quad> matrix, int stride)
    {
        ReadOnlySpan<double> numbers = row.Numbers()[..rows];
        for (int i = 0; i < numbers.Length; i++)
        {
            if (numbers[i] != 0)
                AddScaled(factor * numbers[i], row, matrix[(i * stride)..]);
        }
    }
}
