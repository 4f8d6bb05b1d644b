using System.Runtime.CompilerServices;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Petab;

/// <summary>Measurements of one observable in one experiment whose placeholders differ at most in their numbers.</summary>
/// <param name="Observable">The formulas.</param>
/// <param name="Rows">In order of time.</param>
/// <param name="Settings">The placeholders that are parameters of the system, and their values in this experiment.</param>
/// <param name="Inputs">The placeholders that change by row: the input for each, and its place among the overrides.</param>
internal sealed record SeriesPlan(
    Observable Observable, Measurement[] Rows, (int Parameter, Override Value)[] Settings, (int Input, int Placeholder)[] Inputs);

/// <summary>
/// Makes as few observables as will do, since each is compiled. A placeholder that is the same in every row is written into the
/// formula, one that is the same throughout a series is a parameter that experiments bind, and any other is an input.
/// A constant that the model works out is written in too, as nothing can be bound to it.
/// </summary>
internal sealed class ObservableVariants(PetabTables tables, PetabScope scope)
{
    private readonly ILookup<ObservableDefinition, Measurement> _rowsOf = tables.Measurements.ToLookup(each => each.Observable);
    private readonly OrderedDictionary<(ObservableDefinition, int Slot, string Shape), (Observable, Expr[])> _variants = [];
    private readonly Dictionary<(ObservableDefinition, int), (bool IsShared, bool IsEstimated)> _uses = [];
    private readonly Dictionary<ObservableDefinition, Expr?> _plainFormulas = [];
    private readonly List<Input> _inputs = [];

    public IEnumerable<Observable> Observables => _variants.Values.Select(each => each.Item1);

    public IReadOnlyList<Input> Inputs => _inputs;

    /// <summary>The series of one experiment.</summary>
    public SeriesPlan[] Plan(IEnumerable<Measurement> rows) =>
    [
        .. rows.GroupBy(row => row.Observable).SelectMany(ofObservable => ofObservable
            .GroupBy(row => string.Join(';', row.Overrides.Select(each => each.Id)))
            .Select((alike, slot) => Plan([.. alike.OrderBy(row => row.Time)], slot))),
    ];

    private SeriesPlan Plan(Measurement[] rows, int slot)
    {
        Measurement first = rows[0];
        ObservableDefinition definition = first.Observable;
        int[] places = [.. Enumerable.Range(0, definition.Placeholders.Length)];
        int[] varying = [.. places.Where(place => rows.Any(row => row.Overrides[place] != first.Overrides[place]))];
        int[] bound = [.. places.Except(varying).Where(place => !Use(definition, place).IsShared)];
        int[] formulas = [.. bound.Where(place => scope.IsFormula(Resolve(first, place)))];
        var key = (definition, slot,
            string.Join(';', varying) + string.Concat(formulas.Select(place => $" {place}={first.Overrides[place].Id}")));
        if (!_variants.TryGetValue(key, out (Observable, Expr[]) variant))
        {
            Expr[] made = [.. places.Select(place => varying.Contains(place) ? InputFor(definition, place)
                : formulas.Contains(place) ? scope.Find(first.Overrides[place].Id!)!
                : ValueFor(definition, place, slot))];
            _variants[key] = variant = (Build(definition, made), made);
        }
        (Observable observable, Expr[] placeholders) = variant;
        return new SeriesPlan(
            observable,
            rows,
            [.. bound.Except(formulas).Select(place => (placeholders[place].Variable.Index, Resolve(first, place)))],
            [.. varying.Select(place => (placeholders[place].Variable.Index, place))]);
    }

    private Override Resolve(Measurement row, int place) => scope.Resolve(row.Overrides[place], row.Condition, row.Row);

    private (bool IsShared, bool IsEstimated) Use(ObservableDefinition definition, int place)
    {
        if (_uses.TryGetValue((definition, place), out (bool, bool) known))
            return known;
        bool isShared = _rowsOf[definition].DistinctBy(row => row.Overrides[place]).Count() == 1;
        return _uses[(definition, place)] =
            (isShared, !isShared && _rowsOf[definition].Any(row => scope.IsEstimated(Resolve(row, place))));
    }

    private Expr ValueFor(ObservableDefinition definition, int place, int slot)
    {
        if (Use(definition, place) is (false, bool isEstimated))
        {
            string name = definition.Placeholders[place] + (slot == 0 ? "" : $"[{slot}]");
            return scope.Quantities.Add(new Parameter(name) { IsKnown = !isEstimated });
        }
        Measurement row = _rowsOf[definition].First();
        return row.Overrides[place].Id is not { } id ? row.Overrides[place].Number
            : scope.Find(id) ?? throw row.Row.Error($"'{id}' is not in the parameter table. {scope.Suggestion(id)}Add it there.");
    }

    /// <summary>Observables share their inputs, since the integrator pays for each one at every step.</summary>
    private Expr InputFor(ObservableDefinition definition, int place)
    {
        var input = new Input(definition.Placeholders[place].Split('_')[0], IsStep: true);
        if (!_inputs.Contains(input))
            _inputs.Add(input);
        return Expr.Input(_inputs.IndexOf(input));
    }

    private Observable Build(ObservableDefinition definition, Expr[] placeholders)
    {
        Expr Meaning(string name) =>
            Array.IndexOf(definition.Placeholders, name) is >= 0 and var place ? placeholders[place] : Find(name, definition);
        Expr formula = FormulaParser.Parse(definition.Row, "observableFormula", Meaning);
        Expr scale = FormulaParser.Parse(definition.Row, "noiseFormula", name => name == definition.Id ? formula : Meaning(name));
        if (scale.IsConstant && !(scale.Value > 0))
            throw definition.Row.Error($"the noise of '{definition.Id}' is not above 0. Give a positive standard deviation.");
        // A deviation of σ in log10 is one of σ·ln 10 in the natural logarithm.
        scale *= definition.Transformation == "log10" ? Math.Log(10) : 1;
        var noise = new Noise(definition.Family, scale, IsOfLogarithm: definition.Transformation != "lin");
        return new Observable(definition.Id, formula) { Noise = noise };
    }

    private Expr Find(string name, ObservableDefinition user) =>
        scope.Find(name)
        ?? (tables.Observables.GetValueOrDefault(name) is { } other ? PlainFormula(other) : null)
        ?? FormulaParser.Keyword(name)
        ?? throw user.Row.Error($"'{name}' is not in the model or the parameter table, nor a placeholder of '{user.Id}'"
            + $"{(tables.Version == 1 ? " numbered from 1" : "")}. "
            + $"{scope.Suggestion(name)}Correct the formula, or add the parameter.");

    /// <summary>The formula of an observable that another one mentions.</summary>
    private Expr PlainFormula(ObservableDefinition definition)
    {
        if (RuntimeHelpers.TryEnsureSufficientExecutionStack() && _plainFormulas.TryAdd(definition, null))
        {
            _plainFormulas[definition] = FormulaParser.Parse(
                definition.Row, "observableFormula", name => definition.Placeholders.Contains(name)
                ? throw definition.Row.Error(
                    $"'{definition.Id}' has placeholders, so other formulas cannot use it. Write it out in them.")
                : Find(name, definition));
        }
        return _plainFormulas.GetValueOrDefault(definition)
            ?? throw definition.Row.Error(
                $"the observable '{definition.Id}' depends on itself. Write its formula in terms of the model.");
    }
}
