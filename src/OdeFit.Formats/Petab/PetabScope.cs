using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Petab;

/// <summary>
/// Lays the parameter table and the conditions over an SBML model. Each column of the condition table becomes a parameter of
/// the system, which an experiment binds to a number or an unknown, or to NaN to leave the model's own value in force.
/// </summary>
internal sealed class PetabScope
{
    private readonly PetabTables _tables;
    private readonly SbmlDocument _document;
    private readonly PetabRow[] _usedConditions;
    private readonly Dictionary<string, Expr> _tableParameters = [];
    private readonly Dictionary<string, Expr> _columnParameters = [];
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
            StartOverride = Start,
        };
        foreach ((string id, Problems.Unknown unknown) in tables.Parameters)
        {
            _tableParameters[id] = Quantities.Add(
                new Parameter(id) { IsKnown = unknown.IsFixed, Value = unknown.Guess, Bounds = unknown.Bounds });
        }
        foreach (string column in tables.ConditionColumns)
            _columnParameters[column] = AddColumn(column);
    }

    public Quantities Quantities { get; }

    /// <summary>What a name means in a formula or in a placeholder's place; null if nothing.</summary>
    public Expr? Find(string id) =>
        _document.Find(id) is { } symbol ? Quantities.Value(symbol) : _tableParameters.GetValueOrDefault(id);

    public string Suggestion(string id) =>
        Spelling.Suggestion(id, _document.Symbols.Select(each => each.Id).Concat(_tables.Parameters.Keys));

    public bool IsEstimated(Override value) =>
        value.Id is not null && _tables.Parameters.GetValueOrDefault(value.Id) is { IsFixed: false };

    /// <summary>
    /// Follows an id to a number or a row of the parameter table, as things stand under <paramref name="condition"/>.
    /// </summary>
    public Override Resolve(Override value, PetabRow condition, PetabRow user)
    {
        for (int steps = 0; value.Id is { } id; steps++)
        {
            if (steps > _tables.ConditionColumns.Length)
            {
                throw user.Error($"the values of '{id}' and other columns name one another in a circle. "
                    + "Give one of them a number.");
            }
            if (_tables.ConditionColumns.Contains(id) && condition.Optional(id) is { } cell && cell != id)
                value = Override.Parse(cell);
            else if (_tables.Parameters.ContainsKey(id) || IsPlainConstant(id))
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
        _columnParameters.Select(column =>
        {
            // An empty cell leaves a species or a compartment as pre-equilibration left it, and a parameter as the model has it.
            bool carriesOver = condition.Optional(column.Key) is null && _document.Find(column.Key)!.Kind != SymbolKind.Parameter;
            return (column.Value.Variable.Index, Cell(carriesOver ? preequilibration ?? condition : condition, column.Key));
        });

    /// <summary>The states that a condition sets anew after pre-equilibration.</summary>
    public Assignment[] Resets(PetabRow condition)
    {
        if (_resets.TryGetValue(condition, out Assignment[]? known))
            return known;
        Symbol[] given = [.. Quantities.States.Where(
            each => _columnParameters.ContainsKey(each.Id) && condition.Optional(each.Id) is not null)];
        Assignment[] plain = [.. given.Select(each => new Assignment(Quantities.StateOf(each), _columnParameters[each.Id]))];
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
        Binding first = Bind(values[0], new Dictionary<string, double>());
        string name = IsAlwaysSet(column) && !_tables.Parameters.ContainsKey(column) ? column : $"condition({column})";
        return Quantities.Add(new Parameter(name)
        {
            IsKnown = !values.Any(IsEstimated),
            Value = first.IsKnown ? first.Value : _tables.Parameters.GetAt(first.Unknown).Value.Guess,
        });
    }

    private Expr Start(Symbol symbol, Func<Expr> own)
    {
        Expr Usual() => _tableParameters.GetValueOrDefault(symbol.Id) ?? own();
        return !_columnParameters.TryGetValue(symbol.Id, out Expr? set) ? Usual()
            : IsAlwaysSet(symbol.Id) ? set
            : Expr.If(Expr.Make(Op.Equal, set, set), set, Usual());
    }

    private void CheckTargets()
    {
        foreach (string column in _tables.ConditionColumns)
        {
            if (_document.Find(column) is not { } symbol)
            {
                throw _usedConditions[0].Error(
                    $"the column '{column}' is not an id in the model. {Suggestion(column)}Correct or remove it.");
            }
            CheckTarget(symbol, _usedConditions[0]);
        }
        foreach (PetabRow row in _tables.ParameterCells.Rows)
        {
            if (_document.Find(row["parameterId"]) is { } symbol)
                CheckTarget(symbol, row);
        }

        static void CheckTarget(Symbol symbol, PetabRow row)
        {
            if (symbol.Definition is not null || symbol.Kind == SymbolKind.Reaction)
            {
                throw row.Error($"'{symbol.Id}' follows a formula of the model at all times, so it cannot be given a value. "
                    + "Remove it here.");
            }
        }
    }
}
