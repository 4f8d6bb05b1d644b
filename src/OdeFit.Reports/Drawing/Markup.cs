using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace OdeFit.Reports.Drawing;

/// <summary>Builds HTML or SVG. Whatever is interpolated is escaped, so that users' text stays text.</summary>
internal sealed class Markup
{
    private readonly StringBuilder _text = new();

    public void Add(Holes holes) => _text.Append(holes.Text).Append('\n');

    /// <summary>For OdeFit's own markup only.</summary>
    public void Raw(string markup) => _text.Append(markup);

    public override string ToString() => _text.ToString();

    [InterpolatedStringHandler]
    internal readonly struct Holes(int literalLength, int formattedCount)
    {
        public StringBuilder Text { get; } = new(literalLength + (8 * formattedCount));

        public void AppendLiteral(string markup) => Text.Append(markup);

        public void AppendFormatted(double number, string format = "0.##") =>
            Text.Append(number.ToString(format, CultureInfo.InvariantCulture));

        public void AppendFormatted(PathData path) => Text.Append(path);

        public void AppendFormatted(string? text)
        {
            foreach (Rune letter in (text ?? "").EnumerateRunes())
            {
                Text.Append(letter.Value switch
                {
                    '<' => "&lt;",
                    '>' => "&gt;",
                    '&' => "&amp;",
                    '"' => "&quot;",
                    '\r' => "",
                    // XML allows none of these.
                    (< ' ' and not ('\n' or '\t')) or 0xFFFE or 0xFFFF => " ",
                    _ => letter.ToString(),
                });
            }
        }
    }
}
