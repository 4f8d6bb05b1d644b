using System.Globalization;
using System.Text.Json;
using OdeFit.Formats.Results.Stored;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Results;

/// <summary>The files that profiles and bootstraps add to a result folder.</summary>
internal static class StoredIntervals
{
    public const string ProfileName = "profile.json", BootstrapName = "bootstrap.json", SamplesName = "bootstrap.csv";

    private static readonly Words<IntervalEnd> Ends = new(
        (IntervalEnd.Closed, "closed"), (IntervalEnd.Bound, "bound"),
        (IntervalEnd.Open, "open"), (IntervalEnd.Unknown, "unknown"));

    public static string ToText(ProfileResult result) => ResultJson.Text(json =>
    {
        json.WriteNumber("format", ResultJson.Format);
        json.WriteNumber("threshold", result.Threshold);
        WriteNamed(json, result.Parameters, profile =>
        {
            json.WriteFinite("value", profile.Value);
            json.WriteFinite("lower", profile.Lower);
            json.WriteFinite("upper", profile.Upper);
            json.WriteString("lowerEnd", Ends.Of(profile.LowerEnd));
            json.WriteString("upperEnd", Ends.Of(profile.UpperEnd));
            json.WriteBoolean("logScale", profile.IsLogScale);
            json.WriteObjects("points", profile.Points, point =>
            {
                json.WriteExact("value", point.Value);
                json.WriteExact("drop", point.Drop);
            });
        });
        if (result.BetterFit is null)
            json.WriteNull("betterFit");
        else
            json.WriteNumbers("betterFit", result.BetterFit);
        json.WriteWarnings(result.Warnings);
    });

    public static string ToText(BootstrapResult result, int seed) => ResultJson.Text(json =>
    {
        json.WriteNumber("format", ResultJson.Format);
        json.WriteNumber("samples", Converged(result) + result.Failures);
        json.WriteNumber("failures", result.Failures);
        json.WriteNumber("seed", seed);
        WriteNamed(json, result.Parameters, estimate =>
        {
            json.WriteFinite("value", estimate.Value);
            json.WriteFinite("stderr", estimate.StandardError);
            json.WriteFinite("lower", estimate.Lower);
            json.WriteFinite("upper", estimate.Upper);
            json.WriteBoolean("identifiable", estimate.IsIdentifiable == true);
        });
        json.WriteWarnings(result.Warnings);
    });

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
                csv.Number(column[row]);
            csv.EndRow();
        }
    }

    /// <summary>Null if the folder has none.</summary>
    public static ProfileResult? ReadProfiles(string folder) => Read(folder, ProfileName, "profile", root => new ProfileResult
    {
        Threshold = root.Number("threshold"),
        Parameters = ReadNamed(root, (stored, _) => new Profile
        {
            Value = stored.Number("value"),
            Lower = stored.OptionalNumber("lower"),
            Upper = stored.OptionalNumber("upper"),
            LowerEnd = Ends.Parse(stored.Text("lowerEnd")),
            UpperEnd = Ends.Parse(stored.Text("upperEnd")),
            IsLogScale = stored.Field("logScale").GetBoolean(),
            Points = [.. stored.Items("points").Select(point => (point.Number("value"), point.Number("drop")))],
        }),
        BetterFit = root.Entries("betterFit") is [_, ..] better
            ? better.ToDictionary(each => each.Name, each => each.Value.AsNumber())
            : null,
        Warnings = ReportedFit.ReadWarnings(root),
    });

    /// <summary>Null if the folder has none.</summary>
    public static BootstrapResult? ReadBootstrap(string folder) => Read(folder, BootstrapName, "bootstrap", root =>
    {
        int failures = root.Field("failures").GetInt32();
        string[][] rows =
        [
            .. (ResultFolder.ReadAdded(folder, SamplesName) ?? "").Split('\n', StringSplitOptions.RemoveEmptyEntries).Skip(1)
                .TakeLast(root.Field("samples").GetInt32() - failures).Select(line => line.Split(',')),
        ];
        return new BootstrapResult
        {
            Failures = failures,
            Parameters = ReadNamed(root, (stored, _) => new Estimate(stored.Number("value"))
            {
                StandardError = stored.OptionalNumber("stderr"),
                Lower = stored.OptionalNumber("lower"),
                Upper = stored.OptionalNumber("upper"),
                IsIdentifiable = stored.Field("identifiable").GetBoolean(),
            }),
            Draws = ReadNamed<IReadOnlyList<double>>(root, (_, column) =>
                Array.ConvertAll(rows, row => double.Parse(row[column], CultureInfo.InvariantCulture))),
            Warnings = ReportedFit.ReadWarnings(root),
        };
    });

    private static int Converged(BootstrapResult result) => result.Draws.Values.FirstOrDefault()?.Count ?? 0;

    private static void WriteNamed<T>(Utf8JsonWriter json, IReadOnlyDictionary<string, T> items, Action<T> write) =>
        json.WriteObject("parameters", () =>
        {
            foreach ((string name, T item) in items)
                json.WriteObject(name, () => write(item));
        });

    private static OrderedDictionary<string, T> ReadNamed<T>(JsonElement root, Func<JsonElement, int, T> read) =>
        new(root.Entries("parameters").Select((entry, index) => KeyValuePair.Create(entry.Name, read(entry.Value, index))));

    private static T? Read<T>(string folder, string name, string command, Func<JsonElement, T> read)
        where T : class
    {
        try
        {
            using JsonDocument? document = ResultFolder.ReadAdded(folder, name) is { } text ? JsonDocument.Parse(text) : null;
            return document is null ? null : read(document.RootElement);
        }
        catch (Exception fault) when (ResultFolder.IsDamage(fault))
        {
            throw new OdeFitException(
                $"The {command} in {folder} is damaged. Delete {name}, or run odefit {command} again.", fault);
        }
    }
}
