using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Exporting;

/// <summary>Writes a closed system as SBML Level 3 Version 2. Each state is an amount with a rate rule.</summary>
internal sealed class SbmlWriter
{
    private static readonly XNamespace Space = "http://www.sbml.org/sbml/level3/version2/core";
    private static readonly XNamespace Html = "http://www.w3.org/1999/xhtml";

    // What PEtab's formulas, or the tables of its library, would not read as an id.
    private static readonly HashSet<string> Reserved = new(
        ("time true false inf infinity nan na null none pi avogadro conditionId conditionName abs sign floor ceil sqrt exp "
        + "log ln log2 log10 pow min max piecewise sin cos tan cot sec csc sinh cosh tanh arcsin arccos arctan").Split(' '),
        StringComparer.OrdinalIgnoreCase);

    private readonly MathWriter _math;
    private readonly double[] _values;

    /// <param name="closed">The system.</param>
    /// <param name="further">Formulas of other files, whose parameters the model is to declare.</param>
    public SbmlWriter(ClosedSystem closed, Func<OdeSystem, IEnumerable<Expr>> further)
    {
        OdeSystem system = closed.System;
        Named = new NamedSystem(
            system with { Observables = [.. system.Observables.Where(each => CanHold(each.Formula))] }, further(system),
            Reserved.Contains, CanHold);
        (_math, _values) = (new MathWriter(Named.IdOf), closed.Values);
    }

    public NamedSystem Named { get; }

    public static bool CanHold(Expr formula) =>
        !Delays.LooksBack(formula) && !formula.Uses(VariableKind.Delayed) && !formula.Uses(VariableKind.Input);

    public static string Text(XElement root, SaveOptions options) =>
        $"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{root.ToString(options).ReplaceLineEndings("\n")}\n";

    public string Write(IEnumerable<string> notes)
    {
        IReadOnlyList<State> states = Named.System.States;
        string compartment = Named.Ids.Claim("compartment");
        XElement model = Tag("model", ("id", Named.Ids.Claim("fitted_model")));
        model.Add(
            new XElement(Space + "notes", new XElement(Html + "body",
                notes.Prepend("Fitted by OdeFit.").Select(note => new XElement(Html + "p", Identifiers.OneLine(note))))),
            List("Compartments",
                [Tag("compartment", ("id", compartment), ("spatialDimensions", 3), ("size", 1), ("constant", true))]),
            List("Species", states.Select((state, i) => Tag(
                "species", ("id", StateId(i)), ("name", state.Name), ("compartment", compartment),
                ("initialAmount", state.Initial.IsConstant ? state.Initial.Value : null), ("hasOnlySubstanceUnits", true),
                ("boundaryCondition", false), ("constant", false)))),
            List("Parameters",
            [
                .. Named.Parameters.Select(i => Tag(
                    "parameter", ("id", Named.IdOf(VariableKind.Parameter, i)),
                    ("name", Named.NameOf(new(VariableKind.Parameter, i))), ("value", _values[i]), ("constant", true))),
                .. Named.Definitions.Select(each => Tag("parameter", ("id", each.Id), ("name", each.Name), ("constant", false))),
            ]),
            List("InitialAssignments", states.Index().Where(each => !each.Item.Initial.IsConstant).Select(
                each => Setting("initialAssignment", "symbol", StateId(each.Index), _math.Number(each.Item.Initial)))),
            List("Rules",
            [
                .. Named.Definitions.Select(each => Setting("assignmentRule", "variable", each.Id, _math.Of(each))),
                .. states.Select((state, i) => Setting("rateRule", "variable", StateId(i), _math.Number(state.Rate))),
            ]),
            List("Events",
                Named.System.TriggeredJumps.Where(each => each.Assignments.Count > 0).OrderBy(OnlyAdds).Select(Event)));
        XElement root = Tag("sbml", ("level", 3), ("version", 2));
        root.Add(model);
        return Text(root, SaveOptions.None);
    }

    /// <summary>Such events read the states when their turn comes, so that those of one instant add up in any order.</summary>
    private static bool OnlyAdds(TriggeredJump jump) =>
        jump.Assignments.All(each => each.IsIncrement && !each.Value.Uses(VariableKind.State));

    private static XElement Tag(string name, params (string Name, object? Value)[] attributes) => new(
        Space + name,
        attributes.Where(each => each.Value is not null).Select(each => new XAttribute(each.Name, each.Value switch
        {
            string text => Identifiers.OneLine(text),
            double number => XmlConvert.ToString(number),
            var other => other!,
        })));

    private static XElement? List(string kind, IEnumerable<XElement> items) =>
        new XElement(Space + $"listOf{kind}", items) is { HasElements: true } list ? list : null;

    private static XElement Setting(string kind, string attribute, string id, XElement math) =>
        new(Space + kind, new XAttribute(attribute, id), math);

    private string StateId(int index) => Named.IdOf(VariableKind.State, index);

    private XElement Event(TriggeredJump jump, int index)
    {
        XElement trigger = Tag("trigger", ("initialValue", !jump.FiresAtStart), ("persistent", jump.Turn?.IsPersistent ?? true));
        trigger.Add(_math.Truth(jump.Condition));
        XElement happening = Tag(
            "event", ("id", Named.Ids.Claim(string.Create(CultureInfo.InvariantCulture, $"event {index + 1}"))),
            ("useValuesFromTriggerTime", jump.Turn?.ReadsWhenTriggered ?? !OnlyAdds(jump)));
        XElement? Part(string name, Expr? formula) => formula is null ? null : new(Space + name, _math.Number(formula));
        happening.Add(trigger, Part("priority", jump.Turn?.Priority), Part("delay", jump.Turn?.Delay));
        happening.Add(List("EventAssignments", jump.Assignments.GroupBy(each => each.State).Select(all =>
            Setting("eventAssignment", "variable", StateId(all.Key), _math.Number(all.Where(each => each.IsIncrement).Aggregate(
                all.LastOrDefault(each => !each.IsIncrement)?.Value ?? Expr.State(all.Key), (sum, each) => sum + each.Value))))));
        return happening;
    }
}
