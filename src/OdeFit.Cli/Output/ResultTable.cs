using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using static System.FormattableString;

namespace OdeFit.Cli.Output;

/// <summary>A fit as text for a terminal: the verdict, the estimates, and how well each quantity is fitted.</summary>
internal static class ResultTable
{
    // Experiments' own values and observables beyond this many are left to --json.
    private const int MaxRows = 24;

    public static string Render(FitResult result, Terminal terminal)
    {
        var estimates = new TextTable("", "estimate", "std. error", "95% interval", "");
        Estimate[] own = EstimateRows.Own(result);
        foreach (Estimate estimate in result.Parameters.Values.Concat(own.Take(MaxRows)))
            estimates.Add(EstimateRows.Cells(estimate, result));

        var observables = new TextTable("", "values", "rss", "noise");
        foreach ((string name, ObservableResult observable) in result.Observables.Take(MaxRows))
            observables.Add(
                name,
                Invariant($"{observable.Count}"),
                Invariant($"{observable.Rss:G5}"),
                Invariant($"{observable.Sigma:G3}")
            );
        return $"{Verdict(result, terminal)}\n\n{estimates.Render(terminal)}{More(own.Length)}\n{Random(result, terminal)}"
            + $"{Reported(result, terminal)}{observables.Render(terminal)}{More(result.Observables.Count)}"
            + string.Concat(result.Data.Choice.Steps.Select(step => Terminal.Wrap(Terminal.PrintableLine($"{step}")) + "\n"))
            + Scores(result);
    }

    /// <summary>Lines to go under a table of reported quantities.</summary>
    public static string Reasons(IEnumerable<(string Name, Estimate Estimate)> quantities) =>
        string.Concat(EstimateRows.Reasons(quantities).Select(reason => Terminal.Wrap(Terminal.PrintableLine(reason)) + "\n"));

    private static string Random(FitResult result, Terminal terminal)
    {
        if (result.Problem.Population is not { } population)
            return "";
        var table = new TextTable("random", "scale", "shrinkage", "");
        foreach (((string name, RandomEffect effect), Models.Effect declared) in result.RandomEffects.Zip(population.Effects))
        {
            table.Add(
                name, declared.Kind.ToString().ToLowerInvariant(), Invariant($"{100 * effect.Shrinkage:F0}%"),
                string.Join(", ", effect.Correlations.Select(each => Invariant($"{each.Value.Value:F2} with {each.Key}"))));
        }
        string method = result.Problem.QuadraturePoints > 1 ? $"quadrature of {result.Problem.QuadraturePoints} points"
            : "FOCE-I";
        return $"{table.Render(terminal)}{population.Subjects} subjects, by {method}; "
            + $"{Whole} has each one's values\n\n";
    }

    private static string Reported(FitResult result, Terminal terminal)
    {
        if (result.Quantities.Count == 0)
            return "";
        (string Name, Estimate Estimate)[] own = EstimateRows.OwnDerived(result);
        (string Name, Estimate Estimate)[] shown =
            [.. result.Derived.Select(each => (each.Key, each.Value)), .. own.Take(MaxRows)];
        string title = result.Problem.Population is null ? "reported" : "reported, typical";
        var table = new TextTable(title, "estimate", "std. error", "95% interval", "");
        foreach ((string name, Estimate estimate) in shown)
            table.Add(EstimateRows.Cells(name, estimate));
        return $"{table.Render(terminal)}{More(own.Length)}{Reasons(shown)}\n";
    }

    private static string More(int count) => count > MaxRows ? $"and {count - MaxRows} more; {Whole} has them all\n" : "";

    /// <summary>Where all the estimates are.</summary>
    private static string Whole => Caller.Current switch
    {
        CallerKind.Python => ".estimates",
        CallerKind.R => "odefit_table(fit, \"estimates\")",
        _ => "--json",
    };

    private static string Verdict(FitResult result, Terminal terminal)
    {
        string status = ResultJson.StatusName(result.Status);
        string effort = result.Starts is { } starts
            ? starts == 1
                ? "one start"
                : $"{result.StartsAtBest} of {starts} starts reached this fit"
            : $"{result.Iterations} iteration{(result.Iterations == 1 ? "" : "s")}";
        string head = result.Status == FitStatus.Converged ? terminal.Green(status) : terminal.Red($"NOT converged: {status}");
        return Invariant($"{head} ({result.Method}, {effort}, {result.Seconds.Fit:0.00} s)");
    }

    private static string Scores(FitResult result) =>
        result.LogLikelihood is { } logLikelihood
            ? Invariant($"\nlog-likelihood {logLikelihood:F3}, AIC {result.Aic:F2}, BIC {result.Bic:F2}\n")
        : result.Fidelity is { } fidelity ? Invariant($"\nfidelity {fidelity:G4}\n")
        : "";
}
