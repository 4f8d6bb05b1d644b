using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Time;

/// <summary>How surely a header names the time column, surest first.</summary>
internal enum TimeRank
{
    /// <summary>"t", "Time (h)".</summary>
    Certain,

    /// <summary>"day", "date", "hours post infection".</summary>
    Likely,

    /// <summary>"T", "h": as often a temperature or a height.</summary>
    Possible,
    None,
}

/// <summary>What a header says about time.</summary>
internal static class TimeNames
{
    private static readonly string[] Time =
        ["time", "times", "zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "时间", "時間"];

    private static readonly string[] Dates = ["date", "dates", "datetime", "timestamp", "datum", "fecha", "日期"];

    private static readonly string[] Related =
    [
        "elapsed", "timepoint", "hpi", "dpi", "tage", "jahr", "stunde", "stunden", "uhrzeit", "jour", "année",
        "día", "año",
    ];

    private static readonly string[] Fillers =
        ["in", "of", "point", "stamp", "sample", "sampling", "study", "relative", "local", "utc", "hh", "mm", "ss"];

    public static TimeRank Rank(ReadOnlySpan<char> header)
    {
        if (header.Length > 80)
            return TimeRank.None;
        string[] words = Words(ColumnNames.WithoutUnit(UnicodeForm.Composed(header.ToString())));
        if (words.Length == 0)
            return TimeRank.None;

        bool onlyUnitsFollow = Array.TrueForAll(words[1..], word => word == "in" || IsUnit(word));
        if (onlyUnitsFollow
            && (words[0] == "t" || CellText.IsOneOf(words[0], Time) || (words[0] == "T" && UnitOf(header) is not null)))
            return TimeRank.Certain;
        if (IsTimeWord(words[0]) && words is [_, "since" or "post" or "after" or "from", ..])
            return TimeRank.Likely;
        if (Array.Exists(words, IsTimeWord)
            && Array.TrueForAll(words, word => IsTimeWord(word) || CellText.IsOneOf(word, Fillers) || IsUnit(word)))
            return TimeRank.Likely;
        return words is ["T" or "s" or "h" or "d" or "min" or "ms"] ? TimeRank.Possible : TimeRank.None;
    }

    /// <summary>Whether the headers are like "time" and "time.1", or "t1" and "t2".</summary>
    public static bool AreSiblings(string header, string other)
    {
        if (Words(header) is not [string word, ..] || Words(other) is not { Length: 1 or 2 } words
            || Rank(other) != TimeRank.None)
            return false;
        char[] digits = "0123456789".ToCharArray();
        string stem = word.TrimEnd(digits);

        // Beside a plain t, t1 and t2 are more likely temperatures.
        return stem.Equals(words[0].TrimEnd(digits), StringComparison.OrdinalIgnoreCase)
            && (CellText.IsOneOf(stem, Time)
            || (stem == "t" && (header != "t" || other.StartsWith("t.", StringComparison.Ordinal))));
    }

    public static bool NamesDates(string header) => Array.Exists(Words(header), word => CellText.IsOneOf(word, Dates));

    /// <summary>The unit in "Time (min)", "t_s" or "days"; null if there is none, or more than one.</summary>
    public static TimeSpan? UnitOf(ReadOnlySpan<char> header)
    {
        string[] words = Words(header.ToString());
        string[] units = Array.FindAll(words, IsUnit);
        bool isScaled = Array.Exists(words, word => char.IsAsciiDigit(word[0]));
        return units.Length == 1 && !isScaled ? TimeUnits.Parse(units[0]) : null;
    }

    private static bool IsUnit(string word) => TimeUnits.Parse(word) is not null;

    private static bool IsTimeWord(string word) =>
        CellText.IsOneOf(word, Time) || CellText.IsOneOf(word, Dates) || CellText.IsOneOf(word, Related)
        || (word.Length > 1 && !CellText.IsOneOf(word, ["min", "ms"]) && IsUnit(word));

    /// <summary>Splits "ElapsedTime_min" into "Elapsed", "Time" and "min".</summary>
    private static string[] Words(string header)
    {
        var words = new List<string>();
        for (int start = 0, end = 0; end <= header.Length; end++)
        {
            bool isGap = end == header.Length || !char.IsLetterOrDigit(header[end]);
            if (!isGap && !(end > 0 && char.IsUpper(header[end]) && char.IsLower(header[end - 1])))
                continue;
            if (end > start)
                words.Add(header[start..end]);
            start = isGap ? end + 1 : end;
        }
        return [.. words];
    }
}
