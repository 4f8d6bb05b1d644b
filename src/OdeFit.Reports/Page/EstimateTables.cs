using OdeFit.Models;
using OdeFit.Reports.Drawing;
using OdeFit.Uncertainty;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>The tables of estimates, of each observable's misfit, and of strong correlations.</summary>
internal sealed class EstimateTables(Markup html, FitResult fit)
{
    private const int MostShared = 300, MostOwn = 16, MostObservables = 10, MostPairs = 10;
    private const double Strong = 0.8;

    public void Write()
    {
        html.Raw("<section id=\"parameters\"><h2>Parameters</h2>\n");
        Estimate[] own =
        [
            .. fit.Experiments.SelectMany(experiment => experiment.Parameters.Values)
                .Concat(fit.Experiments.SelectMany(experiment => experiment.Initial.Values)
                    .Where(each => each.Unknown >= 0 && fit.Problem.Unknowns[each.Unknown].Role == ParameterRole.InitialValue))
                .DistinctBy(each => each.Unknown),
        ];
        Estimate[] shown = [.. fit.Parameters.Values.Take(MostShared), .. own.Take(MostOwn)];
        Table(["", "estimate", "std. error", "95% interval", ""], [.. shown.Select(Row)], fit.Parameters.Count + own.Length);
        WriteCorrelations();
        Table(
            ["observable", "values", "sum of squares", "noise"],
            [.. fit.Observables.Take(MostObservables).Select(each => new[]
            {
                each.Key, Invariant($"{each.Value.Count:N0}"), Invariant($"{each.Value.Rss:g5}"), Invariant($"{each.Value.Sigma:g3}"),
            })],
            fit.Observables.Count);
        html.Raw("</section>\n");
    }

    private string[] Row(Estimate estimate) =>
    [
        fit.Problem.Unknowns[estimate.Unknown].Label,
        double.IsNaN(estimate.Value) ? "" : estimate.Round(estimate.Value),
        estimate.StandardError is { } error ? estimate.Round(error) : "",
        estimate is { Lower: { } lower, Upper: { } upper } ? $"{estimate.Round(lower)} to {estimate.Round(upper)}" : "",
        estimate.IsFixed ? "fixed"
            : estimate.IsIdentifiable == false ? "undetermined"
            : fit.Covariance?.Standings[estimate.Unknown] == Standing.AtBound ? "on bound"
            : "",
    ];

    private void WriteCorrelations()
    {
        Estimate[] estimated = [.. fit.Parameters.Values.Where(each => each.StandardError is not null).Take(MostShared)];
        if (fit.Covariance is not { } covariance || estimated.Length < 2)
            return;
        List<Pair> strong = [];
        for (int a = 0; a < estimated.Length; a++)
        {
            for (int b = a + 1; b < estimated.Length; b++)
            {
                (int first, int second) = (estimated[a].Unknown, estimated[b].Unknown);
                if (covariance.Correlation(first, second) is { } correlation && Math.Abs(correlation) >= Strong)
                    strong.Add(new Pair($"{fit.Problem.Unknowns[first].Name} and {fit.Problem.Unknowns[second].Name}", correlation));
            }
        }
        strong.Sort((first, second) => Math.Abs(second.Correlation).CompareTo(Math.Abs(first.Correlation)));
        string text = strong.Count == 0
            ? Invariant($"No two shared parameters have a correlation beyond ±{Strong}.")
            : $"Strongly correlated: {Spelling.List(strong.Select(pair => Invariant($"{pair.Names} ({pair.Correlation:F2})")), MostPairs)}.";
        html.Add($"<p class=\"note\">{text}</p>");
    }

    /// <summary>A column that is empty in every row is left out.</summary>
    private void Table(string[] headers, string[][] rows, int total)
    {
        if (rows.Length == 0)
            return;
        int[] columns = [.. Enumerable.Range(1, headers.Length - 1).Where(column => rows.Any(row => row[column].Length > 0))];
        html.Add($"<div class=\"table\"><table><thead><tr><th>{headers[0]}</th>");
        foreach (int column in columns)
            html.Add($"<th>{headers[column]}</th>");
        html.Raw("</tr></thead><tbody>");
        foreach (string[] row in rows)
        {
            html.Add($"<tr><th scope=\"row\">{row[0]}</th>");
            foreach (int column in columns)
                html.Add($"<td>{row[column]}</td>");
            html.Raw("</tr>");
        }
        html.Raw("</tbody></table></div>\n");
        if (total > rows.Length)
            html.Add($"<p class=\"note\">And {total - rows.Length} more, which result.json lists.</p>");
    }

    private sealed record Pair(string Names, double Correlation);
}
