using System.Xml;
using System.Xml.Linq;
using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Models;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Formats.Exporting;

/// <summary>
/// Writes a run as SBML: the user's own document with new values if there is one, and otherwise from the system.
/// </summary>
internal static class SbmlExport
{
    public static string Write(ChosenRun run)
    {
        Model model = run.Fit.Model;
        if (model.FileName == SbmlModel.FileName && run.Fit.Data.Source is null)
        {
            return WithValues(model.Text, model.System.Parameters.Zip(run.Values)
                .Where(each => each.First.Role != ParameterRole.NoiseScale
                    && !(each.First.Value ?? double.NaN).Equals(each.Second))
                .ToDictionary(each => each.First.Name, each => each.Second));
        }
        var closed = new ClosedSystem(run.Settled(), [run.Protocol], run.Fit.Solution.Point, forSbml: true);
        RefuseOpen(closed.System, "SBML");
        if (run.Protocol.Start != 0)
            run.Notes.Add(Invariant($"SBML starts at time 0, so its time is the data's less {run.Protocol.Start}."));
        if (closed.System.Observables.Where(each => !SbmlWriter.CanHold(each.Formula)).ToArray() is [_, ..] omitted)
        {
            run.Notes.Add("Left out, as SBML has no change(), before(), delay or input without values: "
                + $"{Spelling.List(omitted.Select(each => each.Name))}. To keep them, use {Setting.ExportTo("Ode")}.");
        }
        return new SbmlWriter(closed, _ => []).Write(run.Notes);
    }

    /// <summary>Refuses a closed system whose run needs what SBML cannot give it.</summary>
    public static void RefuseOpen(OdeSystem system, string format)
    {
        Delays.RefuseInDynamics(system, format);
        IEnumerable<Expr> formulas = system.Dynamics().Concat(system.States.Select(each => each.Initial));
        if (Graph.Indices(VariableKind.Input, formulas) is [var open, ..])
        {
            throw new OdeFitException($"The input '{system.Inputs[open].Name}' takes its own course in each subject, "
                + $"and {format} needs one. Choose a subject with {Setting.ExportedExperiment}.");
        }
    }

    /// <summary>Says so where SBML's events become jumps, and refuses those that cannot.</summary>
    public static void NoteTurns(OdeSystem system, List<string> notes)
    {
        if (system.TriggeredJumps.Any(each => (each.Turn?.Delay ?? each.Turn?.Priority) is not null))
        {
            throw new OdeFitException(
                $"Events with a delay or a priority have no form in this format. Use {Setting.ExportTo("Sbml")}.");
        }
        if (system.TriggeredJumps.Count(each => each.Turn is not null) > 1)
            notes.Add("Events that fall on one instant all read the values before it, where SBML runs them one at a time.");
    }

    /// <summary>A document with other numbers for some of its constants and initial values, and nothing else changed.</summary>
    public static string WithValues(string text, IReadOnlyDictionary<string, double> values)
    {
        if (values.Count == 0)
            return text;
        var document = new SbmlDocument(SbmlModel.FileName, text);
        XElement root = XElement.Parse(text.TrimStart('\uFEFF').TrimStart(), LoadOptions.PreserveWhitespace);
        ILookup<string, XElement> elements = root.Child("model")!.Descendants()
            .Where(each => each.Name.Namespace == root.Name.Namespace && each.Attribute("id") is not null
                && each.Tag() is "parameter" or "localParameter" or "species" or "compartment" or "speciesReference")
            .ToLookup(each => each.Parent!.Parent is { } law && law.Tag() == "kineticLaw"
                ? $"{law.Parent!.Text("id")}.{each.Text("id")}"
                : each.Text("id")!);
        foreach ((string name, double value) in values)
        {
            XElement element = elements[name].FirstOrDefault() ?? throw new OdeFitException(
                $"The SBML document has no place for the value of '{name}'. Use {Setting.ExportTo("Ode")}.");
            (string attribute, double factor) = element.Tag() switch
            {
                "species" => StartOf(document, document.Find(name)!),
                "compartment" => ("size", 1),
                "speciesReference" => ("stoichiometry", 1),
                _ => ("value", 1),
            };
            element.SetAttributeValue(attribute, XmlConvert.ToString(value * factor));
        }
        return SbmlWriter.Text(root, SaveOptions.DisableFormatting);
    }

    /// <summary>The attribute that gives a species' start, and what turns a value in the units of its id into that.</summary>
    private static (string Attribute, double Factor) StartOf(SbmlDocument document, Symbol species)
    {
        string attribute = species.IsGivenAsConcentration ? "initialConcentration" : "initialAmount";
        if (species.IsGivenAsConcentration == species.IsConcentration)
            return (attribute, 1);
        var quantities = new Quantities(document);
        double size = Graph.Evaluate(
            quantities.Start(species.Compartment!), variable => quantities.Parameters[variable.Index].Value ?? double.NaN);
        return (attribute, !double.IsNormal(size) ? 1 : species.IsConcentration ? size : 1 / size);
    }
}
