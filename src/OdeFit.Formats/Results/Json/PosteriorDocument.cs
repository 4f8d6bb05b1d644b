using System.Text.Json.Serialization;

namespace OdeFit.Formats.Results.Json;

/// <summary>posterior.json, which docs/posterior.md describes.</summary>
internal sealed record PosteriorDocument(
    int Format, bool Converged, int Chains, int Draws, int Seed, int Divergences, long Gradients, double RelativeTolerance,
    OrderedDictionary<string, PosteriorEntry> Parameters, OrderedDictionary<string, PosteriorEntry> Derived,
    WarningEntry[] Warnings,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    OrderedDictionary<string, PosteriorEntry>? Subjects = null);

internal sealed record PosteriorEntry(
    double Mean, double Sd, double Median, double Lower, double Upper, double? Rhat, double? Ess, double? TailEss)
{
    public static PosteriorEntry Of(string _, PosteriorEstimate each) =>
        new(each.Mean, each.StandardDeviation, each.Median, each.Lower, each.Upper, each.RHat, each.BulkEss, each.TailEss);

    public static PosteriorEstimate Read(string _, PosteriorEntry each) => new()
    {
        Mean = each.Mean,
        StandardDeviation = each.Sd,
        Median = each.Median,
        Lower = each.Lower,
        Upper = each.Upper,
        RHat = each.Rhat,
        BulkEss = each.Ess,
        TailEss = each.TailEss,
    };
}
