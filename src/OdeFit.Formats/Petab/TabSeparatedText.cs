using System.Text;

namespace OdeFit.Formats.Petab;

/// <summary>Splits a file into rows. A cell in double quotes may hold tabs, line breaks, and "" for a quote.</summary>
internal static class TabSeparatedText
{
    /// <summary>The cells without the spaces around them, and the line on which each row begins.</summary>
    public static IEnumerable<(int Line, string[] Cells)> Rows(NamedText file)
    {
        using var reader = new StringReader(file.Text);
        for (int line = 1; reader.ReadLine() is { } text; line++)
        {
            int first = line;
            string[] cells = text.Contains('"', StringComparison.Ordinal)
                ? Split(text, reader, file.Name, ref line)
                : text.Split('\t', StringSplitOptions.TrimEntries);
            yield return (first, cells);
        }
    }

    private static string[] Split(string text, StringReader further, string file, ref int line)
    {
        List<string> cells = [];
        var cell = new StringBuilder();
        int openedOn = 0;
        for (int at = 0; at < text.Length || openedOn > 0; at++)
        {
            if (at == text.Length)
            {
                (text, at) = (further.ReadLine() ?? throw Unclosed(file, openedOn), -1);
                cell.Append('\n');
                line++;
            }
            else if (text[at] == '\t' && openedOn == 0)
            {
                cells.Add(cell.ToString().Trim());
                cell.Clear();
            }
            else if (text[at] != '"' || (openedOn == 0 && cell.Length > 0))
            {
                cell.Append(text[at]);
            }
            else if (openedOn > 0 && text.AsSpan(at).StartsWith("\"\""))
            {
                cell.Append(text[at++]);
            }
            else
            {
                // A stray quote must not swallow the rows up to the next quoted cell.
                if (openedOn > 0 && openedOn < line && text.AsSpan(at + 1).TrimStart(' ') is not ([] or ['\t', ..]))
                    throw Unclosed(file, openedOn);
                openedOn = openedOn == 0 ? line : 0;
            }
        }
        return [.. cells, cell.ToString().Trim()];
    }

    private static OdeFitException Unclosed(string file, int line) =>
        new($"{file}, line {line}: a cell begins with a quotation mark, but does not end with one. Add or remove a mark.");
}
