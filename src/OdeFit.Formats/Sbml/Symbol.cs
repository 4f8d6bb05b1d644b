using System.Xml.Linq;

namespace OdeFit.Formats.Sbml;

internal enum SymbolKind
{
    Compartment,
    Species,
    Parameter,
    Stoichiometry,
    Reaction,
}

/// <summary>Something with an id that formulas can use, and all that the document says about its value.</summary>
internal sealed class Symbol(SymbolKind kind, XElement element)
{
    public SymbolKind Kind { get; } = kind;

    public XElement Element { get; } = element;

    public string Id { get; } = element.Required("id");

    /// <summary>What PEtab's tables call it, if not by its id.</summary>
    public string? Alias { get; set; }

    /// <summary>The number written with it, if any.</summary>
    public double? Given { get; set; }

    public XElement? InitialAssignment { get; set; }

    /// <summary>The formula that holds at all times: an assignment rule, or a reaction's kinetic law.</summary>
    public XElement? Definition { get; set; }

    public XElement? RateRule { get; set; }

    public bool IsEventTarget { get; set; }

    /// <summary>For a species in a compartment that has a size.</summary>
    public Symbol? Compartment { get; set; }

    /// <summary>Whether the id stands for amount divided by size.</summary>
    public bool IsConcentration { get; set; }

    /// <summary>Whether <see cref="Given"/> is an amount divided by size.</summary>
    public bool IsGivenAsConcentration { get; set; }

    /// <summary>The reactions that change this species, with −1 for a reactant and 1 for a product.</summary>
    public List<(Symbol Reaction, XElement Reference, int Sign)> Reactions { get; } = [];

    /// <summary>For a reaction: its own parameters by id.</summary>
    public Dictionary<string, XElement> Locals { get; } = [];

    /// <summary>For a reaction: those of its own parameters that PEtab has given a name in the whole model.</summary>
    public Dictionary<string, Symbol> Promoted { get; } = [];

    public bool Evolves => Definition is null && (RateRule is not null || IsEventTarget || Reactions.Count > 0);
}
