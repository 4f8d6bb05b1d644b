using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Serialization;
using OdeFit.Api;
using OdeFit.Data;
using OdeFit.Formats.Results.Json;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Jobs;

/// <summary>What a job is. Two runs share their finished pieces only if their manifests agree.</summary>
/// <param name="Kind">The command: batch, fit, profile, bootstrap or sample.</param>
/// <param name="Count">The number of pieces.</param>
/// <param name="Digests">A digest of each thing that the pieces depend on, under the words that a message uses for it.</param>
internal sealed record JobManifest(string Kind, int Count, SortedDictionary<string, string> Digests)
{
    public const string Release = "the release of OdeFit";

    /// <summary>A batch's columns, or the parameters that were named for a profile.</summary>
    public string[]? Names { get; init; }

    /// <summary>The headers of a batch's labels.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string[]? Labels { get; init; }

    /// <summary>
    /// The one of them that its groups are compared by. The pieces do not depend on this, nor on the reference.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? By { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Reference { get; init; }

    public int Seed { get; init; }

    /// <summary>A posterior's options, but for its threads and its time.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public PosteriorOptions? Sampling { get; init; }

    public static SortedDictionary<string, string> DigestsOf(Model model, Dataset data, FitOptions options) => new()
    {
        ["the model"] =
            Digest([model.Text.Replace("\r", "", StringComparison.Ordinal), .. model.Estimated.Order(StringComparer.Ordinal)]),
        ["the data"] = data.Source is { } source
            ? Digest(source.Files.SelectMany(file => (string[])[file.Key, file.Value]))
            : Digest(data),
        ["the options"] = Digest([JsonText.Of(StoredOptions.Write(options with
        {
            Guess = new SortedDictionary<string, double>(options.Guess.ToDictionary(), StringComparer.Ordinal),
            Fixed = new SortedDictionary<string, double>(options.Fixed.ToDictionary(), StringComparer.Ordinal),
        }), ExactJson.Default.OptionsEntry)]),
        [Release] = Provenance.ThisVersion,
    };

    public static SortedDictionary<string, string> DigestsOf(FitResult stored, IEnumerable<string> options) => new()
    {
        ["the fit"] = $"{stored.Provenance.StoredChecksum}",
        ["the options"] = Digest(options),
        [Release] = Provenance.ThisVersion,
    };

    public static string Digest(IEnumerable<string> texts)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (string text in texts)
            Add(hash, text);
        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    /// <summary>The name of the job's own folder.</summary>
    public string FolderName() => $"{Kind}-{Digest(Digests.Values.Order(StringComparer.Ordinal))[..16]}";

    public IEnumerable<string> ChangesSince(JobManifest earlier) =>
        Digests.Where(each => earlier.Digests.GetValueOrDefault(each.Key) != each.Value).Select(each => each.Key);

    /// <summary>Of the numbers as they were read, so that a file may be moved, or saved again in another dialect.</summary>
    private static string Digest(Dataset data)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        Add(hash, $"{data.Axis.Origin?.Ticks} {data.Axis.Unit?.Ticks} {string.Join(',', data.ColumnMap)}");
        foreach (DataExperiment experiment in data.Experiments)
        {
            Add(hash, experiment.Name);
            foreach (Table table in experiment.Tables)
            {
                Add(hash, table.Times);
                if (table.Records is { } records)
                    Add(hash, $"{records}");
                foreach (Column column in table.Columns)
                {
                    Add(hash, $"{column.Name} {column.Fault is null} {string.Join('\n', column.Labels ?? [])}");
                    Add(hash, column.Values);
                    Add(hash, column.Censoring ?? []);
                }
            }
        }
        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    private static void Add(IncrementalHash hash, string text) => Add(hash, Encoding.UTF8.GetBytes(text));

    private static void Add<T>(IncrementalHash hash, T[] values)
        where T : struct
    {
        hash.AppendData(BitConverter.GetBytes(values.Length));
        hash.AppendData(MemoryMarshal.AsBytes(values.AsSpan()));
    }
}
