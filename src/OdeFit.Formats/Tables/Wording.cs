using System.Globalization;
using OdeFit.Formats.Tables.Grids;

namespace OdeFit.Formats.Tables;

/// <summary>Puts cells, lists and numbers into messages, short and the same in every locale.</summary>
internal static class Wording
{
    private const int MaxListed = 12;
    private const int MaxQuoted = 60;

    /// <summary>Control characters are replaced, so that a cell cannot drive the terminal.</summary>
    public static string Quote(ReadOnlySpan<char> cell)
    {
        char[] shown = cell[..Math.Min(cell.Length, MaxQuoted)].ToArray();
        for (int i = 0; i < shown.Length; i++)
            shown[i] = char.IsControl(shown[i]) ? ' ' : shown[i];
        return $"'{new string(shown)}{(cell.Length > MaxQuoted ? "..." : "")}'";
    }

    public static string List(IEnumerable<string> names) => Join([.. names.Select(name => Quote(name))]);

    /// <summary>"line 4", or "lines 1-3 and 9".</summary>
    public static string Lines(Grid grid, IReadOnlyList<int> rows)
    {
        var ranges = new List<string>();
        for (int first = 0, last = 0; first < rows.Count; first = ++last)
        {
            while (last + 1 < rows.Count && grid.Line(rows[last + 1]) == grid.Line(rows[last]) + 1)
                last++;
            ranges.Add($"{grid.ShownLine(rows[first])}{(first == last ? "" : $"-{grid.ShownLine(rows[last])}")}");
        }
        string noun = grid.LinesOfColumns is not null ? "column" : grid.Separator is null ? "row" : "line";
        return $"{noun}{(rows.Count == 1 ? "" : "s")} {Join(ranges)}";
    }

    public static string Line(Grid grid, int row) => Lines(grid, new List<int> { row });

    public static string Count(int count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    public static string Number(double value) => value.ToString("G10", CultureInfo.InvariantCulture);

    public static string Date(DateTime date) =>
        date.ToString(date.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFF", CultureInfo.InvariantCulture);

    private static string Join(List<string> items) => items.Count switch
    {
        <= 1 => string.Concat(items),
        <= MaxListed => $"{string.Join(", ", items[..^1])} and {items[^1]}",
        _ => $"{string.Join(", ", items[..(MaxListed - 2)])} and {items.Count - MaxListed + 2} more",
    };
}
