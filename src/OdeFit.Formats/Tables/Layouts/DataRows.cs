using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Tables.Grids;
using OdeFit.Formats.Tables.Time;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>Tells the rows of data from units, notes, totals and further tables, and accounts for each row left out.</summary>
internal sealed class DataRows
{
    private static readonly string[] Summaries =
    [
        "total", "totals", "grand total", "sum", "mean", "average", "avg", "median", "sd", "stdev", "summe", "gesamt",
        "mittelwert",
    ];

    private readonly RawTable table;
    private readonly Grid grid;
    private readonly int time;
    private readonly Dictionary<string, List<int>> leftOut = [];

    private DataRows(RawTable table, int time) => (this.table, grid, this.time) = (table, table.Grid, time);

    /// <summary>Keeps the rows that have a time; all of them, where there is no time column.</summary>
    public static void Select(RawTable table, int? time)
    {
        DescribeTop(table);
        if (time is not null)
            new DataRows(table, time.Value).KeepTimedRows();
        else if (table.Options.TimeStep is not null)
            new DataRows(table, -1).KeepSamples();
        if (time is not null && table.Options.WideQuantity is not null)
            WideTable.DropEmptyReads(table, time.Value);
        DescribeComments(table);
        RowWidths.Check(table);
    }

    private static void DescribeTop(RawTable table)
    {
        (Grid grid, Header header) = (table.Grid, table.Header);
        if (grid.IsFrame)
            return;
        var above = new List<int>();
        for (int row = 0; row < (header.Row < 0 ? header.BodyStart : header.Row); row++)
            above.Add(row);
        table.Notes.Describe((header.Row < 0 ? "no header" : $"header on {Wording.Line(grid, header.Row)}")
            + (above.Count > 0 ? $"; {Wording.Lines(grid, above)} above the table skipped" : ""));

        if (header.Row < 0 && table.Options.HeaderLine is null)
        {
            table.Notes.Warn($"{table.Source} has no header, so its columns are called 'column 1', 'column 2' and so on. "
                + $"Add a line of names, or use {Setting.Map.Taking("NAME=column2")}. If it has a header, give its line with "
                + $"{Setting.Header}.");
        }
        List<int> numeric =
            above.FindAll(row => !grid.IsComment(row) && grid.Count(row, CellKind.Value) > grid.Count(row, CellKind.Text));
        if (numeric.Count > 0 && table.Options.HeaderLine is null)
        {
            table.Notes.Warn($"{table.Source}: the numbers above the header, on {Wording.Lines(grid, numeric)}, are left out. "
                + $"If they are the table to read, give its header's line with {Setting.Header}.");
        }
    }

    private static void DescribeComments(RawTable table)
    {
        Grid grid = table.Grid;
        var comments = new List<int>();
        for (int row = table.Header.BodyStart; row < grid.RowCount; row++)
        {
            if (grid.IsComment(row))
                comments.Add(row);
        }
        if (comments.Count == 0)
            return;
        table.Notes.Describe($"comments on {Wording.Lines(grid, comments)} skipped");

        // A sample called "#3" looks just like a row that was commented out.
        List<int> rows =
            comments.FindAll(row => grid.Width(row) == grid.Width(table.Rows[0]) && grid.Count(row, CellKind.Value) > 1);
        if (rows.Count > 0)
        {
            table.Notes.Warn(
                $"{table.Source}: left out {Wording.Lines(grid, rows)} (commented out). To use such a row, remove its mark.");
        }
    }

    private void KeepTimedRows()
    {
        List<int> rows = table.Rows;
        int last = rows.FindLastIndex(HasTime);
        while (last > 0 && IsLoneSummary(rows[last]))
            last = rows.FindLastIndex(last - 1, HasTime);
        if (last >= 3 && !table.HoldsRecords && AddsUp(last, time)
            && table.Columns.Exists(column => column != time && AddsUp(last, column)))
        {
            table.Notes.Warn($"{table.Source}: left out {Wording.Line(grid, rows[last])} (totals: the sums of the rows above).");
            rows.RemoveAt(last--);
        }

        var kept = new List<int>(rows.Count);
        for (int i = 0; i < rows.Count; i++)
        {
            int row = rows[i];
            if (i <= last && HasTime(row))
            {
                kept.Add(row);
            }
            else if (kept.Count > 0 && i < last && StartsAnotherTable(row))
            {
                leftOut[$"another table; {Setting.Header} chooses which is read"] = rows[i..];
                break;
            }
            else if (kept.Count == 0 && IsPartOfHeader(row))
            {
                table.Notes.Describe($"units or a second header on {Wording.Line(grid, row)} skipped");
            }
            else
            {
                LeaveOut(row, isBelowTable: i > last && kept.Count > 0);
            }
        }
        Keep(kept);
    }

    /// <summary>With no time to go by, a sample is a row with a number, or with a word such as NA in its place.</summary>
    private void KeepSamples()
    {
        bool IsSample(int row) => grid.Count(row, CellKind.Value) > 0 || grid.Count(row, CellKind.Text) == 0
            || table.Columns.Exists(column => NumberText.UnitLength(grid[row, column]) > 0);
        List<int> rows = table.Rows;
        (int first, int last) = (rows.FindIndex(IsSample), rows.FindLastIndex(IsSample));
        if (first == 0 && last > 0 && table.Header.Row >= 0 && table.Columns.TrueForAll(column => grid[rows[0], column] is "-"))
            table.Notes.Warn($"{table.Locate(rows[first++])} is taken for a row of units. If it is a missed sample, write NA.");
        while (last > first && (IsLoneSummary(rows[last]) || !IsSample(rows[last])))
            last--;
        List<int> numeric = table.Columns.FindAll(table.HoldsValues);
        if (last >= 3 && numeric.Count > 0 && numeric.TrueForAll(column => AddsUp(last, column)))
            last--;

        var kept = new List<int>(rows.Count);
        foreach ((int i, int row) in rows.Index())
        {
            // In a lone column, a word is a sample that cannot be read, and is reported as one.
            if (i >= first && i <= last && (IsSample(row) || (table.Columns.Count == 1 && !RepeatsHeader(row))))
                kept.Add(row);
            else if (i < first)
                table.Notes.Describe($"units or a second header on {Wording.Line(grid, row)} skipped");
            else
                LeftOut(i > last ? "totals or notes below the table" : "text with no numbers, which takes no time").Add(row);
        }
        Keep(kept);
    }

    private void Keep(List<int> kept)
    {
        foreach ((string reason, List<int> dropped) in leftOut)
            table.Notes.Warn($"{table.Source}: left out {Wording.Lines(grid, dropped)} ({reason}).");
        table.KeepRows(kept);
    }

    private List<int> LeftOut(string reason) => leftOut.TryGetValue(reason, out List<int>? rows) ? rows : leftOut[reason] = [];

    private bool HasTime(int row) => CellText.IsTime(grid[row, time]) && !IsDeclaredMissing(row);

    private bool IsDeclaredMissing(int row) =>
        table.Options.MissingValues.Count > 0 && table.Options.MissingValues.Contains(grid.Label(row, time));

    private bool IsPartOfHeader(int row) =>
        grid.Count(row, CellKind.Value) == 0
            || (grid.Kind(row, time) == CellKind.Text && HeaderFinder.IsUnit(grid.Label(row, time)));

    private bool RepeatsHeader(int row) => table.Header.Row >= 0 && grid.SameCells(row, table.Header.Row);

    private bool StartsAnotherTable(int row) =>
        grid.Kind(row, time) == CellKind.Text && !RepeatsHeader(row) && grid.Count(row, CellKind.Text) >= 2
        && (TimeNames.Rank(grid[row, time]) <= TimeRank.Likely
            || (grid.FollowsEmptyRow(row) && grid.Count(row, CellKind.Value) == 0));

    /// <summary>The column of a cell such as "Total:"; -1 if there is none.</summary>
    private int FindSummary(int row)
    {
        for (int column = 0; column < grid.Width(row); column++)
        {
            if (CellText.IsOneOf(grid[row, column].TrimEnd(':'), Summaries))
                return column;
        }
        return -1;
    }

    /// <summary>A row of totals may add up the times too. But "total" is a quantity's name if other rows have it.</summary>
    private bool IsLoneSummary(int row) =>
        FindSummary(row) is >= 0 and int column
        && (column < time || time < 0 || grid.Kind(table.Rows[0], column) != CellKind.Empty)
        && !table.Rows.Exists(other => other != row && grid.Bytes(other, column).SequenceEqual(grid.Bytes(row, column)));

    /// <summary>
    /// Whether a cell is the sum of those above it, and too far past the one before to be the next in a series.
    /// </summary>
    private bool AddsUp(int last, int column)
    {
        double At(int i) =>
            NumberText.TryParse(grid[table.Rows[i], column], '.', out double value)
            || NumberText.TryParse(grid[table.Rows[i], column], ',', out value) ? value : 0;

        double total = At(last), sum = 0;
        if (total == 0 || ((column == time || time < 0) && total <= 2 * At(last - 1)))
            return false;
        for (int i = 0; i < last; i++)
            sum += At(i);
        return Math.Abs(sum - total) <= 1e-9 * Math.Abs(total);
    }

    private void LeaveOut(int row, bool isBelowTable)
    {
        bool hasNumbers = grid.Count(row, CellKind.Value) > 0;
        if (!hasNumbers && grid.Count(row, CellKind.Text) == 0)
            return;

        // "1O" is a slip of the finger; "Printed 2020" is a footer.
        bool isMistyped = grid[row, time].ContainsAnyInRange('0', '9') && grid[row, time] is not [>= 'A', >= 'A', ..];
        bool isMissing = IsDeclaredMissing(row)
            || ((grid.IsFrame || !grid[row, time].IsEmpty) && CellText.IsMissing(grid[row, time]));
        string reason =
            RepeatsHeader(row) ? "the header again; the rows around it are read as one table"
            : !hasNumbers ? "text with no time and no numbers"
            : FindSummary(row) >= 0 ? "totals or averages"
            : isMissing ? "the time is missing"
            : isBelowTable && (!isMistyped || leftOut.Count > 0 || grid.FollowsEmptyRow(row)) ? "below the table, with no time"
            : throw NoTime(row);
        LeftOut(reason).Add(row);
    }

    private OdeFitException NoTime(int row) => new(grid.Kind(row, time) == CellKind.Empty
        ? $"{table.Locate(row)} has numbers but no time in the column {Wording.Quote(table.Name(time))}. "
            + "Fill it in, or write NA there to leave the row out."
        : $"{table.Cite(row, time)} is not a time. Write a number, a date (2020-03-23), a clock time (8:30:00) "
            + $"or a duration (15 min), or name another column with {Setting.Time}.");
}
