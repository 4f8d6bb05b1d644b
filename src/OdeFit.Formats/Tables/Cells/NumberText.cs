using System.Globalization;

namespace OdeFit.Formats.Tables.Cells;

/// <summary>Reads numbers as people write them: with either decimal mark, groups of thousands and typographic signs.</summary>
internal static class NumberText
{
    private const int MaxLength = 400;
    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹";

    public static bool IsNumber(ReadOnlySpan<char> cell) => Fits(cell, '.') || Fits(cell, ',');

    /// <summary>Whether the cell is a number if <paramref name="mark"/> is the decimal mark.</summary>
    public static bool Fits(ReadOnlySpan<char> cell, char mark) =>
        cell.Length is > 0 and <= MaxLength && Simplify(cell, mark, stackalloc char[cell.Length]) > 0;

    public static bool TryParse(ReadOnlySpan<char> cell, char mark, out double value)
    {
        if (mark == '.' && double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out value))
            return double.IsFinite(value);
        value = double.NaN;
        if (cell.Length > MaxLength)
            return false;
        Span<char> simple = stackalloc char[cell.Length];
        return double.TryParse(
            simple[..Simplify(cell, mark, simple)], NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && double.IsFinite(value);
    }

    /// <summary>The length of the unit that ends "12.5 mg/L" or "40%", with the spaces before it; 0 if there is none.</summary>
    public static int UnitLength(ReadOnlySpan<char> cell)
    {
        int end = cell.IsEmpty ? 0 : 1;
        while (end < cell.Length && !StartsUnit(cell[end..]))
            end++;

        // A letter right after the digits is as likely a label (2b), a footnote or a multiplier (12k).
        ReadOnlySpan<char> unit = cell[end..], number = cell[..end].TrimEnd();
        bool isSetApart = number.Length < end || unit is ['%' or '°', ..] || unit.Length > 1;
        return !unit.IsEmpty && isSetApart && IsNumber(number) ? cell.Length - number.Length : 0;
    }

    /// <summary>The ASCII form of a typographic or full-width character.</summary>
    public static char Plain(char letter) => letter switch
    {
        < '\u0080' => letter,
        '−' or '–' or '‐' or '‑' => '-',
        '\u00A0' or '\u202F' or '\u2009' => ' ',
        '’' => '\'',
        >= '！' and <= '～' => (char)(letter - '！' + '!'),
        _ => letter,
    };

    private static bool StartsUnit(ReadOnlySpan<char> rest) =>
        rest is not ['e' or 'E', (>= '0' and <= '9') or '+' or '-', ..] && (char.IsLetter(rest[0]) || rest[0] is '%' or '°');

    /// <summary>Writes the number as double.Parse reads it, and gives that length; or 0 if the cell is not a number.</summary>
    private static int Simplify(ReadOnlySpan<char> cell, char mark, Span<char> simple)
    {
        for (int i = 0; i < cell.Length; i++)
            simple[i] = Plain(cell[i]);
        int read = simple is ['+' or '-', ..] ? 1 : 0, written = read;
        int digits = CopyDigits(simple, ref read, ref written);
        if (digits is >= 1 and <= 3 && simple[read - digits] != '0' && !CopyGroups(simple, mark, ref read, ref written))
            return 0;

        // "12." is a number, but "12," is a number and a separator.
        if (read < simple.Length && simple[read] == mark && simple[read..] is not [','])
        {
            read++;
            simple[written++] = '.';
            digits += CopyDigits(simple, ref read, ref written);
        }
        if (digits == 0 || read == simple.Length)
            return digits == 0 ? 0 : written;

        int marker = ExponentMarkerLength(simple[read..]);
        if (marker == 0)
            return 0;
        read += marker;
        simple[written++] = 'e';
        for (int i = read; i < simple.Length; i++)
        {
            int digit = Superscripts.IndexOf(simple[i]);
            simple[i] = digit >= 0 ? (char)('0' + digit) : simple[i] == '⁻' ? '-' : simple[i];
        }
        if (simple[read..] is ['+' or '-', ..])
            simple[written++] = simple[read++];
        return CopyDigits(simple, ref read, ref written) > 0 && read == simple.Length ? written : 0;
    }

    private static int CopyDigits(Span<char> text, ref int read, ref int written)
    {
        int start = read;
        while (read < text.Length && char.IsAsciiDigit(text[read]))
            text[written++] = text[read++];
        return read - start;
    }

    /// <summary>Groups have three digits. India's 12,34,567 has two in all but the last.</summary>
    private static bool CopyGroups(Span<char> text, char mark, ref int read, ref int written)
    {
        char separator = read < text.Length ? text[read] : mark;
        if (separator == mark || separator is not (',' or '.' or ' ' or '\''))
            return true;
        int size = 3;
        while (read + 1 < text.Length && text[read] == separator && char.IsAsciiDigit(text[read + 1]))
        {
            read++;
            size = CopyDigits(text, ref read, ref written);
            if (size != 3 && !(size == 2 && separator == ','))
                return false;
        }
        return size == 3;
    }

    /// <summary>The length of "e", of Fortran's "D", or of "×10^".</summary>
    private static int ExponentMarkerLength(ReadOnlySpan<char> rest)
    {
        if (rest is ['e' or 'E', ..] or ['d' or 'D', '+' or '-', ..])
            return 1;
        if (rest.TrimStart(' ') is not ['×' or 'x' or '*' or '·', .. var factor]
            || factor.TrimStart(' ') is not ['1', '0', .. var power])
            return 0;
        return power is ['^', ..] ? rest.Length - power.Length + 1
            : !power.IsEmpty && (power[0] == '⁻' || Superscripts.Contains(power[0])) ? rest.Length - power.Length
            : 0;
    }
}
