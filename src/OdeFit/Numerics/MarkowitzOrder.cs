using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>
/// A fill-reducing order of diagonal pivots (Markowitz 1957): next is always the one with the least product of the other
/// entries in its row and in its column. Unlike minimum degree, it gains from a pattern that is not symmetric.
/// </summary>
internal sealed class MarkowitzOrder
{
    // The entries off the diagonal in each row and in each column. Those of eliminated pivots are dropped when next met.
    private readonly List<int>[] _rows, _columns;
    private readonly int[] _rowCounts, _columnCounts;
    private readonly bool[] _isGone;
    private readonly bool[] _isInRow;

    // A pivot is queued again whenever its cost changes.
    private readonly PriorityQueue<int, long> _queue = new();

    private MarkowitzOrder(SparsePattern pattern)
    {
        int size = pattern.Size;
        (_rows, _columns, _rowCounts, _columnCounts) = (new List<int>[size], new List<int>[size], new int[size], new int[size]);
        (_isGone, _isInRow) = (new bool[size], new bool[size]);
        for (int i = 0; i < size; i++)
            (_rows[i], _columns[i]) = ([], []);
        for (int row = 0; row < size; row++)
        {
            foreach (SparsePattern.Entry entry in pattern.Row(row))
                Add(row, entry.Column);
        }
        for (int i = 0; i < size; i++)
            _queue.Enqueue(i, Rank(i));
    }

    public static int[] Of(SparsePattern pattern) => new MarkowitzOrder(pattern).Find();

    private long Cost(int pivot) => (long)_rowCounts[pivot] * _columnCounts[pivot];

    /// <summary>The cost, with ties broken by the index.</summary>
    private long Rank(int pivot) => (Cost(pivot) * _rows.Length) + pivot;

    private int[] Find()
    {
        int[] order = new int[_rows.Length];
        bool isFull = false;
        for (int step = 0; step < order.Length;)
        {
            _queue.TryDequeue(out int pivot, out long rank);
            if (_isGone[pivot] || rank != Rank(pivot))
                continue;
            (order[step++], _isGone[pivot]) = (pivot, true);
            // Once even the cheapest pivot fills most of what is left, the order no longer matters.
            isFull |= Cost(pivot) > 0.7 * (order.Length - step) * (order.Length - step);
            if (!isFull)
                Eliminate(pivot);
        }
        return order;
    }

    private void Eliminate(int pivot)
    {
        ReadOnlySpan<int> columns = Remaining(_rows[pivot]), rows = Remaining(_columns[pivot]);
        foreach (int row in rows)
        {
            Fill(row, columns);
            _rowCounts[row]--;
        }
        foreach (int column in columns)
        {
            _columnCounts[column]--;
            _queue.Enqueue(column, Rank(column));
        }
        foreach (int row in rows)
            _queue.Enqueue(row, Rank(row));
    }

    [MethodImpl(SimdRow.Hot)]
    private void Fill(int row, ReadOnlySpan<int> columns)
    {
        // A hub's long row need not be read for a pivot that is tied to the hub alone.
        if (columns.IsEmpty || (columns.Length == 1 && columns[0] == row))
            return;
        foreach (int column in Remaining(_rows[row]))
            _isInRow[column] = true;
        foreach (int column in columns)
        {
            if (!_isInRow[column])
                Add(row, column);
        }
        foreach (int column in CollectionsMarshal.AsSpan(_rows[row]))
            _isInRow[column] = false;
    }

    private void Add(int row, int column)
    {
        if (row == column)
            return;
        _rows[row].Add(column);
        _columns[column].Add(row);
        _rowCounts[row]++;
        _columnCounts[column]++;
    }

    [MethodImpl(SimdRow.Hot)]
    private Span<int> Remaining(List<int> list)
    {
        Span<int> all = CollectionsMarshal.AsSpan(list);
        int count = 0;
        foreach (int each in all)
        {
            if (!_isGone[each])
                all[count++] = each;
        }
        CollectionsMarshal.SetCount(list, count);
        return all[..count];
    }
}
