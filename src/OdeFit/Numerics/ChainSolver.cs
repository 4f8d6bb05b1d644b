using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace OdeFit.Numerics;

/// <summary>
/// Least squares over a chain of nodes, each tied only to its neighbours and to a shared border of unknowns.
/// The nodes are eliminated from the last to the second, in O(nodes·size³) time. Only a front of the normal matrix exists
/// at a time: two nodes (even and odd take turns in two slots), the border, and a last column for the residual.
/// </summary>
internal sealed class ChainSolver
{
    private const int LargeNode = 7;

    private readonly int _nodes;
    private readonly int _size;
    private readonly int _width;
    private readonly Quad[] _front;
    private readonly Quad[] _pivotRows;
    private readonly double[] _inversePivots;
    private readonly Quad[][] _keepOutside;
    private readonly Quad[] _shared;

    // For large nodes: the pivot rows of one node over their pivots, negated, and the places of a sparse row's numbers.
    private readonly Quad[] _factors;
    private readonly int[] _places;

    public ChainSolver(int nodes, int size, int border)
    {
        (_nodes, _size, Border, Residual) = (nodes, size, 2 * size, (2 * size) + border);
        _width = SimdRow.VectorsFor(Residual + 1);
        _front = new Quad[Residual * _width];
        _pivotRows = GC.AllocateUninitializedArray<Quad>(checked(nodes * size * _width));
        _inversePivots = new double[nodes * size];
        (_shared, Row) = (new Quad[_width], new Quad[_width]);
        (_factors, _places) = (new Quad[size * _width], new int[2 * _width]);
        _keepOutside = [new Quad[_width], new Quad[_width]];
        for (int slot = 0; slot < 2; slot++)
        {
            Array.Fill(_keepOutside[slot], Quad.AllBitsSet);
            _keepOutside[slot].Numbers().Slice(slot * size, size).Clear();
        }
    }

    /// <summary>The first column of the border.</summary>
    public int Border { get; }

    /// <summary>The column of the residual, and so of the gradient.</summary>
    public int Residual { get; }

    /// <summary>Scratch space for one row of the Jacobian, with its residual.</summary>
    public Quad[] Row { get; }

    /// <summary>The decrease in cost that the eliminated nodes give while the border stays still.</summary>
    public double Gain { get; private set; }

    public static long BytesFor(long nodes, long size, long border) => nodes * size * ((2 * size) + border + 5) * sizeof(double);

    /// <summary>The first column of a node.</summary>
    public int Slot(int node) => (node & 1) * _size;

    /// <summary>A row of the front. Whoever adds to it keeps the front symmetric.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Front(int row) => _front.AsSpan(row * _width, _width).Numbers();

    public void Begin()
    {
        Array.Clear(_front);
        Gain = 0;
    }

    /// <summary>Adds the first and second derivative of a cost in one state alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToState(int node, int state, double slope, double curvature)
    {
        // As whole vectors, since a vector load straight after a scalar store stalls.
        int place = Slot(node) + state,
            row = place * _width;
        _front[row + (place / SimdRow.Lanes)] +=
            Vector256.Equals(Quad.Indices, Vector256.Create((double)(place % SimdRow.Lanes))) & Vector256.Create(curvature);
        _front[row + _width - 1] +=
            Vector256.Equals(Quad.Indices, Vector256.Create((double)(Residual % SimdRow.Lanes))) & Vector256.Create(slope);
    }

    /// <summary>Adds the square of <see cref="Row"/>, and clears it.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void AddRow()
    {
        Quad[] row = Row;
        if (_size < LargeNode || !OuterProduct.TryAddSparse(row, Residual, _front, _places))
            OuterProduct.Add(1, row, Residual, _front, _width);
        for (int v = 0; v < row.Length; v++)
            row[v] = Quad.Zero;
    }

    /// <summary>Eliminates a node once everything that involves it has been added. False if a pivot is not positive.</summary>
    [MethodImpl(SimdRow.Hot)]
    public bool Eliminate(int node, ReadOnlySpan<double> damping)
    {
        (Quad[] front, int width, int first) = (_front, _width, Slot(node));
        if (!(_size < LargeNode ? EliminateSingly(node, damping) : EliminateInBlocks(node, damping)))
            return false;
        front.AsSpan(first * width, _size * width).Clear();
        Quad[] keep = _keepOutside[node & 1];
        for (int v = first / SimdRow.Lanes; v < SimdRow.VectorsFor(first + _size); v++)
        {
            for (int at = v; at < front.Length; at += width)
                front[at] &= keep[v];
        }
        return true;
    }

    /// <summary>
    /// Given the border's step, fills in those of the nodes from <paramref name="firstNode"/> on: 0 if that was eliminated too,
    /// else 1, with node 0's step given at the start of <paramref name="steps"/>.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    public void BackSubstitute(ReadOnlySpan<double> border, Span<double> steps, int firstNode = 1)
    {
        // What does not change along the chain is a vector product; the nodes' part waits on the step just found.
        Span<double> shared = _shared.Numbers();
        border.CopyTo(shared[Border..]);
        shared[Residual] = 1;
        if (_size >= LargeNode)
        {
            for (int node = firstNode; node < steps.Length / _size; node++)
                SubstituteLarge(node, steps);
            return;
        }
        for (int node = firstNode; node < steps.Length / _size; node++)
        {
            Span<double> own = steps.Slice(node * _size, _size),
                previous = steps.Slice(Math.Max(0, node - 1) * _size, node > 0 ? _size : 0);
            for (int p = _size - 1; p >= 0; p--)
            {
                ReadOnlySpan<Quad> row = _pivotRows.AsSpan(((node * _size) + p) * _width, _width);
                Quad sums = Quad.Zero;
                for (int v = Border / SimdRow.Lanes; v < row.Length; v++)
                    sums += row[v] * _shared[v];
                double sum =
                    Vector256.Sum(sums)
                    + Dense.Dot(previous, row.Numbers()[Slot(node - 1)..])
                    + Dense.Dot(own[(p + 1)..], row.Numbers()[(Slot(node) + p + 1)..]);
                own[p] = -sum * _inversePivots[(node * _size) + p];
            }
        }
    }

    /// <summary>
    /// A large chain's rows come from main memory, so they are first read once and in order, for all but the node's own states.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    private void SubstituteLarge(int node, Span<double> steps)
    {
        (int size, int first, Quad[] known) = (_size, Slot(node), _shared);
        Span<double> own = steps.Slice(node * size, size);
        known.Numbers()[..Border].Clear();
        if (node > 0)
            steps.Slice((node - 1) * size, size).CopyTo(known.Numbers()[Slot(node - 1)..]);
        for (int p = 0; p < own.Length; p++)
        {
            ReadOnlySpan<Quad> row = PivotRows(node, p, 1)[..known.Length];
            if (node + 1 < _nodes)
                SimdRow.Prefetch(PivotRows(node + 1, p, 1));
            Quad sums = Quad.Zero;
            for (int v = 0; v < known.Length; v++)
                sums = SimdRow.MultiplyAdd(row[v], known[v], sums);
            own[p] = Vector256.Sum(sums);
        }
        ReadOnlySpan<double> rows = PivotRows(node, 0, size).Numbers();
        for (int p = size - 1, stride = _width * SimdRow.Lanes; p >= 0; p--)
        {
            double step = own[p] *= -_inversePivots[(node * size) + p];
            for (int above = p - 1, at = (above * stride) + first + p; above >= 0; above--, at -= stride)
                own[above] += rows[at] * step;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> PivotRows(int node, int first, int count) =>
        _pivotRows.AsSpan(((node * _size) + first) * _width, count * _width);

    /// <summary>Stores a state's row, with zeros for this node's states up to its own, which are gone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TakePivot(int node, int p, double damping)
    {
        int first = Slot(node);
        Span<Quad> source = _front.AsSpan((first + p) * _width, _width),
            pivotRow = PivotRows(node, p, 1);
        double inverse = _inversePivots[(node * _size) + p] = 1 / (source.Numbers()[first + p] + damping),
            gradient = source.Numbers()[Residual];
        Gain += gradient * gradient * inverse / 2;
        (Quad after, Quad before, Quad columns) = (
            Vector256.Create((double)first + p),
            Vector256.Create((double)first),
            Quad.Indices
        );
        for (int v = 0; v < source.Length; v++, columns += Vector256.Create((double)SimdRow.Lanes))
            pivotRow[v] = source[v] & (Vector256.GreaterThan(columns, after) | Vector256.LessThan(columns, before));
        return inverse > 0 && inverse < double.PositiveInfinity;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool EliminateSingly(int node, ReadOnlySpan<double> damping)
    {
        for (int p = 0; p < _size; p++)
        {
            if (!TakePivot(node, p, damping[p]))
                return false;
            OuterProduct.Add(-_inversePivots[(node * _size) + p], PivotRows(node, p, 1), Residual, _front, _width);
        }
        return true;
    }

    /// <summary>
    /// Four of the node's rows at a time are brought up to date and become pivots. The rest of the front is updated once.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    private bool EliminateInBlocks(int node, ReadOnlySpan<double> damping)
    {
        int first = Slot(node);
        for (int from = 0; from < _size; from += 4)
        {
            int to = Math.Min(from + 4, _size);
            ApplyPivots(node, from, first + from, first + to);
            for (int p = from; p < to; p++)
            {
                if (!TakePivot(node, p, damping[p]))
                    return false;
                if (node > 0)
                    SimdRow.Prefetch(PivotRows(node - 1, p, 1));
                Span<Quad> row = PivotRows(node, p, 1), factors = _factors.AsSpan(p * _width, row.Length);
                double factor = -_inversePivots[(node * _size) + p];
                for (int v = 0; v < row.Length; v++)
                    factors[v] = row[v] * factor;
                for (int later = first + p + 1; later < first + to; later++)
                    SimdRow.AddScaled(factors.Numbers()[later], row, _front.AsSpan(later * _width));
            }
        }
        ApplyPivots(node, _size, 0, first);
        ApplyPivots(node, _size, first + _size, Residual);
        return true;
    }

    /// <summary>Eliminates a node's first states from some rows of the front, but for those states' own columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ApplyPivots(int node, int count, int top, int bottom)
    {
        if (count == 0)
            return;
        var product = new BlockProduct(_factors, PivotRows(node, 0, count), _width);
        product.AddTo(_front, top, bottom, 0, SimdRow.VectorsFor(Slot(node)));
        product.AddTo(_front, top, bottom, (Slot(node) + count) / SimdRow.Lanes, _width);
    }
}
