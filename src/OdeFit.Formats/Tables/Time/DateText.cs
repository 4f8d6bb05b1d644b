using System.Globalization;

namespace OdeFit.Formats.Tables.Time;

/// <summary>A date as written, whose fields may still have to be put in order.</summary>
internal readonly record struct DateText(int First, int Second, int Third)
{
    private static readonly string[] Months =
    [
        "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
        "december",
    ];

    private static readonly string[] Weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

    /// <summary>False where the fields are known to be year, month and day.</summary>
    public bool NeedsOrder { get; private init; }

    public bool HasShortYear { get; private init; }

    /// <summary>It is written with points, which no country does with the month first.</summary>
    public bool IsDotted { get; private init; }

    public bool HasClock { get; private init; }

    public bool HasZone { get; private init; }

    /// <summary>The time of day, in UTC if there is a zone.</summary>
    private long Ticks { get; init; }

    public static bool TryParse(ReadOnlySpan<char> cell, out DateText date)
    {
        date = default;
        if (cell.Length is < 6 or > 60)
            return false;
        int clock = cell.IndexOf(':');
        if (clock < 0)
            return TryParseDay(cell, out date);
        while (clock > 0 && char.IsAsciiDigit(cell[clock - 1]))
            clock--;

        ReadOnlySpan<char> time = cell[clock..];
        if (!TryParseDay(cell[..clock].TrimEnd(" ,T_-"), out date) || !TryTakeZone(ref time, out long? offset)
            || !DurationText.TryParseClock(time, out Duration ofDay) || ofDay.Ticks > TimeSpan.TicksPerDay)
            return false;
        date = date with { Ticks = (long)ofDay.Ticks - (offset ?? 0), HasClock = true, HasZone = offset is not null };
        return true;
    }

    /// <summary>Null if there is no such date in that order.</summary>
    public DateTime? Resolve(DateOrder order)
    {
        (int year, int month, int day) = (NeedsOrder ? order : DateOrder.YearFirst) switch
        {
            DateOrder.DayFirst => (Third, Second, First),
            DateOrder.MonthFirst => (Third, First, Second),
            _ => (First, Second, Third),
        };

        // POSIX's rule for years of two digits.
        if (HasShortYear)
            year += year < 69 ? 2000 : 1900;
        return year is < 100 or > 9998 || month is < 1 or > 12 || day < 1 || day > DateTime.DaysInMonth(year, month)
            ? null
            : new DateTime(year, month, day).AddTicks(Ticks);
    }

    private static bool TryTakeZone(ref ReadOnlySpan<char> time, out long? offset)
    {
        offset = null;
        if (time.IndexOfAny('+', '-') is >= 0 and int sign)
        {
            ReadOnlySpan<char> zone = time[(sign + 1)..];
            long hours = DurationText.TakeWhole(ref zone, 2);
            zone = zone.TrimStart(':');
            long minutes = zone.IsEmpty ? 0 : DurationText.TakeWhole(ref zone, 2);
            if (hours is < 0 or > 14 || minutes is < 0 or > 59 || !zone.IsEmpty)
                return false;
            offset = (time[sign] == '-' ? -1 : 1) * (60 * hours + minutes) * TimeSpan.TicksPerMinute;
            time = time[..sign].TrimEnd();
        }
        int name = time is [.., 'Z'] ? 1 : time is [.., 'U', 'T', 'C'] or [.., 'G', 'M', 'T'] ? 3 : 0;
        offset ??= name > 0 ? 0 : null;
        time = time[..^name].TrimEnd();
        return true;
    }

    private static bool TryParseDay(ReadOnlySpan<char> text, out DateText date)
    {
        date = default;
        Span<int> fields = stackalloc int[3], digits = stackalloc int[3];
        (int count, int month, bool isWeek) = (0, 0, false);
        for (ReadOnlySpan<char> rest = text; !rest.IsEmpty; rest = rest.TrimStart(" -/.,年月日"))
        {
            int before = rest.Length;
            if (count < 3 && DurationText.TakeWhole(ref rest, 5) is >= 0 and long number)
            {
                (fields[count], digits[count]) = ((int)number, before - rest.Length);
                count++;
                continue;
            }
            ReadOnlySpan<char> word = DurationText.TakeWord(ref rest);
            if (month == 0 && Find(word, Months) is > 0 and int named)
                month = named;
            else if (word is "W" && count == 1)
                isWeek = true;
            else if (Find(word, Weekdays) == 0 && !(count > 0 && word is "st" or "nd" or "rd" or "th"))
                return false;
        }

        DateText? found =
            isWeek ? (digits[..count] is [4, 2] or [4, 2, 1] ? FromWeek(fields[0], fields[1], count == 3 ? fields[2] : 1) : null)
            : month > 0 ? FromMonthName(month, fields, digits[..count])
            : FromNumbers(text, fields, digits[..count]);
        date = found.GetValueOrDefault();
        return found is not null;
    }

    private static DateText? FromMonthName(int month, ReadOnlySpan<int> fields, ReadOnlySpan<int> digits) => digits switch
    {
        [4] => new DateText(fields[0], month, 1),
        [4, <= 2] => new DateText(fields[0], month, fields[1]),
        [<= 2, 2 or 4] => new DateText(fields[1], month, fields[0]) { HasShortYear = digits[1] == 2 },
        _ => null,
    };

    private static DateText? FromNumbers(ReadOnlySpan<char> text, ReadOnlySpan<int> fields, ReadOnlySpan<int> digits) =>
        digits switch
        {
            [4, 2] when text is [_, _, _, _, '-' or '/', _, _] => new DateText(fields[0], fields[1], 1),
            [4, <= 2, <= 2] when IsPunctuated(text) => new DateText(fields[0], fields[1], fields[2]),
            [<= 2, <= 2, 2 or 4] when IsPunctuated(text) => new DateText(fields[0], fields[1], fields[2])
            {
                NeedsOrder = true,
                HasShortYear = digits[2] == 2,
                IsDotted = text.Contains('.'),
            },
            _ => null,
        };

    // Without this, three numbers that a wrong separator left in one cell would pass for a date.
    private static bool IsPunctuated(ReadOnlySpan<char> text) =>
        text.Contains('年') || ((text.Count('-'), text.Count('/'), text.Count('.')) is (2, 0, 0) or (0, 2, 0) or (0, 0, 2 or 3)
            && text.TrimStart("MTWFSadehinorstuy, ").IndexOf(',') < 0);

    private static DateText? FromWeek(int year, int week, int weekday)
    {
        if (year is < 100 or > 9998 || week < 1 || week > ISOWeek.GetWeeksInYear(year) || weekday is < 1 or > 7)
            return null;
        DateTime day = ISOWeek.ToDateTime(year, week, DayOfWeek.Monday).AddDays(weekday - 1);
        return new DateText(day.Year, day.Month, day.Day);
    }

    /// <summary>The place, from 1, of the name that the word is or abbreviates; else 0.</summary>
    private static int Find(ReadOnlySpan<char> word, string[] names)
    {
        for (int i = 0; i < names.Length && word.Length >= 3; i++)
        {
            if (names[i].AsSpan().StartsWith(word, StringComparison.OrdinalIgnoreCase))
                return i + 1;
        }
        return 0;
    }
}
