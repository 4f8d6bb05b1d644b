using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// PA = LU with row pivoting. The factors are kept as lists of their nonzeros, since models' Jacobians are sparse.
/// </summary>
internal sealed class LuFactor(int n)
{
    private readonly int _rowQuads = SimdRow.VectorsFor(n);
    private readonly Quad[] _matrix = new Quad[n * SimdRow.VectorsFor(n)];
    private readonly int[] _swaps = new int[n];
    private readonly double[] _inversePivots = new double[n];
    private readonly Entry[] _entries = new Entry[n * n];

    // Row i of L is entries _starts[2i] to _starts[2i+1], and of U, without its diagonal, from there to _starts[2i+2].
    private readonly int[] _starts = new int[(2 * n) + 1];

    /// <summary>The matrix to be factored, by rows of length <see cref="Stride"/>.</summary>
    public Span<double> Matrix => _matrix.Numbers();

    public int Stride => _rowQuads * SimdRow.Lanes;

    public int NonzeroCount => _starts[^1];

    /// <summary>Overwrites <see cref="Matrix"/>. False if it is singular or holds NaN.</summary>
    [MethodImpl(SimdRow.Hot)]
    public bool Factor()
    {
        Span<double> a = Matrix;
        int stride = Stride;
        for (int k = 0; k < n; k++)
        {
            SwapInPivot(k);
            double inverse = _inversePivots[k] = 1 / a[(k * stride) + k];
            if (!double.IsFinite(inverse))
                return false;
            int whole = SimdRow.VectorsFor(k + 1),
                ragged = Math.Min(n, whole * SimdRow.Lanes);
            ReadOnlySpan<Quad> tail = _matrix.AsSpan((k * _rowQuads) + whole, _rowQuads - whole);
            for (int i = k + 1; i < n; i++)
            {
                if (a[(i * stride) + k] == 0)
                    continue;
                double multiplier = a[(i * stride) + k] *= inverse;
                for (int j = k + 1; j < ragged; j++)
                    a[(i * stride) + j] -= multiplier * a[(k * stride) + j];
                SimdRow.AddScaled(-multiplier, tail, _matrix.AsSpan((i * _rowQuads) + whole));
            }
        }
        ListNonzeros();
        return true;
    }

    /// <summary>Replaces b by A⁻¹b.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Solve(Span<double> b)
    {
        for (int i = 0; i < n; i++)
        {
            double sum = b[_swaps[i]];
            b[_swaps[i]] = b[i];
            foreach (Entry entry in Entries(2 * i))
                sum += entry.Negated * b[entry.Column];
            b[i] = sum;
        }
        for (int i = n - 1; i >= 0; i--)
        {
            double sum = b[i];
            foreach (Entry entry in Entries((2 * i) + 1))
                sum += entry.Negated * b[entry.Column];
            b[i] = sum * _inversePivots[i];
        }
    }

    /// <summary>Replaces B, whose n rows are each <paramref name="width"/> vectors long, by A⁻¹B.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Solve(Span<Quad> b, int width)
    {
        for (int i = 0; i < n; i++)
        {
            for (int v = 0; v < width; v++)
            {
                Quad sum = b[(_swaps[i] * width) + v];
                b[(_swaps[i] * width) + v] = b[(i * width) + v];
                foreach (Entry entry in Entries(2 * i))
                    sum = SimdRow.MultiplyAdd(entry.Negated, b[(entry.Column * width) + v], sum);
                b[(i * width) + v] = sum;
            }
        }
        for (int i = n - 1; i >= 0; i--)
        {
            for (int v = 0; v < width; v++)
            {
                Quad sum = b[(i * width) + v];
                foreach (Entry entry in Entries((2 * i) + 1))
                    sum = SimdRow.MultiplyAdd(entry.Negated, b[(entry.Column * width) + v], sum);
                b[(i * width) + v] = sum * _inversePivots[i];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<Entry> Entries(int list) => _entries.AsSpan(_starts[list], _starts[list + 1] - _starts[list]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SwapInPivot(int k)
    {
        Span<double> a = Matrix;
        int best = k,
            stride = Stride;
        // A row is moved only for a much larger pivot, which keeps the factors sparse.
        double largest = 10 * Math.Abs(a[(k * stride) + k]);
        for (int i = k + 1; i < n; i++)
        {
            if (Math.Abs(a[(i * stride) + k]) > largest)
                (best, largest) = (i, Math.Abs(a[(i * stride) + k]));
        }
        _swaps[k] = best;
        for (int v = 0; best != k && v < _rowQuads; v++)
            (_matrix[(k * _rowQuads) + v], _matrix[(best * _rowQuads) + v]) = (
                _matrix[(best * _rowQuads) + v],
                _matrix[(k * _rowQuads) + v]
            );
    }

    [MethodImpl(SimdRow.Hot)]
    private void ListNonzeros()
    {
        int count = 0;
        for (int i = 0; i < n; i++)
        {
            ReadOnlySpan<double> row = Matrix.Slice(i * Stride, n);
            for (int j = 0; j < row.Length; j++)
            {
                if (j == i)
                    _starts[(2 * i) + 1] = count;
                else if (row[j] != 0)
                    _entries[count++] = new Entry(j, -row[j]);
            }
            _starts[(2 * i) + 2] = count;
        }
    }

    private readonly record struct Entry(int Column, double Negated);
}
