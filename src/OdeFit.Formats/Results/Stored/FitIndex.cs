using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace OdeFit.Formats.Results.Stored;

// stored/fit.json. A member's name is its key, so none is ever renamed, and a new one needs a default. What is null is left
// out where the record says so. Arrays are written in the order of the members.

internal sealed record FitIndex(
    string Version, string? Command, uint ResultChecksum, string Kind, OrderedDictionary<string, uint> Sources,
    string[] Estimated,
    OptionsEntry Options, DataEntry Data, SolutionEntry Solution);

/// <summary>Where an array lies in stored/arrays.bin.</summary>
internal sealed record ArrayEntry(long At, int Count, uint Checksum);

internal sealed record NamedArrayEntry(string Name, ArrayEntry Values);

/// <summary>A value for each unknown; or, if some are listed by their places, for those alone.</summary>
internal sealed record VectorEntry(ArrayEntry Values, [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? Unknowns = null);

internal sealed record OptionsEntry(
    string Method, JsonObject Settings, OrderedDictionary<string, double> Guess, OrderedDictionary<string, double> Fixed,
    int Seed,
    int? MaxIterations, double? TimeLimitSeconds, double? RelativeTolerance, double? AbsoluteTolerance, bool TraceEveryIteration,
    [property: JsonIgnore(Condition = Omit.Null)] int? Quadrature = null);

internal sealed record DataEntry(
    string TimeColumn, string? TimeOrigin, string? TimeUnit, Dictionary<string, string> Map, DataExperimentEntry[] Experiments,
    [property: JsonIgnore(Condition = Omit.Null)] Json.ChoiceEntry[]? Choice = null,
    [property: JsonIgnore(Condition = Omit.Null)] DataExperimentEntry[]? Omitted = null,
    [property: JsonIgnore(Condition = Omit.Null)] string? WrittenTimeUnit = null);

/// <summary>Where rows were left out, the whole table follows, with a byte for each of its rows: 1 if it was kept.</summary>
internal sealed record DataExperimentEntry(
    string Name, TableEntry Rows, TableEntry[] SideTables, [property: JsonIgnore(Condition = Omit.Null)] TableEntry? Whole = null,
    [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? Kept = null);

internal sealed record TableEntry(
    string Source, ArrayEntry Times, [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? Lines = null,
    ColumnEntry[]? Columns = null);

internal sealed record ColumnEntry(
    string Name,
    ArrayEntry Values,
    [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? Censoring = null,
    [property: JsonIgnore(Condition = Omit.Null)] string? Fault = null,
    [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? LabelOfRow = null,
    [property: JsonIgnore(Condition = Omit.Null)] string[]? Labels = null,
    [property: JsonIgnore(Condition = Omit.Null)] string? Unit = null,
    [property: JsonIgnore(Condition = Omit.Null)] bool? MayBeReplicate = null);

internal sealed record SolutionEntry(
    UnknownEntry[] Unknowns,
    StatesEntry[] Experiments,
    [property: JsonIgnore(Condition = Omit.Null)] OptimumEntry? Optimum = null,
    [property: JsonIgnore(Condition = Omit.Null)] CovarianceEntry? Covariance = null,
    VectorEntry[]? Rivals = null,
    StartEntry[]? Starts = null,
    [property: JsonIgnore(Condition = Omit.Null)] TraceEntry? Trace = null,
    NamedTraceEntry[]? Tables = null,
    FrameEntry[]? Frames = null,
    [property: JsonIgnore(Condition = Omit.Null)] VectorEntry[]? LesserOptima = null);

internal sealed record UnknownEntry(
    string Name,
    string Role,
    string? Group,
    double Value,
    [property: JsonIgnore(Condition = Omit.Null)] string? Standing = null,
    [property: JsonIgnore(Condition = Omit.Null)] double? Lower = null,
    [property: JsonIgnore(Condition = Omit.Null)] double? Upper = null,
    [property: JsonIgnore(Condition = Omit.Null)] OrderedDictionary<string, double>? Diagnostics = null);

internal sealed record StatesEntry(
    string Name,
    [property: JsonIgnore(Condition = Omit.Null)] NamedArrayEntry[]? States = null,
    [property: JsonIgnore(Condition = Omit.Null)] NamedArrayEntry[]? Predicted = null,
    [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? NodeTimes = null,
    [property: JsonIgnore(Condition = Omit.Null)] NamedArrayEntry[]? Nodes = null);

internal sealed record OptimumEntry(
    double Cost, string Ending, int Iterations, double RelativeTolerance, double? AbsoluteTolerance, double ToleranceFloor,
    double Stiffness, ArrayEntry Point, ArrayEntry TypicalSteps, OrderedDictionary<string, double> StateSizes);

internal sealed record CovarianceEntry(
    double DegreesOfFreedom,
    ArrayEntry Matrix,
    VectorEntry[] FlatDirections,
    [property: JsonIgnore(Condition = Omit.Null)] CovarianceEntry? Unheld = null,
    [property: JsonIgnore(Condition = Omit.Null)] NoiseGroupEntry[]? NoiseGroups = null,
    [property: JsonIgnore(Condition = Omit.Null)] PatternEntry? Pattern = null);

/// <summary>The layout of a covariance in blocks. The blocks' lists follow one another, with these counts.</summary>
internal sealed record PatternEntry(
    ArrayEntry Shared, ArrayEntry Own, ArrayEntry OwnCounts, ArrayEntry Links, ArrayEntry LinkCounts);

/// <summary>Unknowns are given by their places in the solution's list. Several parts follow one another.</summary>
internal sealed record NoiseGroupEntry(
    int Count, double DegreesOfFreedom, ArrayEntry Scales, ArrayEntry Unknowns, ArrayEntry Information,
    [property: JsonIgnore(Condition = Omit.Null)] ArrayEntry? PartSizes = null);

internal sealed record StartEntry(string Strategy, double LogPosterior, bool ReachedBest);

internal sealed record TraceEntry(string[] Columns, ArrayEntry Rows);

internal sealed record NamedTraceEntry(string Name, string[] Columns, ArrayEntry Rows);

internal sealed record FrameEntry(int Iteration, ArrayEntry Times, NamedArrayEntry[] States, NamedArrayEntry[] Predicted);

file static class Omit
{
    public const JsonIgnoreCondition Null = JsonIgnoreCondition.WhenWritingNull;
}
