using System.Text.Json.Serialization;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Json;

namespace OdeFit.Formats.Results;

/// <summary>discovery.json, as docs/discovery.md describes it.</summary>
internal sealed record DiscoveryDocument(
    int Format, string Status, CandidateEntry[] Candidates,
    OrderedDictionary<string, OrderedDictionary<string, double>> Probabilities, string Model,
    OrderedDictionary<string, OrderedDictionary<string, string>> Coefficients,
    OrderedDictionary<string, EstimateEntry> Parameters, string[] Library, int Starts, int StartsAtBest, WarningEntry[] Warnings,
    double Seconds);

internal sealed record CandidateEntry(double Weight, OrderedDictionary<string, OrderedDictionary<string, double>> Equations);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true, GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters = [typeof(FiniteNumberConverter)])]
[JsonSerializable(typeof(DiscoveryDocument))]
internal sealed partial class DiscoveredJson : JsonSerializerContext;

/// <summary>Writes and reads what a discovery adds to a result folder.</summary>
internal static class DiscoveryJson
{
    public const string Name = "discovery.json", ModelName = "discovered.ode";

    public static DiscoveryDocument DocumentOf(DiscoveryResult result) => new(
        ResultJson.Format, ResultJson.StatusName(result.Status),
        [.. result.Candidates.Select(each => new CandidateEntry(each.Weight, Ordered(each.Equations)))],
        Ordered(result.Probabilities), result.ModelText, Ordered(result.Coefficients),
        result.Fit.Parameters.Map((_, estimate) => EstimateEntry.Of(estimate)), [.. result.Library], result.Starts,
        result.StartsAtBest, WarningEntry.Of(result.Warnings), result.Seconds);

    public static string ToText(DiscoveryResult result) =>
        JsonText.Of(DocumentOf(result), DiscoveredJson.Default.DiscoveryDocument);

    public static OutputFile[] Files(DiscoveryResult result) =>
        [OutputFile.Text(Name, ToText(result)), OutputFile.Text(ModelName, result.ModelText) with { GivesWay = true }];

    /// <summary>Null for a result that no discovery wrote.</summary>
    /// <exception cref="OdeFitException">The file is damaged.</exception>
    public static DiscoveryDocument? Read(string folder)
    {
        try
        {
            return ResultFolder.ReadAdded(folder, Name) is { } text
                ? JsonText.Parse(text, DiscoveredJson.Default.DiscoveryDocument)
                : null;
        }
        catch (Exception fault) when (ResultFolder.IsDamage(fault))
        {
            throw new OdeFitException($"{Path.Combine(folder, Name)} is damaged. Delete it, and draw the report again.", fault);
        }
    }

    private static OrderedDictionary<string, OrderedDictionary<string, T>> Ordered<T>(
        IReadOnlyDictionary<string, IReadOnlyDictionary<string, T>> states) =>
        states.Map((_, terms) => terms.Map((_, value) => value));
}
