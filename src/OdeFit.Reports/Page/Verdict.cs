using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>The box at the top, which says whether the numbers below it can be trusted.</summary>
internal static class Verdict
{
    private const int MostWarnings = 30;

    public static void Write(Markup html, FitResult fit)
    {
        string tone = fit.Status != FitStatus.Converged ? " bad" : fit.Warnings.Count > 0 ? " doubtful" : "";
        html.Add($"<div id=\"verdict\" class=\"verdict{tone}\"><p><strong>{Headline(fit)}</strong></p><p>{Summary(fit)}</p>");
        if (fit.Warnings.Count > 0)
        {
            html.Raw("<ul>");
            foreach (FitWarning warning in fit.Warnings.Take(MostWarnings))
                html.Add($"<li>{warning.Message}</li>");
            if (fit.Warnings.Count > MostWarnings)
                html.Add($"<li>And {fit.Warnings.Count - MostWarnings} more, which result.json lists.</li>");
            html.Raw("</ul>");
        }
        html.Raw("</div>\n");
    }

    private static string Headline(FitResult fit) => fit.Status switch
    {
        FitStatus.Converged => fit.Warnings.Count == 0 ? "Converged, with no warnings." : $"Converged, with {Count(fit.Warnings.Count, "warning")}.",
        FitStatus.IterationLimit => "Not converged: it ran out of iterations. These values are only the best so far.",
        FitStatus.TimeLimit => "Not converged: it ran out of time. These values are only the best so far.",
        FitStatus.Cancelled => "Not converged: it was interrupted. These values are only the best so far.",
        _ => "Failed: it found no answer to trust.",
    };

    private static string Summary(FitResult fit) =>
        $"{Count(fit.Problem.MeasurementCount, "measurement")} in {Count(fit.Experiments.Count, "experiment")}, fitted by {fit.Method}"
        + (fit.Starts > 1 ? $". {fit.StartsAtBest} of {fit.Starts} starts reached this fit." : $" in {Count(fit.Iterations, "iteration")}.")
        + (fit.LogLikelihood is { } value ? Invariant($" Log-likelihood {value:F2}, AIC\u00a0{fit.Aic:F2}, BIC\u00a0{fit.Bic:F2}.") : "")
        + (fit.Fidelity is { } fidelity ? Invariant($" Fidelity {fidelity:g4}.") : "");

    private static string Count(int count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");
}
