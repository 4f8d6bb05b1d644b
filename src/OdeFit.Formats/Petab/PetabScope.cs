using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Petab;

/// <summary>
/// Lays the parameter table and the conditions over an SBML model. Each column of the condition table becomes a parameter of
/// the system, which an experiment binds to a number or an unknown, or to NaN to leave the model's own value in force.
/// A cell may also name a constant that the model works out, or in version 2 hold a formula. The column is then NaN, and a second
/// parameter picks the formula. Version 2's columns are the targets of the experiments' first periods.
/// </summary>
internal sealed class PetabScope
{
    private readonly PetabTables _tables;
    private readonly SbmlDocument _document;
    private readonly PetabRow[] _usedConditions;
    private readonly Dictionary<string, Expr> _tableParameters = [];
    private readonly Dictionary<string, Expr> _columnParameters = [];
    private readonly Dictionary<string, (Expr Selector, string[] Ids)> _columnFormulas = [];
    private readonly Dictionary<PetabRow, Assignment[]> _resets = [];

    public PetabScope(PetabTables tables, SbmlDocument document)
    {
        (_tables, _document) = (tables, document);
        _usedConditions = [.. tables.Measurements.SelectMany(each => new[] { each.Condition, each.Preequilibration })
            .OfType<PetabRow>().Distinct()];
        CheckTargets();
        // A species keeps what pre-equilibration left it, so its initial assignment must not be worked out afresh.
        bool equilibrates = tables.Measurements.Any(each => each.Preequilibration is not null);
        Quantities = new Quantities(
            document, each => equilibrates && each is { Kind: SymbolKind.Species, InitialAssignment: not null })
        {
            StartOverride = (symbol, own) => ValueOf(symbol.Alias ?? symbol.Id, own),
        };
        foreach ((string id, Problems.Unknown unknown) in tables.Parameters)
        {
            _tableParameters[id] = Quantities.Add(new Parameter(id)
            {
                IsKnown = unknown.IsFixed,
                Value = unknown.Guess,
                Bounds = unknown.Bounds,
                Density = tables.Priors[id]?.Density,
            });
        }
        foreach (string column in tables.ConditionColumns)
            _columnParameters[column] = AddColumn(column);
    }

    public Quantities Quantities { get; }

    /// <summary>What a name means in a formula or in a placeholder's place; null if nothing.</summary>
    public Expr? Find(string id) =>
        _document.Find(id) is { } symbol ? Quantities.Value(symbol)
        : _columnParameters.ContainsKey(id) ? ValueOf(id, () => double.NaN)
        : _tableParameters.GetValueOrDefault(id);

    public Symbol SymbolOf(string id) => _document.Get(id, _document.Model);

    public static void CheckTarget(Symbol symbol, PetabRow row)
    {
        if (symbol.Definition is not null || symbol.Kind == SymbolKind.Reaction)
        {
            throw row.Error($"'{symbol.Id}' follows a formula of the model at all times, so it cannot be given a value. "
                + "Remove it here.");
        }
    }

    public string Suggestion(string id) =>
        Spelling.Suggestion(id, _document.Symbols.Select(each => each.Id).Concat(_tables.Parameters.Keys));

    public bool IsEstimated(Override value) =>
        value.Id is not null && _tables.Parameters.GetValueOrDefault(value.Id) is { IsFixed: false };

    /// <summary>Whether a resolved value is one that the model works out, so that no parameter can be bound to it.</summary>
    public bool IsFormula(Override value) =>
        value.Id is { } id && !_tables.Parameters.ContainsKey(id)
        && (_tables.InitialFormulas.ContainsKey(id)
            || (_document.Find(id) is { Kind: SymbolKind.Parameter or SymbolKind.Compartment, Evolves: false } symbol
                && (symbol.InitialAssignment ?? symbol.Definition) is not null));

    /// <summary>
    /// Follows an id to a number, a row of the parameter table or a constant of the model, under <paramref name="condition"/>.
    /// </summary>
    public Override Resolve(Override value, PetabRow condition, PetabRow user)
    {
        for (int steps = 0; value.Id is { } id && !_tables.InitialFormulas.ContainsKey(id); steps++)
        {
            if (steps > _tables.ConditionColumns.Length)
            {
                throw user.Error($"the values of '{id}' and other columns name one another in a circle. "
                    + "Give one of them a number.");
            }
            if (_tables.ConditionColumns.Contains(id) && condition.Optional(id) is { } cell && cell != id)
                value = Override.Parse(cell);
            else if (_tables.Parameters.ContainsKey(id) || IsPlainConstant(id) || IsFormula(value))
                return value;
            else
            {
                throw user.Error($"'{id}' is neither in the parameter table nor a constant of the model. "
                    + $"{Suggestion(id)}Add it to that table.");
            }
        }
        return value;
    }

    /// <summary>The parameter of each column of the condition table, and its value.</summary>
    public IEnumerable<(int Parameter, Override Value)> Settings(PetabRow condition, PetabRow? preequilibration = null) =>
        _columnParameters.SelectMany(column =>
        {
            // An empty cell leaves a species or a compartment as pre-equilibration left it, and a parameter as the model has it.
            bool carriesOver =
                condition.Optional(column.Key) is null && _document.Find(column.Key) is { Kind: not SymbolKind.Parameter };
            Override value = Cell(carriesOver ? preequilibration ?? condition : condition, column.Key);
            (int, Override) own = (column.Value.Variable.Index, IsFormula(value) ? Override.None : value);
            return _columnFormulas.TryGetValue(column.Key, out (Expr Selector, string[] Ids) formulas)
                ? [own, (formulas.Selector.Variable.Index, new Override(null, Array.IndexOf(formulas.Ids, value.Id)))]
                : new[] { own };
        });

    /// <summary>The states that a condition sets anew after pre-equilibration.</summary>
    public Assignment[] Resets(PetabRow condition)
    {
        if (_resets.TryGetValue(condition, out Assignment[]? known))
            return known;
        Symbol[] given = [.. Quantities.States.Where(
            each => _columnParameters.ContainsKey(each.Id) && condition.Optional(each.Id) is not null)];
        Assignment[] plain =
            [.. given.Select(each => new Assignment(Quantities.StateOf(each), ValueOf(each.Id, () => double.NaN)))];
        Func<Symbol, Expr> sizeAfter = SbmlModel.SizesAfter(plain, Quantities);
        return _resets[condition] =
            [.. given.Zip(plain, (symbol, reset) =>
                Quantities.IsKeptAsAmount(symbol) ? reset with { Value = reset.Value * sizeAfter(symbol) } : reset)];
    }

    /// <summary>The binding for a resolved value. <paramref name="constants"/> replaces numbers of the model.</summary>
    public Binding Bind(Override value, IReadOnlyDictionary<string, double> constants) =>
        value.Id is null ? Binding.Known(value.Number)
        : _tables.Parameters.IndexOf(value.Id) is >= 0 and var unknown ? Binding.To(unknown)
        : Binding.Known(constants.GetValueOrDefault(value.Id, _document.Find(value.Id)!.Given!.Value));

    private bool IsPlainConstant(string id) => _document.Find(id) is { Kind: SymbolKind.Parameter or SymbolKind.Compartment }
        and { Given: not null, InitialAssignment: null, Definition: null, Evolves: false };

    private Override Cell(PetabRow condition, string column) =>
        condition.Optional(column) is { } cell ? Resolve(Override.Parse(cell), condition, condition) : Override.None;

    private bool IsAlwaysSet(string column) => _usedConditions.All(condition => condition.Optional(column) is not null);

    private Expr AddColumn(string column)
    {
        Override[] values = [.. _usedConditions.Select(condition => Cell(condition, column))];
        // Run on its own, the model is under the first condition.
        Binding first = Bind(IsFormula(values[0]) ? Override.None : values[0], new Dictionary<string, double>());
        if (values.Where(IsFormula).Select(each => each.Id!).Distinct().ToArray() is [_, ..] ids)
        {
            var selector = new Parameter($"formula({column})") { IsKnown = true, Value = Array.IndexOf(ids, values[0].Id) };
            _columnFormulas[column] = (Quantities.Add(selector), ids);
        }
        string name = IsAlwaysSet(column) && !_tables.Parameters.ContainsKey(column) ? column : $"condition({column})";
        return Quantities.Add(new Parameter(name)
        {
            IsKnown = !values.Any(IsEstimated),
            Value = first.IsKnown ? first.Value : _tables.Parameters.GetAt(first.Unknown).Value.Guess,
        });
    }

    /// <summary>What the condition gives the id; else what the parameter table does; else its <paramref name="own"/>.</summary>
    private Expr ValueOf(string id, Func<Expr> own)
    {
        Expr Usual() => _tableParameters.GetValueOrDefault(id) ?? own();
        if (!_columnParameters.TryGetValue(id, out Expr? set))
            return Usual();
        Expr? otherwise = IsAlwaysSet(id) ? null : Usual();
        (Expr selector, string[] ids) = _columnFormulas.GetValueOrDefault(id, (Expr.Zero, []));
        foreach ((int choice, string named) in ids.Index())
        {
            Expr formula = _tables.InitialFormulas.GetValueOrDefault(named) is { } row ? InitialFormula(row) : Find(named)!;
            if (!formula.UsesOnlyParameters)
            {
                throw _usedConditions.First(condition => Cell(condition, id).Id == named)
                    .Error($"'{named}' changes with time, so it cannot be the value of '{id}'. Give a number or a constant.");
            }
            otherwise = otherwise is null ? formula : Expr.If(Expr.Make(Op.Equal, selector, choice), formula, otherwise);
        }
        return otherwise is null ? set : Expr.If(Expr.Make(Op.Equal, set, set), set, otherwise);
    }

    /// <summary>The model has no initial values yet, since these are among them.</summary>
    private Expr InitialFormula(PetabRow row) => FormulaParser.Parse(row, "targetValue", name =>
        _tableParameters.GetValueOrDefault(name)
        ?? (IsPlainConstant(name) && !_columnParameters.ContainsKey(name) ? Find(name) : null)
        ?? (name == "time" ? Quantities.StartTime : _document.Find(name) is null ? FormulaParser.Keyword(name) : null)
        ?? throw row.Error($"'{name}' is not in the parameter table, which is all that an experiment's first period may use. "
            + $"{Spelling.Suggestion(name, _tables.Parameters.Keys)}Add it there, or make the change in a later period."));

    private void CheckTargets()
    {
        foreach (string column in _tables.ConditionColumns)
        {
            PetabRow row = _tables.Timecourses.Values.SelectMany(course => course.First.Changes)
                .FirstOrDefault(change => change["targetId"] == column, _usedConditions[0]);
            if (_document.Find(column) is { } symbol)
                CheckTarget(symbol, row);
            else
                CheckOutputParameter(column, row);
        }
        foreach (PetabRow row in _tables.ParameterCells.Rows)
        {
            if (_document.Find(row["parameterId"]) is { } symbol)
                CheckTarget(symbol, row);
        }
    }

    /// <summary>A column that is not in the model must serve an observable, and has no value to fall back on.</summary>
    private void CheckOutputParameter(string column, PetabRow source)
    {
        bool Uses(Measurement row) => row.Observable.Tokens.Contains(column) || row.Overrides.Any(each => each.Id == column);
        if (!_tables.Observables.Values.Any(each => each.Tokens.Contains(column)) && !_tables.Measurements.Any(Uses))
        {
            throw source.Error($"the {(_tables.Version == 1 ? "column" : "target")} '{column}' is not an id in the model, "
                + $"and no observable uses it. {Suggestion(column)}Correct or remove it.");
        }
        if (!_tables.Parameters.ContainsKey(column)
            && Array.Find(_tables.Measurements, row => row.Condition.Optional(column) is null && Uses(row)) is { } unset)
            throw unset.Condition.Error($"'{column}' is empty, but the observable '{unset.Observable.Id}' needs it. Fill it in.");
    }
}
