using System.Globalization;
using System.Text.RegularExpressions;
using ExcelDataReader;
using OdeFit.Formats.Tables.Time;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>Tells dates from times in a workbook, which stores both as days and leaves the rest to the cell's format.</summary>
internal static partial class WorkbookValue
{
    private static readonly DateTime DayZero = new(1899, 12, 30);

    /// <summary>A number, or else text that the readers of dates and durations cannot mistake.</summary>
    public static object? Of(IExcelDataReader reader, int column) => reader.GetValue(column) switch
    {
        TimeSpan duration => Clock(duration),

        // A time with no date is stored as a date near the start of the workbook's calendar, in 1900 or 1904.
        DateTime { Year: <= 1904 } time when !ShowsDate(reader.GetNumberFormatString(column)) => Clock(SinceCalendarStart(time)),
        DateTime date => Wording.Date(date),
        string text when text.Contains(':') && IsoTime().Match(text) is { Success: true } iso =>
            FromIso(iso, reader.GetNumberFormatString(column) ?? "") ?? text,

        // The library does not know the built-in times of East Asian editions. The last four are dates in some of them.
        double days when reader.GetNumberFormatIndex(column) is var format
            && (format is 32 or 33 || (format is 34 or 35 or 55 or 56 && days < 1)) => Clock(TimeSpan.FromDays(days)),
        var other => other,
    };

    private static bool ShowsDate(string? format) => Literal().Replace(format ?? "", "").AsSpan().ContainsAny("yYdD");

    /// <summary>The parts of a format that show no field: quoted and escaped text, padding, and tags such as [Red].</summary>
    [GeneratedRegex(@"""[^""]*""|\[[^\]]*\]|[\\_*].")]
    private static partial Regex Literal();

    [GeneratedRegex(@"^(?:(?<date>\d{4}-\d\d-\d\d)T)?(?<time>\d\d:\d\d:\d\d(?:\.\d+)?)$")]
    private static partial Regex IsoTime();

    /// <summary>Strict Open XML stores times as ISO 8601 text, rounding errors and all. Null for a cell of plain text.</summary>
    private static string? FromIso(Match iso, string format)
    {
        if (format is "" or "General" or "@" || !DurationText.TryParseClock(iso.Groups["time"].Value, out Duration clock))
            return null;
        TimeSpan time = Rounded(new TimeSpan((long)clock.Ticks));
        if (!iso.Groups["date"].Success)
            return Clock(time);
        if (!DateTime.TryParse(iso.Groups["date"].Value, CultureInfo.InvariantCulture, out DateTime day))
            return null;
        if (ShowsDate(format) || day.Year > 1900)
            return Wording.Date(day + time);

        // Programs put a bare time of day on either of the last two days of 1899.
        bool isElapsed = format.Contains("[h", StringComparison.OrdinalIgnoreCase);
        return Clock(isElapsed || day.Year == 1900 ? day - DayZero + time : time);
    }

    private static TimeSpan SinceCalendarStart(DateTime time)
    {
        if (time.Year >= 1903)
            return time - new DateTime(1904, 1, 1);

        // A negative number counts its days backwards, but its time of day forwards.
        if (time < DayZero.AddDays(1))
            return time.Date - DayZero - time.TimeOfDay;

        // The 1900 calendar counts a 29 February that never was.
        return time - DayZero.AddDays(time < new DateTime(1900, 3, 1) ? 1 : 0);
    }

    /// <summary>To the millisecond, as Excel keeps it: 13:00 is a fraction of a day that falls just short of 13 hours.</summary>
    private static TimeSpan Rounded(TimeSpan time) => TimeSpan.FromMilliseconds((long)Math.Round(time.TotalMilliseconds));

    private static string Clock(TimeSpan time)
    {
        TimeSpan length = Rounded(time).Duration();
        return string.Create(
            CultureInfo.InvariantCulture, $"{(time < TimeSpan.Zero ? "-" : "")}{(long)length.TotalHours}:{length:mm\\:ss\\.fff}");
    }
}
