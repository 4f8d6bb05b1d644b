using OdeFit.Diagnostics;
using OdeFit.Integration.Delays;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Sbml;

/// <summary>Assembles the equation system of an SBML document.</summary>
internal static class SbmlModel
{
    public const string FileName = "model.xml";

    public static Model Parse(string fileName, string text)
    {
        var document = new SbmlDocument(fileName, text);
        return new Model(Assemble(document, new Quantities(document)), FileName, text, document.Warnings);
    }

    public static OdeSystem Assemble(SbmlDocument document, Quantities quantities)
    {
        CheckSize(document, quantities.States.Count, Limits.States, "changing quantities");
        // Asking for the values in the document's order lists the parameters in that order.
        Observable[] observables =
        [
            .. document.Symbols.Select(each => new Observable(each.Id, quantities.Value(each))),
            .. document.Symbols.Select(each => new Observable($"amount({each.Id})", quantities.Amount(each))),
            .. document.Symbols.Select(each => new Observable($"concentration({each.Id})", quantities.Concentration(each))),
        ];
        State[] states = [.. quantities.States.Select(each => StateOf(each, quantities))];
        TriggeredJump[] jumps = [.. document.Events.Select(each => JumpOf(each, quantities))];
        CheckSize(document, quantities.Parameters.Count, Limits.Parameters, "parameters");

        HashSet<string> stateNames = [.. states.Select(state => state.Name)];
        var system = new OdeSystem(
            states.Length > 0 ? states : [new State("(no state)", Expr.Zero, Expr.One) { IsAuxiliary = true }],
            [.. quantities.Parameters.Select(
                each => stateNames.Contains(each.Name) ? each with { Role = ParameterRole.InitialValue } : each)])
        {
            Observables = observables,
            TriggeredJumps = jumps,
            StartTime = Expr.Zero,
            DefaultOutputs = DefaultOutputs(document),
        };
        RequireConstantLags(document, system);
        return system;
    }

    /// <summary>The sizes of the species' compartments once <paramref name="assignments"/> have been made.</summary>
    public static Func<Symbol, Expr> SizesAfter(IEnumerable<Assignment> assignments, Quantities quantities)
    {
        Dictionary<Variable, Expr> values = assignments.ToDictionary(each => Expr.State(each.State).Variable, each => each.Value);
        return species => Graph.Substitute(quantities.Size(species), values.GetValueOrDefault);
    }

    private static State StateOf(Symbol symbol, Quantities quantities) => new(
        quantities.IsKeptAsAmount(symbol) ? $"amount({symbol.Id})" : symbol.Id,
        quantities.Rate(symbol),
        quantities.StoredStart(symbol));

    private static TriggeredJump JumpOf(SbmlEvent happening, Quantities quantities)
    {
        Expr? Part(string name) =>
            happening.Element.Child(name)?.Formula() is { } math ? quantities.Math.Read(math, default) : null;
        Assignment[] given = [.. happening.Assignments.Select(
            each => new Assignment(quantities.StateOf(each.Key), quantities.Math.Read(each.Value, default)))];
        Assignment[] assignments = InStoredUnits(given, quantities);
        Assignment[] placeholders =
            [.. given.Select(each => each with { Value = Expr.Of(new Variable(VariableKind.StateBefore, each.State)) })];
        return new TriggeredJump(quantities.Math.Read(happening.Condition, default), assignments)
        {
            FiresAtStart = !happening.Trigger.Flag("initialValue", otherwise: true),
            Turn = new Turn(
                ReadsWhenTriggered: happening.Element.Flag("useValuesFromTriggerTime", otherwise: true),
                IsPersistent: happening.Trigger.Flag("persistent", otherwise: true))
            {
                Delay = Part("delay"),
                Priority = Part("priority"),
                Stages = assignments.SequenceEqual(given) ? null : (given, InStoredUnits(placeholders, quantities)),
            },
        };
    }

    /// <summary>An assigned concentration refers to the old size, and resizing a compartment keeps the amounts in it.</summary>
    private static Assignment[] InStoredUnits(Assignment[] given, Quantities quantities)
    {
        OrderedDictionary<Symbol, Expr> values = [];
        foreach ((Symbol target, Expr value) in given.Select(each => (quantities.States[each.State], each.Value)))
            values[target] = quantities.IsKeptAsAmount(target) ? value * quantities.Size(target) : value;

        // So a concentration that is itself a state must jump too.
        Func<Symbol, Expr> sizeAfter = SizesAfter(Assignments(), quantities);
        foreach (Symbol species in quantities.States.Where(each => each is { IsConcentration: true, RateRule: not null }))
        {
            (Expr before, Expr after) = (quantities.Size(species), sizeAfter(species));
            if (after != before)
                values[species] = (values.GetValueOrDefault(species) ?? quantities.Value(species)) * before / after;
        }
        return Assignments();

        Assignment[] Assignments() => [.. values.Select(each => new Assignment(quantities.StateOf(each.Key), each.Value))];
    }

    private static void RequireConstantLags(SbmlDocument document, OdeSystem system)
    {
        if (Graph.Nodes(system.Dynamics()).Find(node => node.Op == Op.Delay && DelayTable.Varies(node.B!)) is { } delay)
        {
            throw document.Model.Error($"the delay in {system.Print(delay)} changes during the run. That is supported in what is "
                + "only observed, but not in a rate or an event. Make it constant, or use a chain of species.");
        }
    }

    /// <summary>The species and whatever else a rule or an event sets; failing those, everything.</summary>
    private static string[] DefaultOutputs(SbmlDocument document)
    {
        Symbol[] changing =
        [
            .. document.Symbols.Where(each =>
                each.Kind == SymbolKind.Species || each.Evolves
                    || each is { Definition: not null, Kind: not SymbolKind.Reaction }),
        ];
        return [.. (changing.Length > 0 ? changing : document.Symbols).Select(each => each.Id)];
    }

    private static void CheckSize(SbmlDocument document, int count, int limit, string what)
    {
        if (count > limit)
            throw document.Model.Error($"the model has {count} {what}, and the limit is {limit}. Reduce the model.");
    }
}
