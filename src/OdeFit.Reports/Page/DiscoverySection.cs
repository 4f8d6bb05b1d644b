using OdeFit.Formats.Results;
using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>The table of which terms each candidate of a discovery has.</summary>
internal static class DiscoverySection
{
    public static void Write(Markup html, DiscoveryDocument? discovery)
    {
        if (discovery is null)
            return;
        CandidateEntry[] candidates = discovery.Candidates;
        bool isTrusted = discovery.Status == "converged";
        html.Add($"<section id=\"discovery\"><h2>{(isTrusted ? "Terms found" : "Terms that came nearest")}</h2>");
        html.Add($"<p class=\"note\">Each column is a candidate, with the coefficients of the terms that it has besides any "
            + $"known ones. Each equation chose from {discovery.Library.Length} terms, and {discovery.StartsAtBest} of "
            + $"{discovery.Starts} starts ended at the best. The rest of this page is the fit of the best alone.</p>");
        if (!isTrusted)
            html.Raw("<p><strong>None of these is a law: read the warnings. The weights only compare them.</strong></p>\n");
        IEnumerable<string[]> terms =
            from state in discovery.Probabilities
            from term in state.Value
            let cells = Array.ConvertAll(candidates, each => Cell(each.Equations, state.Key, term.Key))
            where Array.Exists(cells, cell => cell.Length > 0)
            let parameter = Cell(discovery.Coefficients, state.Key, term.Key)
            select (string[])[$"{term.Key} in {state.Key}'", parameter, Invariant($"{term.Value:F3}"), .. cells];
        HtmlTable.Write(
            html, ["term", "parameter", "probability", .. candidates.Select((_, place) => place == 0 ? "best" : $"{place + 1}")],
            terms.Prepend(["weight", "", "", .. candidates.Select(each => Invariant($"{each.Weight:F3}"))]));
        html.Raw("</section>\n");
    }

    private static string Cell<T>(OrderedDictionary<string, OrderedDictionary<string, T>> states, string state, string term) =>
        states.TryGetValue(state, out OrderedDictionary<string, T>? terms) && terms.TryGetValue(term, out T? value)
            ? Invariant($"{value:g4}")
            : "";
}
