using System.Globalization;

namespace OdeFit.Formats.Tables.Time;

/// <summary>The names of units of time, as headers, cells and options spell them.</summary>
internal static class TimeUnits
{
    private static readonly string[] Plurals =
        ["milliseconds", "seconds", "minutes", "hours", "days", "weeks", "months", "years"];

    public static TimeSpan? Parse(ReadOnlySpan<char> name)
    {
        if (name.Length > 12)
            return null;
        Span<char> lower = stackalloc char[name.Length];
        name.ToLowerInvariant(lower);
        return lower switch
        {
            "ms" or "msec" or "millisecond" or "milliseconds" => TimeSpan.FromMilliseconds(1),
            "s" or "sec" or "secs" or "second" or "seconds" => TimeSpan.FromSeconds(1),
            "m" or "min" or "mins" or "minute" or "minutes" => TimeSpan.FromMinutes(1),
            "h" or "hr" or "hrs" or "hour" or "hours" => TimeSpan.FromHours(1),
            "d" or "day" or "days" => TimeSpan.FromDays(1),
            "w" or "wk" or "week" or "weeks" => TimeSpan.FromDays(7),
            "month" or "months" => TimeSpan.FromDays(365.25 / 12),
            "y" or "yr" or "yrs" or "year" or "years" => TimeSpan.FromDays(365.25),
            _ => null,
        };
    }

    public static string Describe(TimeSpan unit) =>
        Array.Find(Plurals, name => Parse(name) == unit)
        ?? string.Create(CultureInfo.InvariantCulture, $"units of {unit.TotalSeconds} s");
}
