using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>Gaussian elimination by rows that finds the pattern of the factors as it goes.</summary>
internal sealed class SparseElimination
{
    // The diagonal is left only for a much larger pivot, which keeps the factors sparse.
    private const double DiagonalPreference = 10;

    private readonly SparsePattern _pattern;
    private readonly int[] _order;
    private readonly int[] _starts;
    private readonly List<int> _columns = [];

    // For each column: the step that took its pivot there, or −1; and one more than the last step whose row had it.
    private readonly int[] _stepOf, _seenAt;

    // The present row's columns: those that have a pivot, by its step, and the rest.
    private readonly PriorityQueue<int, int> _toEliminate = new();
    private readonly List<int> _free = [];
    private long _multiplyAdds;

    private SparseElimination(SparsePattern pattern, int[] order)
    {
        (_pattern, _order, _starts) = (pattern, order, new int[(2 * order.Length) + 1]);
        (_stepOf, _seenAt) = (new int[order.Length], new int[order.Length]);
        Array.Fill(_stepOf, -1);
    }

    /// <summary>The pattern of the factors of I − c·J with every pivot on the diagonal.</summary>
    public static FactorShape OnDiagonal(SparsePattern pattern, int[] order)
    {
        var elimination = new SparseElimination(pattern, order);
        for (int step = 0; step < order.Length; step++)
        {
            elimination.FindRow(step);
            elimination.EndRow(step, order[step]);
        }
        return elimination.Shape();
    }

    /// <summary>The factors of I − c·J, with each row's pivot in a column where it is large. Null if there is none.</summary>
    public static SparseFactors? WithPivoting(SparsePattern pattern, int[] order, double c, ReadOnlySpan<double> values) =>
        ColumnSizes(pattern, c, values) is { } sizes ? new SparseElimination(pattern, order).Factor(c, values, sizes) : null;

    /// <summary>What makes the entries of a row comparable, whatever the units. Null if an entry is not finite.</summary>
    private static double[]? ColumnSizes(SparsePattern pattern, double c, ReadOnlySpan<double> values)
    {
        double[] sizes = new double[pattern.Size];
        for (int row = 0; row < sizes.Length; row++)
        {
            double largest = 1;
            foreach (SparsePattern.Entry entry in pattern.Row(row))
                largest = Math.Max(largest, Math.Abs(c * values[entry.Value]));
            if (!double.IsFinite(largest))
                return null;
            sizes[row] = Math.Max(sizes[row], 1 / largest);
            foreach (SparsePattern.Entry entry in pattern.Row(row))
                sizes[entry.Column] = Math.Max(sizes[entry.Column], Math.Abs(c * values[entry.Value]) / largest);
        }
        return sizes;
    }

    private SparseFactors? Factor(double c, ReadOnlySpan<double> values, double[] sizes)
    {
        (double[] row, double[] inversePivots) = (new double[_order.Length], new double[_order.Length]);
        int[] pivotColumns = new int[_order.Length];
        List<double> negated = [];
        for (int step = 0; step < _order.Length; step++)
        {
            int own = _order[step];
            FindRow(step);
            foreach (SparsePattern.Entry entry in _pattern.Row(own))
                row[entry.Column] = -c * values[entry.Value];
            row[own] += 1;
            foreach (int column in CollectionsMarshal.AsSpan(_columns)[_starts[2 * step]..])
            {
                (double factor, int above) = (row[column], 2 * _stepOf[column]);
                negated.Add(-factor);
                row[column] = 0;
                for (int at = _starts[above + 1]; at < _starts[above + 2]; at++)
                    row[_columns[at]] += factor * negated[at];
            }
            int pivot = pivotColumns[own] = ChoosePivot(own, row, sizes);
            if (pivot < 0 || !double.IsFinite(inversePivots[step] = 1 / row[pivot]))
                return null;
            EndRow(step, pivot);
            row[pivot] = 0;
            foreach (int column in _free)
            {
                negated.Add(-row[column] * inversePivots[step]);
                row[column] = 0;
            }
        }
        return new SparseFactors(Shape(), [.. negated], inversePivots, pivotColumns);
    }

    private int ChoosePivot(int own, double[] row, double[] sizes)
    {
        (int best, double largest) = (-1, 0);
        foreach (int column in _free)
        {
            double size = Math.Abs(row[column]) / sizes[column] * (column == own ? DiagonalPreference : 1);
            if (size > largest)
                (best, largest) = (column, size);
        }
        return best;
    }

    /// <summary>Lists the step's row of L, and leaves its other columns in <c>_free</c>.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void FindRow(int step)
    {
        _free.Clear();
        Reach(_order[step], step);
        foreach (SparsePattern.Entry entry in _pattern.Row(_order[step]))
            Reach(entry.Column, step);
        while (_toEliminate.TryDequeue(out int column, out int above))
        {
            _columns.Add(column);
            (int from, int to) = (_starts[(2 * above) + 1], _starts[(2 * above) + 2]);
            foreach (int filled in CollectionsMarshal.AsSpan(_columns)[from..to])
                Reach(filled, step);
            _multiplyAdds += to - from;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reach(int column, int step)
    {
        if (_seenAt[column] > step)
            return;
        _seenAt[column] = step + 1;
        if (_stepOf[column] < 0)
            _free.Add(column);
        else
            _toEliminate.Enqueue(column, _stepOf[column]);
    }

    private void EndRow(int step, int pivot)
    {
        _free.Remove(pivot);
        (_stepOf[pivot], _starts[(2 * step) + 1]) = (step, _columns.Count);
        _columns.AddRange(_free);
        _starts[(2 * step) + 2] = _columns.Count;
    }

    private FactorShape Shape()
    {
        int[] columns = [.. _columns];
        foreach (ref int column in columns.AsSpan())
            column = _order[_stepOf[column]];
        return new FactorShape(_order, _starts, columns, _multiplyAdds);
    }
}
