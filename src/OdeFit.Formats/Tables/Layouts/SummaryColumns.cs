using System.Text.RegularExpressions;
using OdeFit.Data;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>Finds, by their headers, the columns of a wide table that describe other columns.</summary>
internal static partial class SummaryColumns
{
    // Words end where the case or the kind of character changes, as in G1sd, sdG1 and ControlSEM.
    private const string Edge = @"(?:(?<!\p{L})|(?!\p{L})|(?<=\p{Ll})(?=\p{Lu}))";

    private const string Deviations = @"st(?:andard|d)?[ ._]*(?:dev(?:iation)?|err(?:or)?)|s\.[de]\.(?:m\.)?|std|sd|sem|se"
        + "|sigma|σ|err(?:or)?|dev(?:iation)?|uncertainty|stabw";

    /// <summary>A standard deviation or a standard error.</summary>
    public static bool IsDeviation(string header) => Deviation().IsMatch(header);

    /// <summary>A deviation, another measure of spread, or the number of replicates.</summary>
    public static bool IsSpread(string header) =>
        IsDeviation(header) || OtherSpread().IsMatch(header) || ColumnNames.WithoutUnit(header) == "n";

    public static bool IsMean(string header) => Mean().IsMatch(header);

    /// <summary>
    /// For each of the <paramref name="series"/>, the column of its deviations: the one with its name, as G1_sd has that of G1;
    /// else, if there is one for each, the one in the same place.
    /// </summary>
    public static Dictionary<int, int> Pair(RawTable table, List<int> series, List<int> deviations)
    {
        string Stem(int column) => Ornament().Replace(Mean().Replace(Deviation().Replace(table.Name(column), ""), ""), "");
        ILookup<string, int> named = deviations.ToLookup(Stem, StringComparer.OrdinalIgnoreCase);
        Dictionary<int, int> pairs = series.Where(column => named[Stem(column)].Count() == 1)
            .ToDictionary(column => column, column => named[Stem(column)].First());
        return pairs.Count == 0 && series.Count == deviations.Count ? series.Zip(deviations).ToDictionary() : pairs;
    }

    [GeneratedRegex($@"{Edge}(?i:{Deviations}){Edge}|±|\+/-")]
    private static partial Regex Deviation();

    [GeneratedRegex($"{Edge}(?i:variance|cv|rsd|ci|iqr){Edge}")]
    private static partial Regex OtherSpread();

    [GeneratedRegex($"{Edge}(?i:mean|average|avg|median|mittelwert){Edge}")]
    private static partial Regex Mean();

    [GeneratedRegex(@"[\s_.()\[\]-]")]
    private static partial Regex Ornament();
}
