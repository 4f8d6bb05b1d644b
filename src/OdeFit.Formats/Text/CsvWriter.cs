using System.Globalization;

namespace OdeFit.Formats.Text;

/// <summary>Writes comma-separated cells that are the same in every locale, and that a spreadsheet never runs.</summary>
/// <param name="output">Where they go.</param>
/// <param name="shown">Rewrites each text first, as a terminal needs.</param>
internal sealed class CsvWriter(TextWriter output, Func<string, string>? shown = null) : TableWriter
{
    private bool rowStarted;

    /// <summary>Takes off the apostrophe that <see cref="Text"/> puts before what would be a formula.</summary>
    public static ReadOnlySpan<char> Unguard(ReadOnlySpan<char> cell) =>
        cell is ['\'', ..] && StartsFormula(cell) ? cell[1..] : cell;

    /// <summary>Puts an apostrophe before what a spreadsheet would run as a formula.</summary>
    public static string Guard(string text) => StartsFormula(text) && !IsSignedNumber(text) ? "'" + text : text;

    /// <summary>Users' headers, marked where they are among OdeFit's own.</summary>
    public static IEnumerable<string> Apart(IEnumerable<string> headers, string[] own) =>
        headers.Select(header => own.Contains(header) ? $"{header}_data" : header);

    public override void Text(string text)
    {
        StartCell();
        text = Guard(shown?.Invoke(text) ?? text);
        bool needsQuotes = text is ['#' or '%' or '/' or ' ', ..] or [.., ' '];
        foreach (char letter in text)
            needsQuotes |= letter is ',' or ';' or '\t' or '|' or '"' or '\r' or '\n';
        output.Write(needsQuotes ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text);
    }

    /// <summary>Writes the fewest digits that read back as exactly <paramref name="value"/>; −0 is 0.</summary>
    public override void Number(double value)
    {
        StartCell();
        Span<char> digits = stackalloc char[32];
        if (double.IsInfinity(value))
            output.Write(value > 0 ? "INF" : "-INF");
        else if ((value == 0 ? 0 : value).TryFormat(digits, out int length, provider: CultureInfo.InvariantCulture))
            output.Write(digits[..length]);
    }

    public override void Empty() => StartCell();

    public override void EndRow()
    {
        output.Write('\n');
        rowStarted = false;
    }

    // Apostrophes are looked past, so that text which already has one gains another and reads back as it was.
    private static bool StartsFormula(ReadOnlySpan<char> text) =>
        text.TrimStart('\'').TrimStart() is ['=' or '+' or '-' or '@' or '＝' or '＋' or '－' or '＠', ..];

    private static bool IsSignedNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value);

    private void StartCell()
    {
        if (rowStarted)
            output.Write(',');
        rowStarted = true;
    }
}
