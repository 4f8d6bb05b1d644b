using System.Xml.Linq;
using OdeFit.Diagnostics;

namespace OdeFit.Formats.Sbml;

/// <summary>The parts of an SBML model, linked by their ids. Formulas stay as MathML.</summary>
internal sealed class SbmlDocument
{
    private readonly OrderedDictionary<string, Symbol> _symbols = [];
    private readonly Dictionary<string, Symbol> _aliases = [];
    private readonly List<FitWarning> _warnings = [];

    public SbmlDocument(string fileName, string text)
    {
        Model = SbmlSupport.ModelOf(SbmlXml.Load(fileName, text));
        foreach (XElement function in Model.Items("listOfFunctionDefinitions", "functionDefinition"))
        {
            if (!Functions.TryAdd(function.Required("id"), function))
                throw Repeated(function);
        }
        foreach (XElement compartment in Model.Items("listOfCompartments", "compartment"))
            Add(SymbolKind.Compartment, compartment, "size");
        foreach (XElement species in Model.Items("listOfSpecies", "species"))
            AddSpecies(species);
        foreach (XElement parameter in Model.Items("listOfParameters", "parameter"))
            Add(SymbolKind.Parameter, parameter, "value");
        foreach (XElement reaction in Model.Items("listOfReactions", "reaction"))
            AddReaction(reaction);
        LinkRules();
        LinkEvents();
        FillGaps();
    }

    public XElement Model { get; }

    /// <summary>In the document's order.</summary>
    public IReadOnlyList<Symbol> Symbols => _symbols.Values;

    public Dictionary<string, XElement> Functions { get; } = [];

    public List<SbmlEvent> Events { get; } = [];

    public IReadOnlyList<FitWarning> Warnings => _warnings;

    public Symbol? Find(string id) => _symbols.GetValueOrDefault(id) ?? _aliases.GetValueOrDefault(id);

    /// <summary>Adds a parameter that the file lacks.</summary>
    public Symbol AddParameter(string id, double? value = null)
    {
        Symbol added = Add(SymbolKind.Parameter, new XElement("parameter", new XAttribute("id", id)));
        added.Given = value;
        return added;
    }

    /// <summary>Gives a symbol, or a reaction's own parameter such as R1.k, a further name. False if there is none.</summary>
    public bool AddAlias(string alias, string id)
    {
        if (Find(id) is { } symbol)
            (_aliases[alias], symbol.Alias) = (symbol, alias);
        else if (id.Split('.') is [var owner, var name] && Find(owner)?.Locals.GetValueOrDefault(name) is { } local)
            Find(owner)!.Promoted[name] = AddParameter(alias, local.Number("value"));
        return Find(alias) is not null;
    }

    public Symbol Get(string id, XElement user) => Find(id)
        ?? throw user.Error($"'{id}' is not defined in the model. "
            + $"{Spelling.Suggestion(id, _symbols.Keys)}Define it, or correct the id.");

    /// <summary>Says, once, how something that the file leaves open was taken.</summary>
    public void Assume(string message)
    {
        if (!_warnings.Exists(warning => warning.Message == message))
            _warnings.Add(new FitWarning(WarningCode.AssumedValue, message));
    }

    private static OdeFitException Repeated(XElement element) =>
        element.Error($"the id '{element.Text("id")}' is used twice. Rename one of them.");

    private Symbol Add(SymbolKind kind, XElement element, string? valueAttribute = null)
    {
        var symbol = new Symbol(kind, element) { Given = valueAttribute is null ? null : element.Number(valueAttribute) };
        return _symbols.TryAdd(symbol.Id, symbol) ? symbol : throw Repeated(element);
    }

    private Symbol Get(XElement user, string attribute, SymbolKind kind) =>
        Get(user.Required(attribute), user) is var symbol && symbol.Kind == kind
        ? symbol
        : throw user.Error($"'{symbol.Id}' is not a {attribute}. Give the id of one.");

    private void AddSpecies(XElement element)
    {
        bool givesConcentration = element.Text("initialConcentration") is not null;
        if (givesConcentration && element.Text("initialAmount") is not null)
            throw element.Error("this species has both an initial amount and an initial concentration. Remove one.");
        Symbol species = Add(SymbolKind.Species, element, givesConcentration ? "initialConcentration" : "initialAmount");
        Symbol compartment = Get(element, "compartment", SymbolKind.Compartment);
        if (compartment.Element.Number("spatialDimensions") == 0 && compartment.Given is null)
            return;
        species.Compartment = compartment;
        species.IsConcentration = !element.Flag("hasOnlySubstanceUnits");
        species.IsGivenAsConcentration = species.Given is null ? species.IsConcentration : givesConcentration;
    }

    private void AddReaction(XElement element)
    {
        Symbol reaction = Add(SymbolKind.Reaction, element);
        if (element.Child("kineticLaw") is { } law)
        {
            reaction.Definition = law.Formula();
            foreach (XElement local in law.Items("listOfLocalParameters", "localParameter")
                .Concat(law.Items("listOfParameters", "parameter")))
            {
                if (!reaction.Locals.TryAdd(local.Required("id"), local))
                    throw Repeated(local);
            }
        }
        foreach ((string list, int sign) in (ReadOnlySpan<(string, int)>)[("listOfReactants", -1), ("listOfProducts", 1)])
        {
            foreach (XElement reference in element.Items(list, "speciesReference"))
            {
                if (reference.Text("id") is not null)
                {
                    Symbol stoichiometry = Add(SymbolKind.Stoichiometry, reference, "stoichiometry");
                    stoichiometry.Definition = reference.Child("stoichiometryMath")?.Formula();
                }
                Symbol species = Get(reference, "species", SymbolKind.Species);
                if (!species.Element.Flag("boundaryCondition") && !species.Element.Flag("constant"))
                    species.Reactions.Add((reaction, reference, sign));
            }
        }
    }

    private void LinkRules()
    {
        foreach (XElement rule in Model.Items("listOfRules", "assignmentRule", "rateRule", "algebraicRule"))
        {
            if (rule.Formula() is not { } formula)
                continue;
            Symbol target = Target(rule, "variable");
            if (target.RateRule is not null)
                throw rule.Error($"'{target.Id}' has two rules. Remove one.");
            if (target.Reactions.Count > 0)
            {
                throw rule.Error($"'{target.Id}' is changed both by this rule and by reactions. "
                    + "Set its boundaryCondition to true.");
            }
            (target.RateRule, target.Definition) = rule.Tag() == "rateRule" ? (formula, null) : ((XElement?)null, formula);
        }
        foreach (XElement assignment in Model.Items("listOfInitialAssignments", "initialAssignment"))
        {
            if (assignment.Formula() is not { } formula)
                continue;
            Symbol target = Target(assignment, "symbol");
            target.InitialAssignment = target.InitialAssignment is null
                ? formula
                : throw assignment.Error($"'{target.Id}' has two initial assignments. Remove one.");
        }
    }

    private void LinkEvents()
    {
        foreach (XElement happening in Model.Items("listOfEvents", "event"))
        {
            if (happening.Child("trigger") is not { } trigger || trigger.Formula() is not { } condition)
                continue;
            OrderedDictionary<Symbol, XElement> assignments = [];
            foreach (XElement assignment in happening.Items("listOfEventAssignments", "eventAssignment"))
            {
                if (assignment.Formula() is not { } formula)
                    continue;
                Symbol target = Target(assignment, "variable");
                target.IsEventTarget = true;
                if (!assignments.TryAdd(target, formula))
                    throw assignment.Error($"this event assigns '{target.Id}' twice. Remove one assignment.");
            }
            if (assignments.Count > 0)
                Events.Add(new SbmlEvent(happening, trigger, condition, assignments));
        }
    }

    private Symbol Target(XElement setter, string attribute) => Get(setter.Required(attribute), setter) switch
    {
        { Kind: SymbolKind.Reaction } target =>
            throw setter.Error($"'{target.Id}' is a reaction, and cannot be set. Change its kinetic law."),
        { Definition: not null } target =>
            throw setter.Error($"'{target.Id}' already has an assignment rule. Remove one of the two."),
        var target => target,
    };

    /// <summary>Supplies what other simulators assume, and says so.</summary>
    private void FillGaps()
    {
        Symbol[] open = [.. Symbols.Where(each => each is { Given: null, InitialAssignment: null, Definition: null })];
        Warn(WarningCode.AssumedValue, "These compartments have no size, so 1 is assumed",
            open.Where(each => each.Kind == SymbolKind.Compartment && each.Element.Number("spatialDimensions") != 0));
        Warn(WarningCode.AssumedValue, "These reactions have no kinetic law, so they never run",
            open.Where(each => each.Kind == SymbolKind.Reaction));
        foreach (Symbol symbol in open.Where(each => each.Kind is SymbolKind.Compartment or SymbolKind.Stoichiometry))
            symbol.Given = 1;
        if (Model.Items("listOfConstraints", "constraint").Any(constraint => constraint.Formula() is not null))
        {
            _warnings.Add(new FitWarning(
                WarningCode.UncheckedConstraint, "The model's constraints are not checked. They do not change its solution."));
        }
    }

    private void Warn(string code, string message, IEnumerable<Symbol> symbols)
    {
        if (symbols.Select(each => each.Id).ToArray() is [_, ..] ids)
            _warnings.Add(new FitWarning(code, $"{message}: {Spelling.List(ids)}."));
    }
}

/// <summary>An event that has a trigger and assigns something.</summary>
internal sealed record SbmlEvent(
    XElement Element, XElement Trigger, XElement Condition, IReadOnlyDictionary<Symbol, XElement> Assignments);
