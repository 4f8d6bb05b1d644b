using System.Xml.Linq;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Sbml;

/// <summary>
/// The value of each of a document's symbols in terms of states and parameters, worked out on demand.
/// A species' state is what its id means, except that a concentration in a compartment of changing size is kept as an amount.
/// </summary>
internal sealed class Quantities
{
    private readonly SbmlDocument _document;
    private readonly Dictionary<Symbol, int> _stateOf;
    private readonly Dictionary<(Symbol, Aspect), Expr?> _known = [];
    private readonly Dictionary<XElement, Expr> _locals = [];

    /// <param name="document">The model.</param>
    /// <param name="isKept">Picks symbols to be states although nothing changes them.</param>
    public Quantities(SbmlDocument document, Func<Symbol, bool>? isKept = null)
    {
        _document = document;
        Math = new MathReader(document, this);
        States = [.. document.Symbols.Where(each => each.Evolves || isKept?.Invoke(each) == true)];
        _stateOf = States.Index().ToDictionary(each => each.Item, each => each.Index);
    }

    private enum Aspect
    {
        Start,
        Value,
        Rate,
        BeforeStart,
        Always,
    }

    public MathReader Math { get; }

    public IReadOnlyList<Symbol> States { get; }

    /// <summary>Grows as numbers are first used.</summary>
    public List<Parameter> Parameters { get; } = [];

    /// <summary>If set, decides each initial value, given the means to work out the document's own.</summary>
    public Func<Symbol, Func<Expr>, Expr>? StartOverride { get; set; }

    /// <summary>From parameters alone. To be set before any formula is read.</summary>
    public Expr StartTime { get; set; } = Expr.Zero;

    public Expr Add(Parameter parameter)
    {
        Parameters.Add(parameter);
        return Expr.Parameter(Parameters.Count - 1);
    }

    /// <summary>The symbol's place among the states, or −1.</summary>
    public int StateOf(Symbol symbol) => _stateOf.GetValueOrDefault(symbol, -1);

    public bool IsKeptAsAmount(Symbol symbol) =>
        symbol is { IsConcentration: true, RateRule: null } && !Size(symbol).UsesOnlyParameters;

    /// <summary>The size of a species' compartment; 1 for anything else.</summary>
    public Expr Size(Symbol symbol) => symbol.Compartment is null ? Expr.One : Value(symbol.Compartment);

    /// <summary>What the id means in a formula.</summary>
    public Expr Value(Symbol symbol) => Once(symbol, Aspect.Value, () =>
    {
        if (symbol.Definition is not null)
            return Define(symbol, Moment.Now);
        return IsKeptAsAmount(symbol) ? Stored(symbol) / Size(symbol) : Stored(symbol);
    });

    /// <summary>What the id means at the start, before any event.</summary>
    public Expr Start(Symbol symbol) => Once(symbol, Aspect.Start, () => symbol.Definition is not null
        ? Define(symbol, Moment.Start)
        : StartOverride?.Invoke(symbol, () => OwnStart(symbol)) ?? OwnStart(symbol));

    /// <summary>What the id means at those times. Before the start a state keeps its initial value.</summary>
    public Expr At(Symbol symbol, Moment when) => when switch
    {
        Moment.Now => Value(symbol),
        Moment.Start => Start(symbol),
        Moment.BeforeStart => Once(symbol, Aspect.BeforeStart, () => BeforeStart(symbol)),
        _ => Once(symbol, Aspect.Always, () => symbol.Definition is not null ? Define(symbol, when)
            : At(symbol, Moment.BeforeStart) is var early && early.Uses(VariableKind.Time) ? Joined(early, Value(symbol))
            : Value(symbol)),
    };

    /// <summary>The initial value of the symbol's state.</summary>
    public Expr StoredStart(Symbol symbol) => IsKeptAsAmount(symbol) ? Start(symbol) * Start(symbol.Compartment!) : Start(symbol);

    public Expr Amount(Symbol symbol) =>
        !symbol.IsConcentration ? Value(symbol)
        : symbol.Definition is null && IsKeptAsAmount(symbol) ? Stored(symbol)
        : Value(symbol) * Size(symbol);

    public Expr Concentration(Symbol symbol) => symbol.IsConcentration ? Value(symbol) : Value(symbol) / Size(symbol);

    /// <summary>The right-hand side for the symbol's state.</summary>
    public Expr Rate(Symbol symbol) => Once(symbol, Aspect.Rate, () =>
    {
        if (symbol.RateRule is not null)
            return Math.Read(symbol.RateRule, default);
        Expr flux = symbol.Reactions.Aggregate(Expr.Zero, (sum, each) =>
            Stoichiometry(each.Reference) * Value(each.Reaction) is var term && each.Sign < 0 ? sum - term : sum + term);
        if (symbol.Reactions.Count > 0
            && (symbol.Element.Text("conversionFactor") ?? _document.Model.Text("conversionFactor")) is { } factor)
            flux *= Value(_document.Get(factor, symbol.Element));
        return symbol.IsConcentration && !IsKeptAsAmount(symbol) ? flux / Size(symbol) : flux;
    });

    /// <summary>The derivative by time along the solution, by the chain rule.</summary>
    public Expr RateOf(Expr value, Moment when)
    {
        Expr OfState(int state) => when == Moment.Always ? Joined(0, Rate(States[state])) : Rate(States[state]);
        Expr rate = Derivatives.Jacobian([value], by => by.Kind != VariableKind.Parameter).Aggregate(Expr.Zero, (sum, partial) =>
            sum + (partial.By.Kind == VariableKind.Time ? partial.Value : partial.Value * OfState(partial.By.Index)));
        return when != Moment.Start ? rate : Graph.Substitute(rate, variable => variable.Kind switch
        {
            VariableKind.Time => StartTime,
            VariableKind.State => StoredStart(States[variable.Index]),
            _ => null,
        });
    }

    private Expr Joined(Expr beforeStart, Expr after) => Expr.If(Expr.Make(Op.Less, Expr.Time, StartTime), beforeStart, after);

    private Expr BeforeStart(Symbol symbol) =>
        symbol.Definition is not null ? Define(symbol, Moment.BeforeStart)
        : symbol.InitialAssignment is { } formula && Math.Read(formula, new MathScope(Moment.BeforeStart)) is var own
            && own.Uses(VariableKind.Time) ? StartOverride?.Invoke(symbol, () => own) ?? own
        : Start(symbol);

    private Expr Stored(Symbol symbol) => StateOf(symbol) is >= 0 and var state ? Expr.State(state) : StoredStart(symbol);

    private Expr Once(Symbol symbol, Aspect aspect, Func<Expr> work)
    {
        if (_known.TryAdd((symbol, aspect), null))
            _known[(symbol, aspect)] = work();
        return _known[(symbol, aspect)] ?? throw symbol.Element.Error(
            $"'{symbol.Id}' depends on itself through rules, initial assignments or rateOf. Break that circle.");
    }

    private Expr Define(Symbol symbol, Moment when) => Math.Read(symbol.Definition!, new MathScope(when, (id, then) =>
        symbol.Promoted.GetValueOrDefault(id) is { } promoted ? At(promoted, then)
        : symbol.Locals.GetValueOrDefault(id) is not { } local ? null
        : _locals.GetValueOrDefault(local)
            ?? (_locals[local] = Add(new Parameter($"{symbol.Id}.{id}") { IsKnown = true, Value = local.Number("value") }))));

    private Expr Stoichiometry(XElement reference) =>
        reference.Text("id") is { } id ? Value(_document.Get(id, reference))
        : reference.Child("stoichiometryMath")?.Formula() is { } formula ? Math.Read(formula, default)
        : reference.Number("stoichiometry") ?? 1;

    private Expr OwnStart(Symbol symbol)
    {
        if (symbol.InitialAssignment is not null)
            return Math.Read(symbol.InitialAssignment, new MathScope(Moment.Start));
        if (symbol.Kind == SymbolKind.Reaction)
            return Expr.Zero;
        var number = new Parameter(symbol.Id) { IsKnown = true, Value = symbol.Given };
        if (symbol.IsGivenAsConcentration == symbol.IsConcentration)
            return Add(number);

        // The parameter is in the units of the id, yet what the file gave is what stays put when the size is changed.
        Expr size = Start(symbol.Compartment!);
        double usual = Graph.Evaluate(size, variable => Parameters[variable.Index].Value ?? double.NaN);
        usual = double.IsNormal(usual) ? usual : 1;
        return symbol.IsConcentration
            ? Add(number with { Value = symbol.Given / usual }) * (usual / size)
            : Add(number with { Value = symbol.Given * usual }) * (size / usual);
    }
}
