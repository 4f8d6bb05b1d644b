using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Time;

/// <summary>A clock time or a duration as written.</summary>
/// <param name="Ticks">Its length.</param>
/// <param name="Unit">The unit, where it names just one, as "15 min" does.</param>
/// <param name="HasTwoFields">It is like 12:30, which was taken for hours and minutes but may be minutes and seconds.</param>
internal readonly record struct Duration(double Ticks, TimeSpan? Unit = null, bool HasTwoFields = false);

/// <summary>Reads 8:30, 26:00:05.5, 2:15 PM, 1.02:00:00, "0 days 01:00:00", "15 min", 1h30m, PT1H30M and "Day 3".</summary>
internal static class DurationText
{
    public static bool TryParse(ReadOnlySpan<char> cell, out Duration duration)
    {
        duration = default;
        if (cell.Length > 60 || !cell.ContainsAnyInRange('0', '9'))
            return false;
        bool isNegative = cell[0] is '-' or '−';
        cell = cell[(isNegative ? 1 : 0)..];
        if (!TryParseClock(cell, out duration) && !TryParseUnitFirst(cell, out duration) && !TryParseAmounts(cell, out duration))
            return false;

        // pandas and Python write an hour before the start as "-1 days +23:00:00": the sign belongs to the days alone.
        bool signsDays = cell.Contains("day", StringComparison.Ordinal) && cell.Contains(':');
        double unsigned = signsDays ? duration.Ticks % TimeSpan.TicksPerDay : 0;
        if (isNegative)
            duration = duration with { Ticks = 2 * unsigned - duration.Ticks };
        return true;
    }

    public static bool TryParseClock(ReadOnlySpan<char> cell, out Duration duration)
    {
        duration = default;
        long days = 0, hours = TakeWhole(ref cell, 9);
        if (hours >= 0 && cell is ['.', ..] && cell.Count(':') == 2)
        {
            cell = cell[1..];
            (days, hours) = (hours, TakeWhole(ref cell, 2));
        }
        long minutes = TakeField(ref cell);
        bool hasSeconds = cell is [':', ..];
        long seconds = hasSeconds ? TakeField(ref cell) : 0;
        bool hasFraction = cell is ['.' or ',', >= '0' and <= '9', ..];
        double fraction = hasFraction && TakeAmount(ref cell, out double amount) ? amount : 0;
        if (hours < 0 || minutes is < 0 or > 59 || seconds is < 0 or > 60)
            return false;

        cell = cell.TrimStart();
        bool isAfternoon = CellText.IsOneOf(cell, ["pm", "p.m."]);
        if (!cell.IsEmpty && (hours > 12 || !(isAfternoon || CellText.IsOneOf(cell, ["am", "a.m."]))))
            return false;
        if (!cell.IsEmpty)
            hours = hours % 12 + (isAfternoon ? 12 : 0);

        // Only seconds have fractions, so 12:30.5 is minutes and seconds.
        double whole = hasFraction && !hasSeconds ? 60 * hours + minutes : 3600 * (24 * days + hours) + 60 * minutes + seconds;
        duration = new Duration(
            whole * TimeSpan.TicksPerSecond + Math.Round(fraction * TimeSpan.TicksPerSecond),
            HasTwoFields: !hasSeconds && !hasFraction && cell.IsEmpty);
        return true;
    }

    /// <summary>Takes up to that many digits off the front; -1 if there is none.</summary>
    public static long TakeWhole(ref ReadOnlySpan<char> text, int maxDigits)
    {
        long value = 0;
        int length = 0;
        while (length < Math.Min(text.Length, maxDigits) && char.IsAsciiDigit(text[length]))
            value = 10 * value + (text[length++] - '0');
        text = text[length..];
        return length > 0 ? value : -1;
    }

    public static ReadOnlySpan<char> TakeWord(scoped ref ReadOnlySpan<char> text)
    {
        int length = 0;
        while (length < text.Length && char.IsAsciiLetter(text[length]))
            length++;
        ReadOnlySpan<char> word = text[..length];
        text = text[length..];
        return word;
    }

    private static long TakeField(ref ReadOnlySpan<char> text)
    {
        if (text is not [':', ..])
            return -1;
        text = text[1..];
        return TakeWhole(ref text, 2);
    }

    private static bool TakeAmount(ref ReadOnlySpan<char> text, out double amount)
    {
        int length = 0;
        while (length < text.Length && text[length] is (>= '0' and <= '9') or '.' or ',')
            length++;
        ReadOnlySpan<char> number = text[..length];
        text = text[length..];

        // "1,200 s" could be either of two numbers.
        bool hasComma = number.Contains(',');
        return NumberText.TryParse(number, hasComma ? ',' : '.', out amount) && !(hasComma && NumberText.Fits(number, '.'));
    }

    private static bool TryParseUnitFirst(ReadOnlySpan<char> cell, out Duration duration)
    {
        duration = default;

        // Single letters would make times of the wells D1 and H12.
        ReadOnlySpan<char> word = TakeWord(ref cell);
        if (word.Length < 3 || TimeUnits.Parse(word) is not { } unit
            || !NumberText.TryParse(cell.TrimStart(" _"), '.', out double amount))
            return false;
        duration = new Duration(amount * unit.Ticks, unit);
        return true;
    }

    private static bool TryParseAmounts(ReadOnlySpan<char> cell, out Duration duration)
    {
        duration = default;
        bool isIso = cell is ['P', ..];
        if (isIso && cell[..(cell.Contains('T') ? cell.IndexOf('T') : cell.Length)].Contains('M'))
            return false;
        cell = isIso ? cell[1..].TrimStart('T') : cell;
        for (int parts = 0; !cell.IsEmpty; parts++)
        {
            if (parts > 0 && TryParseClock(cell, out Duration clock))
            {
                duration = new Duration(duration.Ticks + clock.Ticks);
                return true;
            }
            if (!TakeAmount(ref cell, out double amount))
                return false;
            cell = cell.TrimStart();
            if (TimeUnits.Parse(TakeWord(ref cell).TrimEnd(isIso ? 'T' : ' ')) is not { } unit)
                return false;
            duration = new Duration(duration.Ticks + amount * unit.Ticks, parts == 0 && !isIso ? unit : null);
            cell = cell.TrimStart(" ,+");
        }
        return true;
    }
}
