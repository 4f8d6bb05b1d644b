using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Models;

namespace OdeFit.Formats.Petab;

/// <summary>What a cell puts in a parameter's place: the parameter with this id or, if there is none, the number.</summary>
internal readonly record struct Override(string? Id, double Number)
{
    public static Override None => new(null, double.NaN);

    public static Override Parse(string text) => SbmlXml.TryParseNumber(text) is { } number ? new(null, number) : new(text, 0);
}

/// <summary>One row of the observable table.</summary>
internal sealed class ObservableDefinition
{
    private static readonly string[] Kinds = ["observable", "noise"];

    private readonly string[][] _byKind;

    public ObservableDefinition(PetabRow row, int version)
    {
        (Row, Id) = (row, row.Required("observableId"));
        string noise = row.Choice(
            "noiseDistribution", version == 1 ? ["normal", "laplace"] : ["normal", "laplace", "log-normal", "log-laplace"]);
        Family = noise.EndsWith("normal", StringComparison.Ordinal) ? NoiseFamily.Normal : NoiseFamily.Laplace;
        Transformation = noise.StartsWith("log", StringComparison.Ordinal) ? "log"
            : row.Choice("observableTransformation", version == 1 ? ["lin", "log", "log10"] : ["lin"]);
        Tokens = [.. FormulaParser.Tokens($"{row["observableFormula"]} {row["noiseFormula"]}")];
        _byKind = Array.ConvertAll(Kinds, kind => version == 1 ? Numbered(kind) : List(row, $"{kind}Placeholders"));
        Placeholders = [.. _byKind.SelectMany(names => names)];
    }

    public PetabRow Row { get; }

    public string Id { get; }

    public string Transformation { get; }

    public NoiseFamily Family { get; }

    /// <summary>The names, numbers and signs in its two formulas.</summary>
    public HashSet<string> Tokens { get; }

    /// <summary>Those of the observable, then those of the noise.</summary>
    public string[] Placeholders { get; }

    /// <summary>What a measurement's row gives for each of the <see cref="Placeholders"/>.</summary>
    public Override[] OverridesIn(PetabRow measurement) => [.. Kinds.SelectMany((kind, index) =>
    {
        Override[] overrides = Array.ConvertAll(List(measurement, $"{kind}Parameters"), Override.Parse);
        if (overrides.Length != _byKind[index].Length)
        {
            string names = _byKind[index].Length == 0 ? "" : $": {Spelling.List(_byKind[index])}";
            throw measurement.Error($"{kind}Parameters has {overrides.Length} entries, but the formulas of '{Id}' have "
                + $"{_byKind[index].Length} placeholders{names}. Give one entry for each, with ';' between them.");
        }
        return overrides.All(each => double.IsFinite(each.Number))
            ? overrides
            : throw measurement.Error($"{kind}Parameters has an entry that is not finite. Give a number or a parameter's id.");
    })];

    private static string[] List(PetabRow row, string column) =>
        row.Optional(column)?.Split(';', StringSplitOptions.TrimEntries) ?? [];

    /// <summary>Version 1 numbers placeholders from 1 without gaps, so one that follows a gap is an unknown name.</summary>
    private string[] Numbered(string kind) =>
    [
        .. Enumerable.Range(1, Tokens.Count)
            .Select(number => string.Create(CultureInfo.InvariantCulture, $"{kind}Parameter{number}_{Id}"))
            .TakeWhile(Tokens.Contains),
    ];
}

/// <summary>One row of the measurement table. Its value is NaN if the cell is empty.</summary>
internal sealed class Measurement
{
    /// <param name="row">Its cells.</param>
    /// <param name="observables">By id.</param>
    /// <param name="condition">What its experiment runs under.</param>
    /// <param name="start">When that experiment starts.</param>
    public Measurement(
        PetabRow row, IReadOnlyDictionary<string, ObservableDefinition> observables, PetabRow condition, double start = 0)
    {
        (Row, Condition) = (row, condition);
        Observable = Find(row, "observableId", observables, "observable");
        Overrides = Observable.OverridesIn(row);
        Time = row.Number("time") is { } time && time >= start ? time + 0 : throw row.Error(
            FormattableString.Invariant($"time is '{row["time"]}'. Write a time from {start} on, or inf for the steady state."));
        Value = row.Number("measurement") ?? double.NaN;
        int noise = Array.IndexOf(Observable.Placeholders, Observable.Row["noiseFormula"]);
        if (noise >= 0 && Overrides[noise] is { Id: null, Number: <= 0 } && !double.IsNaN(Value))
            throw row.Error("the noise of this measurement is not above 0. Give a positive standard deviation.");
        if (double.IsInfinity(Value))
            throw row.Error("the measurement is infinite. Give a number, or remove the row.");
        if (Value <= 0 && Observable.Transformation != "lin")
        {
            throw row.Error($"the measurement {row["measurement"]} has no logarithm. "
                + $"Remove the row, or give '{Observable.Id}' noise on the linear scale.");
        }
    }

    public PetabRow Row { get; }

    public ObservableDefinition Observable { get; }

    public PetabRow Condition { get; }

    public PetabRow? Preequilibration { get; init; }

    public Override[] Overrides { get; }

    public double Time { get; }

    public double Value { get; }

    public static T Find<T>(PetabRow row, string column, IReadOnlyDictionary<string, T> known, string table) =>
        known.TryGetValue(row.Required(column), out T? found) ? found : throw row.Error(
            $"the {column} '{row[column]}' is not in the {table} table. "
                + $"{Spelling.Suggestion(row[column], known.Keys)}Add it, or correct the id.");
}
