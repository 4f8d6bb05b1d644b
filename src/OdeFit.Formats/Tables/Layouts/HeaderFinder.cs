using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Tables.Grids;
using OdeFit.Formats.Tables.Time;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>Where a table starts.</summary>
/// <param name="Row">The header's row; -1 if there is none.</param>
/// <param name="Cells">The header's cells, each above its own column.</param>
/// <param name="BodyStart">The first row that may be data.</param>
internal sealed record Header(int Row, string[] Cells, int BodyStart);

/// <summary>
/// Finds the header among titles, export details, comments and units. It first finds a run of values down one column,
/// and then takes the row above that run which best names the columns beside it.
/// </summary>
internal static class HeaderFinder
{
    private const int SampleRows = 600;
    private const int SampleColumns = 64;

    private static readonly string[] Units =
    [
        "-", "g", "kg", "mg", "ug", "µg", "ng", "L", "mL", "ml", "M", "mM", "uM", "µM", "μM", "nM", "mol", "cm", "mm",
        "V", "mV", "AU", "a.u.", "ppm",
    ];

    public static Header Find(Grid grid, int? headerLine)
    {
        if (headerLine > 0)
            return AtLine(grid, headerLine.Value);
        if (FindRun(grid) is not { } run)
            return headerLine == 0 ? new Header(-1, [], 0) : AmongText(grid);

        var body = new BodyShape(grid, run.Start);
        (Header? best, int bestScore) = (null, 0);
        for (int row = run.Start - 1; row >= 0 && headerLine != 0; row--)
        {
            string[] cells = body.Align(row);
            int score = Score(grid, row, cells, body);

            // Of equals the nearest wins, except that joined files repeat their header and the table starts at the first.
            if (score > bestScore
                || (best is not null && score == bestScore && !grid.IsComment(row) && grid.SameCells(row, best.Row)))
                (best, bestScore) = (new Header(row, cells, row + 1), score);
        }
        if (best is not null)
            return best;

        // In a table that lies on its side, the times are part of the run.
        if (headerLine != 0 && TimeNames.Rank(grid[run.Start, 0]) <= TimeRank.Likely)
            return AtLine(grid, grid.Line(run.Start));
        int start = run.Start;
        while (start > 0 && (grid.IsComment(start - 1) || grid.Count(start - 1, CellKind.Value) > 0))
            start--;
        return new Header(-1, [], start);
    }

    /// <summary>0 for a sheet with no table of numbers, 1 for one with such a table, and 2 if that has a time column.</summary>
    public static int Merit(Grid grid) =>
        FindRun(grid) is { Count: >= 2 } run && grid.Width(run.Start) >= 2 ? (run.IsTime ? 2 : 1) : 0;

    public static bool IsUnit(string cell) =>
        cell is ['(', .., ')'] or ['[', .., ']'] or ['%' or '°', ..] || Array.IndexOf(Units, cell) >= 0
        || TimeUnits.Parse(cell) is not null || (cell.Contains('/') && cell.AsSpan().IndexOfAny('(', '[') < 0);

    private static Header AtLine(Grid grid, int line)
    {
        for (int row = 0; row < grid.RowCount; row++)
        {
            if (grid.Line(row) == line)
                return new Header(row, new BodyShape(grid, row + 1).Align(row), row + 1);
        }
        throw new OdeFitException(
            $"{grid.Source} has nothing on line {line}. Give {Setting.Header} the line that names the columns.");
    }

    /// <summary>A table with no numbers, such as a map of wells to strains, starts at its first row of several cells.</summary>
    private static Header AmongText(Grid grid)
    {
        int row = 0;
        while (row < grid.RowCount && (grid.IsComment(row) || grid.Count(row, CellKind.Text) < 2))
            row++;
        return row < grid.RowCount ? AtLine(grid, grid.Line(row)) : new Header(-1, [], grid.RowCount);
    }

    /// <summary>The longest run under a time's name; else the leftmost that is at least half as long as the longest.</summary>
    private static Run? FindRun(Grid grid)
    {
        var rows = new List<int>();
        int width = 0;
        for (int row = 0; row < grid.RowCount && rows.Count < SampleRows; row++)
        {
            if (grid.IsComment(row) && !MayBeCommentedHeader(grid, row))
                continue;
            rows.Add(row);
            width = Math.Max(width, grid.Width(row));
        }

        var runs = new List<Run>();
        for (int column = 0; column < Math.Min(width, SampleColumns); column++)
            AddRuns(grid, rows, column, runs);
        (int longest, Run? timed) = (0, null);
        foreach (Run run in runs)
        {
            longest = Math.Max(longest, run.Count);
            timed = run.IsTime && run.Count > (timed?.Count ?? 0) ? run : timed;
        }
        return timed?.Count >= Math.Min(longest, 2) ? timed : runs.Find(run => 2 * run.Count >= longest);
    }

    private static bool MayBeCommentedHeader(Grid grid, int row)
    {
        int next = row + 1;
        while (next < Math.Min(grid.RowCount, row + 10) && grid.IsComment(next))
            next++;
        return next < grid.RowCount && !grid.IsComment(next) && grid.Width(row) == grid.Width(next)
            && grid.Count(row, CellKind.Value) == 0 && NamesTime(grid, row);
    }

    private static bool NamesTime(Grid grid, int row) =>
        Enumerable.Range(0, Math.Min(grid.Width(row), SampleColumns)).Any(column =>
            TimeNames.Rank(grid[row, column]) <= TimeRank.Likely);

    private static void AddRuns(Grid grid, List<int> rows, int column, List<Run> runs)
    {
        Run? run = null;
        int? timeName = null;
        for (int i = 0; i < rows.Count; i++)
        {
            CellKind kind = grid.Kind(rows[i], column);
            if (kind == CellKind.Text)
            {
                run = null;
                timeName = TimeNames.Rank(grid[rows[i], column]) <= TimeRank.Likely ? i : timeName;
            }
            else if (kind == CellKind.Value)
            {
                // Units and a rule may stand between a name and its values.
                if (run is null)
                    runs.Add(run = new Run(rows[i], IsTime: i - timeName <= 3));
                run.Count++;
            }
        }
    }

    private static int Score(Grid grid, int row, string[] cells, BodyShape body)
    {
        if (cells.Length < Math.Min(2, body.Width) || (grid.IsComment(row) && cells.Length != body.Width))
            return 0;
        (int names, int others, int units, TimeRank time) = (0, 0, 0, TimeRank.None);
        var seen = new HashSet<string>();
        for (int column = 0; column < Math.Min(cells.Length, SampleColumns); column++)
        {
            string cell = cells[column];
            if (cell.Length == 0 || !body.IsFilled(column))
                continue;
            if (CellText.Kind(cell) == CellKind.Text && cell.AsSpan().ContainsAnyExcept("-=:_") && seen.Add(cell))
                names++;
            else
                others++;
            units += IsUnit(cell) ? 1 : 0;
            time = TimeNames.Rank(cell) is var rank && rank < time ? rank : time;
        }
        if (names == 0)
            return 0;

        // A time's name counts for little beside a value, as in the export detail "Date,2020-01-05".
        int timeBonus = time > TimeRank.Likely ? 0 : grid.Count(row, CellKind.Value) > 0 ? 2 : 8;
        int score = 4 * names + 2 * others + timeBonus - (grid.IsComment(row) ? 1 : 0);
        bool isUnits = 2 * units > names + others && time != TimeRank.Certain && row > 0 && !grid.FollowsEmptyRow(row)
            && grid.Count(row - 1, CellKind.Text) >= Math.Max(2, names);
        return isUnits ? Math.Max(1, score - timeBonus - 3 * units) : score;
    }

    /// <summary>Values down one column, with no text between them.</summary>
    private sealed record Run(int Start, bool IsTime)
    {
        public int Count { get; set; }
    }
}
