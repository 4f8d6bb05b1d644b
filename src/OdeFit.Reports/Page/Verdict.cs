using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>The box at the top, which says whether the numbers below it can be trusted.</summary>
internal static class Verdict
{
    private const int MaxWarnings = 30;

    public static void Write(Markup html, Findings findings)
    {
        (FitResult fit, IReadOnlyList<string> warnings) = (findings.Fit, findings.Warnings);
        bool isBeaten = findings.Profiles?.BetterFit is not null, isUnmixed = findings.Posterior is { IsConverged: false };
        string tone = fit.Status != FitStatus.Converged || isBeaten || isUnmixed ? " bad" : warnings.Count > 0 ? " doubtful" : "";
        string headline = isBeaten ? "Not the best fit: the profiles found a better one."
            : isUnmixed ? "The fit converged, but the chains of its posterior did not." : Headline(fit.Status, warnings.Count);
        html.Add($"<div id=\"verdict\" class=\"verdict{tone}\"><p><strong>{headline}</strong></p><p>{Summary(fit)}</p>");
        if (warnings.Count > 0)
        {
            html.Raw("<ul>");
            foreach (string warning in warnings.Take(MaxWarnings))
                html.Add($"<li>{warning}</li>");
            if (warnings.Count > MaxWarnings)
                html.Add($"<li>And {warnings.Count - MaxWarnings} more, which the JSON files list.</li>");
            html.Raw("</ul>");
        }
        html.Raw("</div>\n");
    }

    private static string Headline(FitStatus status, int warnings) => status switch
    {
        FitStatus.Converged => warnings == 0 ? "Converged, with no warnings." : $"Converged, with {Count(warnings, "warning")}.",
        FitStatus.IterationLimit => "Not converged: it ran out of iterations. These values are only the best so far.",
        FitStatus.TimeLimit => "Not converged: it ran out of time. These values are only the best so far.",
        FitStatus.Cancelled => "Not converged: it was interrupted. These values are only the best so far.",
        _ => "Failed: it found no answer to trust.",
    };

    private static string Summary(FitResult fit) =>
        $"{Count(fit.Problem.MeasurementCount, "measurement")} in "
        + $"{Count(fit.Experiments.Count, fit.Problem.Population is null ? "experiment" : "subject")}, fitted by {fit.Method}"
        + (fit.Starts > 1 ? $". {fit.StartsAtBest} of {fit.Starts} starts reached this fit."
            : $" in {Count(fit.Iterations, "iteration")}.")
        + (fit.LogLikelihood is { } value
            ? Invariant($" Log-likelihood {value:F2}, AIC\u00a0{fit.Aic:F2}, BIC\u00a0{fit.Bic:F2}.")
            : "")
        + (fit.Fidelity is { } fidelity ? Invariant($" Fidelity {fidelity:g4}.") : "");

    private static string Count(int count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");
}
