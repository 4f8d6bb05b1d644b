using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>
/// LU within a band, in the states' own order. It needs no list of columns, and no search for an order.
/// </summary>
internal sealed class BandIterationMatrix : FixedOrderMatrix
{
    private readonly int _size, _lower, _upper;

    // Row i holds the columns i − lower to i + upper: minus L, the pivot's reciprocal, and minus U, whose diagonal is 1.
    // Places outside the matrix stay zero.
    private readonly double[] _band;

    public BandIterationMatrix(SparsePattern pattern)
        : base(pattern, [.. Enumerable.Range(0, pattern.Size)])
    {
        (int lower, int upper) = pattern.Bandwidths();
        (_size, _lower, _upper) = (pattern.Size, Math.Max(1, lower), Math.Max(1, upper));
        _band = new double[checked(_size * Stride)];
    }

    protected override int FixedCount => _size * (_lower + _upper);

    protected override long FixedWork => _size * ((2L * _lower * _upper) + (8 * (_lower + _upper)) + 20);

    private int Stride => _lower + 1 + _upper;

    [MethodImpl(SimdRow.Hot)]
    protected override bool FactorFixed(double c, ReadOnlySpan<double> values)
    {
        (int lower, int upper, int stride) = (_lower, _upper, Stride);
        Array.Clear(_band);
        for (int i = 0; i < _size; i++)
        {
            ref double center = ref _band[(i * stride) + lower];
            foreach (SparsePattern.Entry entry in Pattern.Row(i))
                Unsafe.Add(ref center, entry.Column - i) = c * values[entry.Value];
            double diagonal = center -= 1;
            for (int back = Math.Min(i, lower); back > 0; back--)
            {
                double factor = Unsafe.Add(ref center, -back);
                AddScaled(factor, ref Unsafe.Add(ref center, 1 - (back * stride)), ref Unsafe.Add(ref center, 1 - back), upper);
            }
            if (!IsSound(center, diagonal))
                return false;
            double inverse = center = -1 / center;
            for (int j = 1; j <= upper; j++)
                Unsafe.Add(ref center, j) *= inverse;
        }
        return true;
    }

    [MethodImpl(SimdRow.Hot)]
    protected override void SolveFixed(Span<double> b)
    {
        (nint size, nint lower, nint upper, nint stride) = (_size, _lower, _upper, Stride);
        ref double x = ref MemoryMarshal.GetReference(b[.._size]), centers = ref _band[lower];
        double last = 0;
        for (nint i = 0; i < size; i++)
        {
            ref double center = ref Unsafe.Add(ref centers, i * stride);
            double sum = Unsafe.Add(ref x, i);
            for (nint j = Math.Min(i, lower); j > 1; j--)
                sum += Unsafe.Add(ref center, -j) * Unsafe.Add(ref x, i - j);
            Unsafe.Add(ref x, i) = last = (sum * center) + (Unsafe.Add(ref center, -1) * center * last);
        }
        for (nint i = size - 2; i >= 0; i--)
        {
            ref double center = ref Unsafe.Add(ref centers, i * stride);
            double sum = Unsafe.Add(ref x, i);
            for (nint j = Math.Min(size - 1 - i, upper); j > 1; j--)
                sum += Unsafe.Add(ref center, j) * Unsafe.Add(ref x, i + j);
            Unsafe.Add(ref x, i) = last = sum + (Unsafe.Add(ref center, 1) * last);
        }
    }

    [MethodImpl(SimdRow.Hot)]
    protected override void SolveFixed(Span<Quad> b, int width)
    {
        (nint size, nint lower, nint upper, nint stride) = (_size, _lower, _upper, Stride);
        ref Quad rows = ref MemoryMarshal.GetReference(b[..(_size * width)]);
        ref double centers = ref _band[lower];
        // The farthest neighbour is the oldest, so the sums take it first.
        for (nint i = 0; i < size; i++)
        {
            ref double center = ref Unsafe.Add(ref centers, i * stride);
            for (nint at = i * width, end = at + width; at < end; at++)
            {
                Quad sum = Unsafe.Add(ref rows, at);
                for (nint j = Math.Min(i, lower); j > 0; j--)
                    sum = SimdRow.MultiplyAdd(Unsafe.Add(ref center, -j), Unsafe.Add(ref rows, at - (j * width)), sum);
                Unsafe.Add(ref rows, at) = sum * center;
            }
        }
        for (nint i = size - 2; i >= 0; i--)
        {
            ref double center = ref Unsafe.Add(ref centers, i * stride);
            for (nint at = i * width, end = at + width; at < end; at++)
            {
                Quad sum = Unsafe.Add(ref rows, at);
                for (nint j = Math.Min(size - 1 - i, upper); j > 0; j--)
                    sum = SimdRow.MultiplyAdd(Unsafe.Add(ref center, j), Unsafe.Add(ref rows, at + (j * width)), sum);
                Unsafe.Add(ref rows, at) = sum;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddScaled(double factor, ref double source, ref double target, nint length)
    {
        for (nint j = 0; j < length; j++)
            Unsafe.Add(ref target, j) += factor * Unsafe.Add(ref source, j);
    }
}
