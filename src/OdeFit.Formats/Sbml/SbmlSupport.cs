using System.Xml.Linq;
using OdeFit.Diagnostics;

namespace OdeFit.Formats.Sbml;

/// <summary>Refuses by name whatever would change a model's behaviour and is not simulated.</summary>
internal static class SbmlSupport
{
    private static readonly string[] ModelParts =
    [
        "listOfFunctionDefinitions", "listOfUnitDefinitions", "listOfCompartmentTypes", "listOfSpeciesTypes",
        "listOfCompartments", "listOfSpecies", "listOfParameters", "listOfInitialAssignments", "listOfRules",
        "listOfConstraints", "listOfReactions", "listOfEvents",
    ];

    /// <summary>The model element of a document that can be simulated.</summary>
    public static XElement ModelOf(XElement root)
    {
        if (root.Tag() != "sbml")
            throw root.Error($"this is XML but not SBML: it begins with <{root.Tag()}>. Export the model as SBML.");
        if (root.Required("level") is not ("2" or "3"))
            throw root.Error($"SBML Level {root.Text("level")} is not supported. Convert the model to Level 2 or 3.");
        CheckPackages(root);
        XElement model = root.Child("model") ?? throw root.Error("there is no <model> in this document. Export it again.");
        if (model.Parts().FirstOrDefault(part => !ModelParts.Contains(part.Tag())) is { } unknownName)
        {
            throw unknownName.Error($"<{unknownName.Tag()}> is not part of an SBML model. "
                + $"{Spelling.Suggestion(unknownName.Tag(), ModelParts)}Correct it.");
        }
        if (model.Child("listOfRules")?.Parts()
            .FirstOrDefault(rule => rule.Tag() == "algebraicRule" && rule.Formula() is not null) is { } found)
            throw found.Error("algebraic rules are not supported. Solve it for one variable, and write an assignment rule.");
        foreach (XElement reaction in model.Items("listOfReactions", "reaction"))
            CheckReaction(root, reaction);
        return model;
    }

    /// <summary>Programs mark a package as required whether or not the model uses it, so only its use is refused.</summary>
    private static void CheckPackages(XElement root)
    {
        HashSet<XNamespace> required = [.. root.Attributes()
            .Where(each => each.Name.LocalName == "required" && each.Value.Trim() is "true" or "1")
            .Select(each => each.Name.Namespace)];
        var open = new Stack<XElement>(root.Elements().Reverse());
        while (open.TryPop(out XElement? element))
        {
            if (HasNoEffect(element))
                continue;
            // Submodels are part of the model, whatever the mark says.
            XNamespace? used = element.Tag() == "submodel" || required.Contains(element.Name.Namespace) ? element.Name.Namespace
                : element.Attributes().Select(each => each.Name.Namespace).FirstOrDefault(required.Contains);
            if (used is not null && PackageName(used.NamespaceName) is var package)
            {
                throw element.Error($"this <{element.Tag()}> requires the SBML package '{package}', which is not supported. "
                    + (package == "comp" ? "Flatten the model into one first." : "Export the model as SBML core."));
            }
            foreach (XElement child in element.Elements().Reverse())
                open.Push(child);
        }
    }

    /// <summary>Ports and definitions matter only to a submodel, and an uncertainty only describes a value.</summary>
    private static bool HasNoEffect(XElement element) =>
        element.Tag() is "notes" or "annotation" or "listOfPorts" or "listOfModelDefinitions" or "listOfExternalModelDefinitions"
            or "listOfUncertainties"
        || (element.Tag().StartsWith("listOf", StringComparison.Ordinal) && !element.HasElements);

    /// <summary>Packages have addresses of the form …/level3/version1/NAME/version1.</summary>
    private static string PackageName(string address) =>
        address.Split('/') is [.., var name, var version] && version.StartsWith("version", StringComparison.Ordinal)
            ? name
            : address;

    private static void CheckReaction(XElement root, XElement reaction)
    {
        if (reaction.Flag("fast"))
        {
            throw reaction.Error($"fast reactions are not supported, and '{reaction.Text("id")}' is one. "
                + "Give it large rate constants instead.");
        }
        bool isFluxBalance = root.Attributes().Any(each => each.IsNamespaceDeclaration && PackageName(each.Value) == "fbc");
        if (isFluxBalance && reaction.Child("kineticLaw") is null)
            throw reaction.Error("flux balance (the SBML package 'fbc') is not supported. Give every reaction a kinetic law.");
    }
}
