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
    private static readonly string[] Kinds = ["observableParameter", "noiseParameter"];

    private readonly int[] _counts;

    public ObservableDefinition(PetabRow row)
    {
        (Row, Id) = (row, row.Required("observableId"));
        Transformation = row.Choice("observableTransformation", "lin", "log", "log10");
        Family = row.Choice("noiseDistribution", "normal", "laplace") == "normal" ? NoiseFamily.Normal : NoiseFamily.Laplace;
        HashSet<string> tokens = Tokens = [.. FormulaParser.Tokens($"{row["observableFormula"]} {row["noiseFormula"]}")];
        // Placeholders are numbered from 1 without gaps, so one that follows a gap is reported as an unknown name.
        string[][] byKind = [.. Kinds.Select(kind => Enumerable.Range(1, tokens.Count)
            .Select(number => string.Create(CultureInfo.InvariantCulture, $"{kind}{number}_{Id}")).TakeWhile(tokens.Contains)
            .ToArray())];
        (_counts, Placeholders) = ([.. byKind.Select(names => names.Length)], [.. byKind.SelectMany(names => names)]);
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
        string[] cells = measurement.Optional(kind + "s")?.Split(';', StringSplitOptions.TrimEntries) ?? [];
        Override[] overrides = Array.ConvertAll(cells, Override.Parse);
        if (cells.Length != _counts[index])
        {
            throw measurement.Error($"{kind}s has {cells.Length} entries, but the formulas of '{Id}' have {_counts[index]} "
                + $"placeholders {kind}1_{Id}, {kind}2_{Id} and so on. Give one entry for each, with ';' between them.");
        }
        return overrides.All(each => double.IsFinite(each.Number))
            ? overrides
            : throw measurement.Error($"{kind}s has an entry that is not finite. Give a number or a parameter's id.");
    })];
}

/// <summary>One row of the measurement table. Its value is NaN if the cell is empty.</summary>
internal sealed class Measurement
{
    public Measurement(
        PetabRow row,
        IReadOnlyDictionary<string, ObservableDefinition> observables,
        IReadOnlyDictionary<string, PetabRow> conditions)
    {
        Row = row;
        Observable = Find(row, "observableId", observables, "observable");
        Condition = Find(row, "simulationConditionId", conditions, "condition");
        Preequilibration = row.Optional("preequilibrationConditionId") is null
            ? null
            : Find(row, "preequilibrationConditionId", conditions, "condition");
        Overrides = Observable.OverridesIn(row);
        Time = row.Number("time") is >= 0 and var time ? Math.Abs(time)
            : throw row.Error($"time is '{row["time"]}'. Write a time from 0 on, or inf for the steady state.");
        Value = row.Number("measurement") ?? double.NaN;
        int noise = Array.IndexOf(Observable.Placeholders, Observable.Row["noiseFormula"]);
        if (noise >= 0 && Overrides[noise] is { Id: null, Number: <= 0 } && !double.IsNaN(Value))
            throw row.Error("the noise of this measurement is not above 0. Give a positive standard deviation.");
        if (double.IsInfinity(Value))
            throw row.Error("the measurement is infinite. Give a number, or remove the row.");
        if (Value <= 0 && Observable.Transformation != "lin")
        {
            throw row.Error($"the measurement {row["measurement"]} has no logarithm. "
                + $"Remove the row, or make the transformation of '{Observable.Id}' lin.");
        }
    }

    public PetabRow Row { get; }

    public ObservableDefinition Observable { get; }

    public PetabRow Condition { get; }

    public PetabRow? Preequilibration { get; }

    public Override[] Overrides { get; }

    public double Time { get; }

    public double Value { get; }

    private static T Find<T>(PetabRow row, string column, IReadOnlyDictionary<string, T> known, string table) =>
        known.TryGetValue(row.Required(column), out T? found) ? found : throw row.Error(
            $"the {column} '{row[column]}' is not in the {table} table. "
                + $"{Spelling.Suggestion(row[column], known.Keys)}Add it, or correct the id.");
}
