using System.Globalization;

namespace OdeFit.Reports.Drawing;

/// <summary>Estimates of the room that text takes in Helvetica or Arial, which err on the wide side.</summary>
internal static class TextSize
{
    public static double Width(string text, double size) => size * text.Sum(letter => letter switch
    {
        'i' or 'j' or 'l' or 'f' or 't' or 'r' or ' ' or '.' or ',' or '(' or ')' or '[' or ']' or '\'' => 0.34,
        'm' or 'w' or 'M' or 'W' or '@' or '%' or > '\u2e00' => 1,
        >= 'A' and <= 'Z' or '&' or (> '\u00d7' and < '\u2000') => 0.76,
        // Numbers are given the room that they take in DejaVu Sans, which stands in on many Linux machines.
        >= '0' and <= '9' => 0.64,
        '−' => 0.84,
        _ => 0.58,
    });

    /// <summary>The text, with its middle left out if it is too wide. Names often differ only at their ends.</summary>
    public static string Fit(string text, double size, double room)
    {
        if (Width(text, size) <= room)
            return text;
        var letters = new StringInfo(text);
        for (int half = Math.Min(letters.LengthInTextElements / 2, 60); half > 0; half--)
        {
            string end = letters.SubstringByTextElements(letters.LengthInTextElements - half);
            string cut = $"{letters.SubstringByTextElements(0, half)}…{end}";
            if (Width(cut + "…", size) <= room)
                return cut;
        }
        return "…";
    }
}
