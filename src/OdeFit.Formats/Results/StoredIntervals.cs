using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results.Json;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Results;

/// <summary>The files that profiles and bootstraps add to a result folder.</summary>
internal static class StoredIntervals
{
    public const string ProfileName = "profile.json", BootstrapName = "bootstrap.json", SamplesName = "bootstrap.csv";

    private static readonly Words<IntervalEnd> Ends = new(
        (IntervalEnd.Closed, "closed"), (IntervalEnd.Bound, "bound"),
        (IntervalEnd.Open, "open"), (IntervalEnd.Unknown, "unknown"));

    public static string ToText(ProfileResult result) => JsonText.Of(
        new ProfileDocument(
            ResultJson.Format, result.Threshold, result.Parameters.Map(EntryOf),
            result.BetterFit is null ? null : new(result.BetterFit), WarningEntry.Of(result.Warnings),
            result.Derived.Count == 0 ? null : result.Derived.Map(EntryOf)),
        ExactJson.Default.ProfileDocument);

    public static string ToText(BootstrapResult result, int seed) => JsonText.Of(
        new BootstrapDocument(
            ResultJson.Format, Converged(result) + result.Failures, result.Failures, seed,
            result.Parameters.Map((_, estimate) => EstimateEntry.Of(estimate)), WarningEntry.Of(result.Warnings),
            result.Derived.Count == 0 ? null : result.Derived.Map((_, estimate) => EstimateEntry.Of(estimate))),
        ReportedJson.Default.BootstrapDocument);

    /// <summary>A column for each name, and a row for each sample whose fit converged.</summary>
    public static void WriteSamples(TextWriter output, BootstrapResult result)
    {
        var csv = new CsvWriter(output);
        foreach (string name in result.Draws.Keys)
            csv.Text(name);
        csv.EndRow();
        for (int row = 0, count = Converged(result); row < count; row++)
        {
            foreach (IReadOnlyList<double> column in result.Draws.Values)
            {
                if (double.IsNaN(column[row]))
                    csv.Empty();
                else
                    csv.Number(column[row]);
            }
            csv.EndRow();
        }
    }

    /// <summary>A row for each point of each profile, with the fall in log-likelihood there.</summary>
    public static void WritePoints(TableWriter table, ProfileResult result)
    {
        table.Row("name", "value", "drop");
        foreach ((string name, Profile profile) in result.Parameters.Concat(result.Derived))
        {
            foreach ((double value, double drop) in profile.Points)
            {
                table.Text(name);
                table.Number(value);
                table.Number(drop);
                table.EndRow();
            }
        }
    }

    /// <summary>Null if the folder has none.</summary>
    public static ProfileResult? ReadProfiles(string folder) => Read(folder, ProfileName, "profile", text =>
    {
        ProfileDocument stored = JsonText.Parse(text, ExactJson.Default.ProfileDocument);
        return new ProfileResult
        {
            Threshold = stored.Threshold,
            Parameters = stored.Parameters.Map(ProfileOf),
            Derived = stored.Derived?.Map(ProfileOf) ?? [],
            BetterFit = stored.BetterFit,
            Warnings = WarningEntry.Read(stored.Warnings),
        };
    });

    /// <summary>Null if the folder has none.</summary>
    public static BootstrapResult? ReadBootstrap(string folder) => Read(folder, BootstrapName, "bootstrap", text =>
    {
        BootstrapDocument stored = JsonText.Parse(text, ReportedJson.Default.BootstrapDocument);
        string[][] rows =
        [
            .. (ResultFolder.ReadAdded(folder, SamplesName) ?? "").Split('\n', StringSplitOptions.RemoveEmptyEntries).Skip(1)
                .TakeLast(stored.Samples - stored.Failures).Select(line => line.Split(',')),
        ];
        IReadOnlyList<double> Column(int index) =>
            Array.ConvertAll(rows, row =>
                string.IsNullOrWhiteSpace(row[index]) ? double.NaN : double.Parse(row[index], CultureInfo.InvariantCulture));
        IEnumerable<string> names = stored.Parameters.Concat(stored.Derived ?? []).Select(each => each.Key);
        return new BootstrapResult
        {
            Failures = stored.Failures,
            Parameters = EstimateEntry.Read(stored.Parameters),
            Derived = EstimateEntry.Read(stored.Derived),
            Draws = new OrderedDictionary<string, IReadOnlyList<double>>(
                names.Select((name, index) => KeyValuePair.Create(name, Column(index)))),
            Warnings = WarningEntry.Read(stored.Warnings),
        };
    });

    private static ProfileEntry EntryOf(string name, Profile profile) => new(
        profile.Value, profile.Lower, profile.Upper, Ends.Of(profile.LowerEnd), Ends.Of(profile.UpperEnd), profile.IsLogScale,
        [.. profile.Points.Select(point => new ProfilePointEntry(point.Value, point.Drop))], profile.Threshold);

    private static Profile ProfileOf(string name, ProfileEntry entry) => new()
    {
        Value = entry.Value,
        Lower = entry.Lower,
        Upper = entry.Upper,
        LowerEnd = Ends.Parse(entry.LowerEnd),
        UpperEnd = Ends.Parse(entry.UpperEnd),
        IsLogScale = entry.LogScale,
        Threshold = entry.Threshold,
        Points = [.. entry.Points.Select(point => (point.Value, point.Drop))],
    };

    private static int Converged(BootstrapResult result) => result.Draws.Values.FirstOrDefault()?.Count ?? 0;

    /// <summary>Reads a file that a command has added; null if there is none.</summary>
    public static T? Read<T>(string folder, string name, string command, Func<string, T> read)
        where T : class
    {
        try
        {
            return ResultFolder.ReadAdded(folder, name) is { } text ? read(text) : null;
        }
        catch (Exception fault) when (ResultFolder.IsDamage(fault))
        {
            throw new OdeFitException(
                $"The {command} in {folder} is damaged. Delete {name}, or run {Setting.JobCommand(command)} again.", fault);
        }
    }
}
