using System.Text;

namespace OdeFit.Cli.Output;

/// <summary>
/// Lays rows out in columns that fit the terminal. The first column is names, and the others align to the right.
/// </summary>
internal sealed class TextTable(params string[] headers)
{
    private const int Gap = 2;

    private readonly List<string[]> _rows = [];

    public void Add(params string[] cells) => _rows.Add(Array.ConvertAll(cells, Terminal.PrintableLine));

    /// <summary>A column that is empty throughout is left out. A name too long for its column gets lines of its own.</summary>
    public string Render(Terminal terminal)
    {
        int[] shown = [.. Enumerable.Range(1, headers.Length - 1).Where(column => _rows.Exists(row => row[column].Length > 0))];
        int[] widths = Array.ConvertAll(shown, column => Gap + _rows.Append(headers).Max(row => row[column].Length));
        int room = Math.Max(0, Terminal.Width - widths.Sum());
        int first = _rows.Append(headers).Select(row => row[0].Length).Where(length => length <= room).DefaultIfEmpty().Max();
        var text = new StringBuilder();
        foreach (string[] row in _rows.Prepend(headers))
        {
            string name =
                row[0].Length <= first
                    ? row[0].PadRight(first)
                    : string.Concat(row[0].Chunk(Terminal.Width).Select(part => new string(part) + "\n"))
                        + new string(' ', first);
            string line = (name + string.Concat(shown.Select((column, i) => row[column].PadLeft(widths[i])))).TrimEnd();
            text.Append(row == headers ? terminal.Bold(line) : line).Append('\n');
        }
        return text.ToString();
    }
}
