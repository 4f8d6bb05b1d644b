using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Tables.Grids;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>Catches rows of text whose numbers may have slid under the wrong header.</summary>
internal static class RowWidths
{
    public static void Check(RawTable table)
    {
        Grid grid = table.Grid;
        if (grid.Separator is not { } separator)
            return;
        int usual = new BodyShape(grid, table.Rows[0]).Width;
        int expected = table.Header.Row < 0 ? usual : table.Header.Cells.Length;
        int named = table.Header.Row < 0 ? usual : Array.FindLastIndex(table.Header.Cells, cell => cell.Length > 0) + 1;

        var shortRows = new List<int>();
        foreach (int row in table.Rows)
        {
            int width = grid.Width(row);
            if (width > expected && grid.Count(row, CellKind.Value, from: named) > 0)
                throw TooLong(table, row, expected);
            if (width < named)
                shortRows.Add(row);
            else if (width > Math.Max(expected, usual) && separator.Character == ',')
                WarnOfSplitNumber(table, row);
        }
        if (shortRows.Count > 0)
            CheckShortRows(table, shortRows, named);
    }

    private static OdeFitException TooLong(RawTable table, int row, int expected) => new(
        $"{table.Locate(row)} has {table.Grid.Width(row)} cells, but the table has {Wording.Count(expected, "column")}. "
        + (table.Grid.Separator!.Character == ',' ? "Put quotes round a cell that holds a comma, " : "Remove the extra cell, ")
        + $"or give every column a name. {Setting.Separator} and {Setting.Header} decide how the file is split.");

    /// <summary>
    /// An unquoted 1,200 pushes an empty last cell past the header, where it looks like a harmless stray comma.
    /// </summary>
    private static void WarnOfSplitNumber(RawTable table, int row) => table.Notes.Warn(
        $"{table.Locate(row)} has more cells than the header. "
        + "Check that a comma has not split one of its numbers in two.", "long row");

    /// <summary>Remarks are often left off the end of a row. A number that is left off is another matter.</summary>
    private static void CheckShortRows(RawTable table, List<int> shortRows, int named)
    {
        Grid grid = table.Grid;
        bool noneIsFull = shortRows.Count == table.Rows.Count;
        int needed = named;
        while (!noneIsFull && needed > 0 && !table.Rows.Exists(row => grid.Kind(row, needed - 1) == CellKind.Value))
            needed--;
        shortRows.RemoveAll(row => grid.Width(row) >= needed);
        if (shortRows.Count == 0)
            return;
        if (grid.Separator!.IsSpace)
        {
            throw new OdeFitException(
                $"{table.Locate(shortRows[0])} has {Wording.Count(grid.Width(shortRows[0]), "cell")} for {named} columns, "
                + "and spaces do not show which is missing. "
                + "Write NA in each gap, and put quotes round a name that holds a space.");
        }
        table.Notes.Warn($"{table.Source}: there are fewer cells than columns on {Wording.Lines(grid, shortRows)}. "
            + "The last columns are taken as missing there.");
    }
}
