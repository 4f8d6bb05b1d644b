using OdeFit.Diagnostics;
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
        return new OdeSystem(
            states.Length > 0 ? states : [new State("(no state)", Expr.Zero, Expr.One) { IsAuxiliary = true }],
            [.. quantities.Parameters.Select(
                each => stateNames.Contains(each.Name) ? each with { Role = ParameterRole.InitialValue } : each)])
        {
            Observables = observables,
            TriggeredJumps = jumps,
            StartTime = Expr.Zero,
            DefaultOutputs = DefaultOutputs(document),
        };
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
        OrderedDictionary<Symbol, Expr> values = [];
        foreach ((Symbol target, System.Xml.Linq.XElement formula) in happening.Assignments)
        {
            Expr value = quantities.Math.Read(formula, default);
            values[target] = quantities.IsKeptAsAmount(target) ? value * quantities.Size(target) : value;
        }

        // Resizing a compartment keeps the amounts in it, so a concentration that is itself a state must jump too.
        Func<Symbol, Expr> sizeAfter = SizesAfter(Assignments(), quantities);
        foreach (Symbol species in quantities.States.Where(each => each is { IsConcentration: true, RateRule: not null }))
        {
            (Expr before, Expr after) = (quantities.Size(species), sizeAfter(species));
            if (after != before)
                values[species] = (values.GetValueOrDefault(species) ?? quantities.Value(species)) * before / after;
        }
        return new TriggeredJump(quantities.Math.Read(happening.Condition, default), Assignments())
        {
            FiresAtStart = !happening.Trigger.Flag("initialValue", otherwise: true),
            Turn = new Turn(
                ReadsWhenTriggered: happening.Element.Flag("useValuesFromTriggerTime", otherwise: true),
                IsPersistent: happening.Trigger.Flag("persistent", otherwise: true)),
        };

        Assignment[] Assignments() => [.. values.Select(each => new Assignment(quantities.StateOf(each.Key), each.Value))];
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
