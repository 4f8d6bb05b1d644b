using System.Globalization;
using System.Text;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>
/// The cells of a text file or a sheet before any has a meaning: UTF-8 in one buffer, at four bytes a cell on top.
/// Empty rows are not kept.
/// </summary>
/// <param name="source">What messages call it.</param>
/// <param name="text">Where the cells go. It may be the buffer that they are read from, as they only ever move down.</param>
/// <param name="separator">Null for a sheet.</param>
internal sealed class Grid(string source, byte[] text, Separator? separator)
{
    // No UTF-8 holds this byte. It marks a workbook's own numbers, to which no decimal mark applies.
    private const byte NumberMark = 0xFF;
    private const int CommentFlag = 1, QuotedFlag = 2, FlagBits = 2;

    private readonly List<int> cellStarts = [0];
    private readonly List<int> rowStarts = [0];
    private readonly List<int> linesAndFlags = [];
    private char[] scratch = new char[256];
    private int length;

    public string Source => source;

    public Separator? Separator => separator;

    public int RowCount => linesAndFlags.Count;

    /// <summary>Whether this is only the start of a file, split on trial, to which no limit applies.</summary>
    public bool IsTrial { get; init; }

    /// <summary>Whether it is a program's data frame: the header is line 1, and text is as it was meant.</summary>
    public bool IsFrame { get; init; }

    /// <summary>
    /// For a grid that was transposed: the line of the file that each column was. Its own lines are then the file's columns.
    /// </summary>
    public int[]? LinesOfColumns { get; init; }

    /// <summary>The cell without the spaces around it. It is valid only until the next cell is asked for.</summary>
    public ReadOnlySpan<char> this[int row, int column]
    {
        get
        {
            ReadOnlySpan<byte> bytes = Bytes(row, column).TrimStart(NumberMark);
            if (bytes.Length > scratch.Length)
                scratch = new char[bytes.Length];
            ReadOnlySpan<char> cell = scratch.AsSpan(0, Encoding.UTF8.GetChars(bytes, scratch));
            while (!cell.IsEmpty && IsBlank(cell[0]))
                cell = cell[1..];
            while (!cell.IsEmpty && IsBlank(cell[^1]))
                cell = cell[..^1];
            return cell;
        }
    }

    /// <summary>The cell as a name: on one line, composed, and without the guard against formulas.</summary>
    public string Label(int row, int column) => UnicodeForm.Composed(IsFrame
        ? this[row, column].ToString()
        : CsvWriter.Unguard(this[row, column]).ToString().Replace("\r\n", " ").Replace('\r', ' ').Replace('\n', ' '));

    public ReadOnlySpan<byte> Bytes(int row, int column)
    {
        int cell = rowStarts[row] + column;
        return cell < rowStarts[row + 1] ? text.AsSpan(cellStarts[cell], cellStarts[cell + 1] - cellStarts[cell]) : default;
    }

    public CellKind Kind(int row, int column) => CellText.Kind(this[row, column]);

    /// <summary>How many of the row's cells, from column <paramref name="from"/> on, are of that kind.</summary>
    public int Count(int row, CellKind kind, int from = 0)
    {
        int count = 0;
        for (int column = from; column < Width(row); column++)
            count += Kind(row, column) == kind ? 1 : 0;
        return count;
    }

    public bool IsStoredNumber(int row, int column) => Bytes(row, column) is [NumberMark, ..];

    /// <summary>The number of cells as written, empty ones too.</summary>
    public int Width(int row) => rowStarts[row + 1] - rowStarts[row];

    public int Line(int row) => linesAndFlags[row] >> FlagBits;

    /// <summary>The line as messages count it. A frame's header is none of its rows.</summary>
    public int ShownLine(int row) => Line(row) - (IsFrame ? 1 : 0);

    public bool IsComment(int row) => (linesAndFlags[row] & CommentFlag) != 0;

    public void MarkComment(int row) => linesAndFlags[row] |= CommentFlag;

    public bool StartsQuoted(int row) => (linesAndFlags[row] & QuotedFlag) != 0;

    public bool FollowsEmptyRow(int row) => row > 0 && Line(row) > Line(row - 1) + 1;

    public bool HasCommaInCells() => text.AsSpan(0, length).Contains((byte)',');

    public bool SameCells(int row, int other)
    {
        for (int column = 0; column < Math.Max(Width(row), Width(other)); column++)
        {
            if (Label(row, column) != Label(other, column))
                return false;
        }
        return true;
    }

    /// <summary>Adds to the cell that <see cref="EndCell"/> will close.</summary>
    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Room(bytes.Length));
        length += bytes.Length;
    }

    public void Append(string cell) => length += Encoding.UTF8.GetBytes(cell, Room(Encoding.UTF8.GetByteCount(cell)));

    public void Append(double number)
    {
        Span<byte> room = Room(32);
        room[0] = NumberMark;
        number.TryFormat(room[1..], out int written, provider: CultureInfo.InvariantCulture);
        length += 1 + written;
    }

    public void AddCell(string cell)
    {
        Append(cell);
        EndCell();
    }

    /// <summary>Adds a cell of another grid, as it is stored there.</summary>
    public void AddCell(Grid other, int row, int column)
    {
        Append(other.Bytes(row, column));
        EndCell();
    }

    public void EndCell()
    {
        cellStarts.Add(length);
        if (!IsTrial)
            TableLimits.Check(cellStarts.Count - 1 - rowStarts[^1], TableLimits.Columns, "columns", source);
    }

    public void EndRow(int line, bool isComment = false, bool startsQuoted = false)
    {
        int first = rowStarts[^1];
        if (length == cellStarts[first])
        {
            cellStarts.RemoveRange(first + 1, cellStarts.Count - first - 1);
            return;
        }
        rowStarts.Add(cellStarts.Count - 1);
        linesAndFlags.Add(line << FlagBits | (isComment ? CommentFlag : 0) | (startsQuoted ? QuotedFlag : 0));
        TableLimits.Check(RowCount, TableLimits.Rows, "rows", source);
        TableLimits.Check(cellStarts.Count - 1, TableLimits.Cells, "cells", source);
    }

    private static bool IsBlank(char letter) => char.IsWhiteSpace(letter) || letter is '\uFEFF' or '\u200B' or '\u200E';

    private Span<byte> Room(int count)
    {
        long needed = (long)length + count;
        if (needed > text.Length)
        {
            TableLimits.Check(needed, TableLimits.FileBytes, "bytes of text", source);
            Array.Resize(ref text, (int)Math.Min(2 * needed, TableLimits.FileBytes));
        }
        return text.AsSpan(length);
    }
}
