using System.Text.RegularExpressions;
using OdeFit.Formats;

namespace OdeFit.Tests.Sbml;

/// <summary>Writes small SBML documents. Formulas are in prefix form, such as <c>(times k S)</c>.</summary>
internal static partial class SbmlText
{
    private const string Symbols = "http://www.sbml.org/sbml/symbols/";

    public static string Document(params string[] parts) =>
        $"<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' "
            + $"version='2'>\n<model>\n{string.Join('\n', parts)}\n</model></sbml>";

    public static Model Read(params string[] parts) => ModelFile.Parse("m.xml", Document(parts));

    public static string Refusal(string text) => Assert.Throws<OdeFitException>(() => ModelFile.Parse("m.xml", text)).Message;

    /// <summary>One output at one time.</summary>
    public static double At(this Model model, double time, string output, string values = "") => model.Simulate(
        [time], new SimulationOptions { Outputs = [output], Values = Fits.Values(values) },
            TestContext.Current.CancellationToken)[output][0];

    public static string Compartment(string attributes) =>
        $"<listOfCompartments><compartment id='c' {attributes}/></listOfCompartments>";

    public static string Species(string id, string attributes) =>
        $"<listOfSpecies><species id='{id}' compartment='c' {attributes}/></listOfSpecies>";

    /// <summary>From "k=1, x", where x has no value.</summary>
    public static string Parameters(string values) =>
        "<listOfParameters>" + string.Concat(values.Split(", ").Select(each => each.Split('=')
        is [var id, var value]
            ? $"<parameter id='{id}' value='{value}'/>"
            : $"<parameter id='{each}'/>")) + "</listOfParameters>";

    public static string Initial(string id, string formula) =>
        $"<listOfInitialAssignments><initialAssignment "
            + $"symbol='{id}'>{MathOf(formula)}</initialAssignment></listOfInitialAssignments>";

    public static string Rule(string id, string formula) =>
        $"<listOfRules><assignmentRule variable='{id}'>{MathOf(formula)}</assignmentRule></listOfRules>";

    public static string Rate(string id, string formula) =>
        $"<listOfRules><rateRule variable='{id}'>{MathOf(formula)}</rateRule></listOfRules>";

    public static string Function(string id, string argument, string body) =>
        $"<listOfFunctionDefinitions><functionDefinition id='{id}'>"
        + $"{MathOf($"[lambda [bvar {argument}] {body}]")}</functionDefinition></listOfFunctionDefinitions>";

    /// <summary>The reactant and the product are the attributes of their references, or empty.</summary>
    public static string Reaction(string id, string reactant, string product, string law, string locals = "") =>
        $"<listOfReactions><reaction id='{id}'>"
        + (reactant == "" ? "" : $"<listOfReactants><speciesReference {reactant}/></listOfReactants>")
        + (product == "" ? "" : $"<listOfProducts><speciesReference {product}/></listOfProducts>")
        + $"<kineticLaw>{MathOf(law)}{locals}</kineticLaw></reaction></listOfReactions>";

    /// <summary>The assignments are like "x=(plus x 1); y=0".</summary>
    public static string Event(
        string trigger, string assignments, string triggerAttributes = "", string attributes = "", string extra = "") =>
        $"<listOfEvents><event {attributes}><trigger "
            + $"{triggerAttributes}>{MathOf(trigger)}</trigger>{extra}<listOfEventAssignments>"
        + string.Concat(assignments.Split("; ").Select(each => each.Split('='))
            .Select(pair => $"<eventAssignment variable='{pair[0]}'>{MathOf(pair[1])}</eventAssignment>"))
        + "</listOfEventAssignments></event></listOfEvents>";

    /// <summary>
    /// (op a b) is an apply, [tag a b] an element, @name a csymbol, #name a constant and :f a function. MathML passes as it is.
    /// </summary>
    public static string MathOf(string formula)
    {
        var closers = new Stack<string>();
        string Open(string opener, string closer)
        {
            closers.Push(closer);
            return opener;
        }
        string Atom(string word) => word switch
        {
            ['@', .. var name] => $"<csymbol definitionURL='{Symbols}{name}'>s</csymbol>",
            ['#', .. var name] => $"<{name}/>",
            [(>= '0' and <= '9') or '-', ..] => $"<cn> {word} </cn>",
            _ => $"<ci> {word.TrimStart(':')} </ci>",
        };
        string body = formula.StartsWith('<') ? formula : Word().Replace(formula, match => match.Value switch
        {
            ")" or "]" => closers.Pop(),
            ['(', '@' or ':', ..] and [_, .. var head] => Open("<apply>" + Atom(head), "</apply>"),
            ['(', .. var head] => Open($"<apply><{head}/>", "</apply>"),
            ['[', .. var tag] => Open($"<{tag}>", $"</{tag}>"),
            var word => Atom(word),
        });
        return $"<math xmlns='http://www.w3.org/1998/Math/MathML'>{body}</math>";
    }

    [GeneratedRegex(@"[(\[]?[^\s()\[\]]+|[)\]]")]
    private static partial Regex Word();
}
