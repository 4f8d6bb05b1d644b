using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>Where a square matrix may differ from zero, by rows. Its numbers are kept elsewhere.</summary>
/// <param name="rowStarts">Row i's entries run from element i to element i + 1.</param>
/// <param name="entries">No column twice in a row.</param>
internal sealed class SparsePattern(int[] rowStarts, SparsePattern.Entry[] entries)
{
    public int Size => rowStarts.Length - 1;

    public int Count => entries.Length;

    public ReadOnlySpan<Entry> Entries => entries;

    public ReadOnlySpan<int> RowEnds => rowStarts.AsSpan(1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<Entry> Row(int row) => entries.AsSpan(rowStarts[row], rowStarts[row + 1] - rowStarts[row]);

    /// <summary>How far the entries reach below the diagonal, and above it.</summary>
    public (int Lower, int Upper) Bandwidths()
    {
        int lower = 0, upper = 0;
        for (int row = 0; row < Size; row++)
        {
            foreach (Entry entry in Row(row))
                (lower, upper) = (Math.Max(lower, row - entry.Column), Math.Max(upper, entry.Column - row));
        }
        return (lower, upper);
    }

    /// <summary>An entry's column, and the place of its number in the list of values.</summary>
    public readonly record struct Entry(int Column, int Value);
}
