using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static OdeFit.Numerics.SimdRow;
using Wide = System.Runtime.Intrinsics.Vector512<double>;

namespace OdeFit.Numerics;

/// <summary>
/// Many rank-one updates at once: matrix[i] += Σₖ factors[k][i]·rows[k]. The sums stay in registers, so a large matrix is read
/// and written once, not once for each k.
/// </summary>
internal readonly ref struct BlockProduct
{
    private readonly ReadOnlySpan<Quad> _factors, _rows;
    private readonly int _width;

    /// <param name="factors">One row for each k.</param>
    /// <param name="rows">As many.</param>
    /// <param name="width">The vectors in a row of either, and of the matrix.</param>
    public BlockProduct(ReadOnlySpan<Quad> factors, ReadOnlySpan<Quad> rows, int width)
    {
        _factors = factors[..rows.Length];
        _rows = rows;
        _width = width;
    }

    /// <summary>
    /// Updates the matrix's rows from <paramref name="top"/> up to the bottom, in its vectors from left up to right.
    /// </summary>
    [MethodImpl(HotWide)]
    public void AddTo(Span<Quad> matrix, int top, int bottom, int left, int right)
    {
        int width = _width;
        if (top < 0 || left < 0 || bottom > width * Lanes || right > width || _rows.Length % width != 0)
            throw new ArgumentException("The block lies outside the matrix.");
        int i = top;
        for (; i + 4 <= bottom; i += 4)
        {
            ref Quad target = ref MemoryMarshal.GetReference(matrix.Slice(i * width, 4 * width));
            int v = left;
            for (; Vector512.IsHardwareAccelerated && v + 4 <= right; v += 4)
                AddWideTiles(i, v, ref Unsafe.Add(ref target, v));
            for (; Vector512.IsHardwareAccelerated && v + 2 <= right; v += 2)
                AddWideTile(i, v, ref Unsafe.Add(ref target, v));
            for (; v < right; v++)
                AddTile(i, v, ref Unsafe.Add(ref target, v));
        }
        for (; i < bottom && left < right; i++)
        {
            for (int at = 0; at < _rows.Length; at += width)
                AddScaled(_factors[at..].Numbers()[i], _rows[(at + left)..(at + right)], matrix[((i * width) + left)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref Wide Pair(ref Quad first, nint offset) => ref Unsafe.As<Quad, Wide>(ref Unsafe.Add(ref first, offset));

    /// <summary>Four rows of the matrix by one vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddTile(int i, int v, ref Quad target)
    {
        (nint width, nint end) = (_width, _rows.Length);
        ref double factors = ref Unsafe.Add(ref MemoryMarshal.GetReference(_factors.Numbers()), i);
        ref Quad rows = ref Unsafe.Add(ref MemoryMarshal.GetReference(_rows), v);
        Quad a = Quad.Zero, b = Quad.Zero, c = Quad.Zero, d = Quad.Zero;
        for (nint at = 0; at < end; at += width)
        {
            ref double factor = ref Unsafe.Add(ref factors, at * Lanes);
            Quad row = Unsafe.Add(ref rows, at);
            a = MultiplyAdd(factor, row, a);
            b = MultiplyAdd(Unsafe.Add(ref factor, 1), row, b);
            c = MultiplyAdd(Unsafe.Add(ref factor, 2), row, c);
            d = MultiplyAdd(Unsafe.Add(ref factor, 3), row, d);
        }
        target += a;
        Unsafe.Add(ref target, width) += b;
        Unsafe.Add(ref target, 2 * width) += c;
        Unsafe.Add(ref target, 3 * width) += d;
    }

    /// <summary>Four rows of the matrix by two vectors, as one of 512 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddWideTile(int i, int v, ref Quad target)
    {
        (nint width, nint end) = (_width, _rows.Length);
        ref double factors = ref Unsafe.Add(ref MemoryMarshal.GetReference(_factors.Numbers()), i);
        ref Quad rows = ref Unsafe.Add(ref MemoryMarshal.GetReference(_rows), v);
        Wide a = Wide.Zero, b = Wide.Zero, c = Wide.Zero, d = Wide.Zero;
        for (nint at = 0; at < end; at += width)
        {
            ref double factor = ref Unsafe.Add(ref factors, at * Lanes);
            Wide row = Pair(ref rows, at);
            a = Vector512.MultiplyAddEstimate(Vector512.Create(factor), row, a);
            b = Vector512.MultiplyAddEstimate(Vector512.Create(Unsafe.Add(ref factor, 1)), row, b);
            c = Vector512.MultiplyAddEstimate(Vector512.Create(Unsafe.Add(ref factor, 2)), row, c);
            d = Vector512.MultiplyAddEstimate(Vector512.Create(Unsafe.Add(ref factor, 3)), row, d);
        }
        Pair(ref target, 0) += a;
        Pair(ref target, width) += b;
        Pair(ref target, 2 * width) += c;
        Pair(ref target, 3 * width) += d;
    }

    /// <summary>Two of those side by side: it takes eight sums to keep two multipliers busy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddWideTiles(int i, int v, ref Quad target)
    {
        (nint width, nint end) = (_width, _rows.Length);
        ref double factors = ref Unsafe.Add(ref MemoryMarshal.GetReference(_factors.Numbers()), i);
        ref Quad rows = ref Unsafe.Add(ref MemoryMarshal.GetReference(_rows), v);
        Wide a = Wide.Zero, b = a, c = a, d = a, e = a, f = a, g = a, h = a;
        for (nint at = 0; at < end; at += width)
        {
            ref double factor = ref Unsafe.Add(ref factors, at * Lanes);
            Wide left = Pair(ref rows, at), right = Pair(ref rows, at + 2), each = Vector512.Create(factor);
            a = Vector512.MultiplyAddEstimate(each, left, a);
            e = Vector512.MultiplyAddEstimate(each, right, e);
            each = Vector512.Create(Unsafe.Add(ref factor, 1));
            b = Vector512.MultiplyAddEstimate(each, left, b);
            f = Vector512.MultiplyAddEstimate(each, right, f);
            each = Vector512.Create(Unsafe.Add(ref factor, 2));
            c = Vector512.MultiplyAddEstimate(each, left, c);
            g = Vector512.MultiplyAddEstimate(each, right, g);
            each = Vector512.Create(Unsafe.Add(ref factor, 3));
            d = Vector512.MultiplyAddEstimate(each, left, d);
            h = Vector512.MultiplyAddEstimate(each, right, h);
        }
        Pair(ref target, 0) += a;
        Pair(ref target, 2) += e;
        Pair(ref target, width) += b;
        Pair(ref target, width + 2) += f;
        Pair(ref target, 2 * width) += c;
        Pair(ref target, (2 * width) + 2) += g;
        Pair(ref target, 3 * width) += d;
        Pair(ref target, (3 * width) + 2) += h;
    }
}
