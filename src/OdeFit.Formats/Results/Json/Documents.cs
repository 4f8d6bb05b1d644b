using System.Text.Json;
using System.Text.Json.Serialization;

namespace OdeFit.Formats.Results.Json;

// The JSON that docs/results.md describes. A member's name is its key, so none is ever renamed, and a new one needs a default.

internal sealed record FormatDocument(int Format);

internal sealed record WarningEntry(string Code, string Message)
{
    public static WarningEntry[] Of(IEnumerable<FitWarning> warnings) =>
        [.. warnings.Select(each => new WarningEntry(each.Code, each.Message))];

    public static FitWarning[] Read(WarningEntry[] entries) =>
        Array.ConvertAll(entries, each => new FitWarning(each.Code, each.Message));
}

/// <summary>result.json.</summary>
internal sealed record ResultDocument(
    int Format, string Method, string Status, OrderedDictionary<string, EstimateEntry> Parameters, ExperimentEntry[] Experiments,
    OrderedDictionary<string, ObservableEntry> Observables, double? Rss, double? LogLikelihood, double? Aic, double? Bic,
    OrderedDictionary<string, OrderedDictionary<string, double?>>? Correlations, int Iterations, int? Starts, int? StartsAtBest,
    double? Fidelity, TimeEntry Time, WarningEntry[] Warnings, SecondsEntry Seconds,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    OrderedDictionary<string, EstimateEntry>? Derived = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] OrderedDictionary<string, RandomEntry>? Random = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] ChoiceEntry[]? Rows = null);

internal sealed record RandomEntry(EstimateEntry Sd, OrderedDictionary<string, EstimateEntry> Correlations, double? Shrinkage)
{
    public static RandomEntry Of(RandomEffect effect) =>
        new(EstimateEntry.Of(effect.StandardDeviation), effect.Correlations.Map((_, each) => EstimateEntry.Of(each)),
            effect.Shrinkage);
}

internal sealed record EstimateEntry(
    double Value, double? Stderr, double? Lower, double? Upper, bool? Identifiable,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)] bool Fixed = false,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Reason = null)
{
    /// <summary>A method's further figures, such as R-hat.</summary>
    [JsonExtensionData]
    public Dictionary<string, JsonElement>? Diagnostics { get; set; }

    public static EstimateEntry Of(Estimate estimate) => new(
        estimate.Value, estimate.StandardError, estimate.Lower, estimate.Upper, estimate.IsIdentifiable, estimate.IsFixed,
        estimate.Reason);

    public static OrderedDictionary<string, Estimate> Read(OrderedDictionary<string, EstimateEntry>? entries) =>
        entries?.Map((_, entry) => entry.Read()) ?? [];

    public Estimate Read() => new(Value)
    {
        StandardError = Stderr,
        Lower = Lower,
        Upper = Upper,
        IsIdentifiable = Identifiable,
        IsFixed = Fixed,
        Reason = Reason,
    };
}

internal sealed record ExperimentEntry(
    string Name, double Start, OrderedDictionary<string, EstimateEntry> Initial,
    OrderedDictionary<string, EstimateEntry> Parameters,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    OrderedDictionary<string, EstimateEntry>? Derived = null);

internal sealed record ObservableEntry(int Count, double? Rss, double? Sigma);

internal sealed record TimeEntry(string Column, string? Origin, double? UnitSeconds);

internal sealed record SecondsEntry(double Read, double Compile, double Fit);

/// <summary>profile.json.</summary>
internal sealed record ProfileDocument(
    int Format, double Threshold, OrderedDictionary<string, ProfileEntry> Parameters,
    OrderedDictionary<string, double>? BetterFit,
    WarningEntry[] Warnings,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    OrderedDictionary<string, ProfileEntry>? Derived = null);

internal sealed record ProfileEntry(
    double Value, double? Lower, double? Upper, string LowerEnd, string UpperEnd, bool LogScale, ProfilePointEntry[] Points,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] double? Threshold = null);

internal sealed record ProfilePointEntry(double Value, double Drop);

/// <summary>bootstrap.json.</summary>
internal sealed record BootstrapDocument(
    int Format, int Samples, int Failures, int Seed, OrderedDictionary<string, EstimateEntry> Parameters,
    WarningEntry[] Warnings,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    OrderedDictionary<string, EstimateEntry>? Derived = null);

/// <summary>What <c>compare</c> prints.</summary>
internal sealed record ComparisonDocument(RankEntry[] Fits);

internal sealed record RankEntry(
    string Folder, int Estimated, double? LogLikelihood, double? Aic, double? Bic, double AicDifference, double BicDifference,
    double Weight);

/// <summary>What <c>simulate</c> prints for a PEtab problem.</summary>
internal sealed record PetabSimulationDocument(
    double LogLikelihood, double Chi2, double[] Simulations,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] double? LogPrior = null);

internal sealed record ChoiceEntry(string Kind, string Value, int RowsLeftOut)
{
    public static ChoiceEntry[]? Of(Data.RowChoice choice) =>
        choice.Steps.Count == 0 ? null
            : [.. choice.Steps.Select(step => new ChoiceEntry(step.Kind, step.Text, step.RowsLeftOut))];
}

/// <summary>validation.json.</summary>
internal sealed record ValidationDocument(
    int Format, string Status, double? LogLikelihood, OrderedDictionary<string, ScoreEntry> Observables,
    OrderedDictionary<string, double> Estimated, WarningEntry[] Warnings);

internal sealed record ScoreEntry(int Count, double? Rmse, double? FitPercent, double? Coverage);

/// <summary>groups.json.</summary>
internal sealed record GroupsDocument(
    int Format, string By, string Reference, OrderedDictionary<string, OrderedDictionary<string, MeanEntry>> Groups,
    OrderedDictionary<string, OrderedDictionary<string, MeanEntry>> Differences);

internal sealed record MeanEntry(int Count, double Mean, double? Lower, double? Upper);

/// <summary>stored/figures.json: what the user last asked the report to draw.</summary>
internal sealed record FiguresDocument(string[] Log, string? By, string[] Show);
