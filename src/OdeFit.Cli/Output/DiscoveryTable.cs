using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using static System.FormattableString;

namespace OdeFit.Cli.Output;

/// <summary>A discovery as text for a terminal: the verdict, the best equations, their terms and their rivals.</summary>
internal static class DiscoveryTable
{
    // Terms and candidates with less weight are left to --json.
    private const double LeastShown = 0.01;

    public static string Render(DiscoveryResult result, Terminal terminal)
    {
        string effort =
            Invariant($"({result.StartsAtBest} of {result.Starts} starts found the best terms, {result.Seconds:0.00} s)");
        // Equations that are printed get copied, so those that do not fit are not.
        if (result.Warnings.Any(warning => warning.Code == WarningCode.NoCandidateFits))
            return $"{terminal.Red("NO candidate fits")} {effort}\n\n--json and --out give the ones that came nearest.\n";
        string status = ResultJson.StatusName(result.Status);
        string head = result.Status == FitStatus.Converged ? terminal.Green(status) : terminal.Red($"NOT converged: {status}");
        bool isEmpty = result.Coefficients.Values.All(terms => terms.Count == 0);
        if (isEmpty && result.Candidates[0].Weight == 0)
            return $"{head} {effort}\n\nIt was stopped before it had found any term.\n";
        string equations = string.Concat(result.Equations.Select(line => Terminal.Wrap(Terminal.PrintableLine(line), 4) + "\n"));
        if (result.Status == FitStatus.Converged && isEmpty)
            equations = "No term of the library is missing from the model.\n";
        string table = result.Fit.Parameters.Count == 0 ? "" : Terms(result).Render(terminal) + "\n";
        return $"{head} {effort}\n\n{equations}\n{table}{Candidates(result, terminal)}";
    }

    private static TextTable Terms(DiscoveryResult result)
    {
        var table = new TextTable("term", "estimate", "std. error", "probability");
        void Add(string name, Estimate? estimate, string probability) => table.Add(
            name, estimate?.Round(estimate.Value) ?? "", estimate?.StandardError is { } error ? estimate.Round(error) : "",
            probability);
        HashSet<string> found = [.. result.Coefficients.Values.SelectMany(terms => terms.Values)];
        foreach ((string name, Estimate estimate) in result.Fit.Parameters.Where(each => !found.Contains(each.Key)))
            Add(name, estimate, "known");
        foreach ((string state, IReadOnlyDictionary<string, double> terms) in result.Probabilities)
        {
            foreach ((string term, double probability) in terms)
            {
                Estimate? estimate =
                    result.Coefficients[state].GetValueOrDefault(term) is { } name ? result.Fit.Parameters[name] : null;
                if (estimate is not null || probability >= 5 * LeastShown)
                    Add($"{term} in {state}'", estimate, Invariant($"{probability:F2}"));
            }
        }
        return table;
    }

    /// <summary>Each rival by how it differs from the best.</summary>
    private static string Candidates(DiscoveryResult result, Terminal terminal)
    {
        static string[] TermsOf(DiscoveryCandidate candidate) =>
            [.. candidate.Equations.SelectMany(state => state.Value.Keys.Select(term => $"{term} in {state.Key}'"))];
        static string Listed(string word, IEnumerable<string> terms) => terms.Any() ? $"{word} {Spelling.List(terms, 4)}; " : "";
        string[] best = TermsOf(result.Candidates[0]);
        int shown = Math.Max(1, result.Candidates.Count(each => each.Weight >= LeastShown));
        IEnumerable<string> lines = result.Candidates.Take(shown).Select(each =>
        {
            string changes = Listed("with", TermsOf(each).Except(best)) + Listed("without", best.Except(TermsOf(each)));
            string line = Invariant($"{each.Weight:F2}    {(changes.Length == 0 ? "the best" : changes[..^2])}");
            return Terminal.Wrap(Terminal.PrintableLine(line), 10) + "\n";
        });
        return $"{terminal.Bold("weight  candidate")}\n{string.Concat(lines)}";
    }
}
