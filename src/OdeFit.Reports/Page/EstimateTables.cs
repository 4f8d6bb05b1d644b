using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>The tables of estimates, of each observable's misfit, and of strong correlations.</summary>
internal sealed class EstimateTables(Markup html, Findings findings)
{
    private const int MaxShared = 300, MaxOwn = 16, MaxOwnDerived = 48, MaxObservables = 10, MaxPairs = 10;
    private const double Strong = 0.8;

    private static readonly string[] Headers = ["", "estimate", "std. error", "95% interval", "by profile", "by bootstrap"];

    private readonly FitResult _fit = findings.Fit;

    public void Write()
    {
        html.Raw("<section id=\"parameters\"><h2>Parameters</h2>\n");
        if (_fit.Problem.Population is not null)
            html.Raw("<p class=\"note\">For a random parameter, this is the typical value.</p>\n");
        Estimate[] shared = [.. _fit.Parameters.Values], own = EstimateRows.Own(_fit);
        Estimate[] shown = [.. shared.Take(MaxShared), .. own.Take(MaxOwn)];
        // One that has been profiled by name is wanted, however many others there are.
        Table(
            Headers,
            [
                .. shown.Concat(own.Skip(MaxOwn).Where(each => OtherIntervals(each)[0].Length > 0).Take(MaxShared))
                    .Select(each => (string[])[.. Row(EstimateRows.Cells(each, _fit)), .. OtherIntervals(each)]),
            ],
            shared.Length + own.Length);
        WriteCorrelations();
        Table(
            ["observable", "values", "sum of squares", "noise"],
            [.. _fit.Observables.Take(MaxObservables).Select(each => new[]
            {
                each.Key, Invariant($"{each.Value.Count:N0}"), Invariant($"{each.Value.Rss:g5}"),
                Invariant($"{each.Value.Sigma:g3}"),
            })],
            _fit.Observables.Count);
        html.Raw("</section>\n");
        if (_fit.Problem.Population is { } population)
            WriteRandom(population);
        if (_fit.Quantities.Count > 0)
            WriteDerived();
        if (findings.Posterior is { } posterior)
            WritePosterior(posterior);
    }

    private void WritePosterior(PosteriorResult posterior)
    {
        html.Raw("<section id=\"posterior\"><h2>Posterior</h2>\n");
        html.Add($"<p class=\"note\">{PosteriorRows.Heading(posterior)}. R-hat should be at most 1.01, and each effective sample "
            + $"size (ESS) 400 or more.</p>");
        string[][] rows = [.. PosteriorRows.Of(posterior, _fit)];
        Table(PosteriorRows.Headers, [.. rows.Take(MaxShared)], rows.Length);
        html.Raw("</section>\n");
    }

    private void WriteRandom(Population population)
    {
        html.Raw("<section id=\"random\"><h2>Random effects</h2>\n");
        string method = _fit.Problem.QuadraturePoints > 1 ? $"quadrature of {_fit.Problem.QuadraturePoints} points" : "FOCE-I";
        html.Add($"<p class=\"note\">Fitted by {method}. A deviation is that of η, on the scale where it is normal. Near 100% "
            + $"shrinkage, the subjects' own values say little. They are in result.json.</p>");
        string[] EffectRow(KeyValuePair<string, RandomEffect> each, Effect effect) =>
        [
            each.Key, effect.Kind.ToString().ToLowerInvariant(),
            each.Value.StandardDeviation.Round(each.Value.StandardDeviation.Value),
            EstimateRows.Interval(each.Value.StandardDeviation),
            effect.Kind != EffectKind.Lognormal ? ""
                : Invariant($"{100 * Math.Sqrt(double.ExpM1(Math.Pow(each.Value.StandardDeviation.Value, 2))):F0}%"),
            each.Value.Shrinkage is { } shrinkage ? Invariant($"{Math.Round(100 * shrinkage) + 0.0}%") : "",
        ];
        Table(
            ["", "scale", "deviation", "95% interval", "CV", "shrinkage"],
            [.. _fit.RandomEffects.Zip(population.Effects, EffectRow)],
            population.Size);
        string[][] pairs =
        [
            .. _fit.RandomEffects.SelectMany((each, k) => each.Value.Correlations
                .Where(other => !_fit.RandomEffects.Keys.Take(k).Contains(other.Key))
                .Select(other => Row(EstimateRows.Cells($"{each.Key} and {other.Key}", other.Value)))),
        ];
        Table(["effects", "correlation", "std. error", "95% interval"], [.. pairs.Take(MaxShared)], pairs.Length);
        html.Raw("</section>\n");
    }

    private void WriteDerived()
    {
        html.Raw("<section id=\"derived\"><h2>Reported quantities</h2>\n");
        if (_fit.Problem.Population is not null)
            html.Raw("<p class=\"note\">For the typical subject. Each subject's own are in result.json.</p>\n");
        (string Name, Estimate Estimate)[] shown =
        [
            .. _fit.Derived.Take(MaxShared).Select(each => (each.Key, each.Value)),
            .. EstimateRows.OwnDerived(_fit).Take(MaxOwnDerived),
        ];
        string[] RowOf((string Name, Estimate Estimate) each) =>
        [
            .. Row(EstimateRows.Cells(each.Name, each.Estimate)),
            .. OtherIntervals(each.Name, each.Estimate, findings.Profiles?.Derived, findings.Bootstrap?.Derived),
        ];
        Table(Headers, Array.ConvertAll(shown, RowOf), _fit.Quantities.Count);
        foreach (string reason in EstimateRows.Reasons(shown))
            html.Add($"<p class=\"note\">{reason}</p>");
        html.Raw("</section>\n");
    }

    /// <summary>A remark stands where the standard error would, so that the table fits a narrow screen.</summary>
    private static string[] Row(string[] cells) => [cells[0], cells[1], cells[2].Length > 0 ? cells[2] : cells[4], cells[3]];

    private static string[] OtherIntervals(
        string key, Estimate estimate, IReadOnlyDictionary<string, Profile>? profiles,
        IReadOnlyDictionary<string, Estimate>? bootstrap) =>
    [
        profiles?.GetValueOrDefault(key) is { } profile ? EstimateRows.Interval(profile, estimate) : "",
        bootstrap?.GetValueOrDefault(key) is { } resampled ? EstimateRows.Interval(resampled) : "",
    ];

    private string[] OtherIntervals(Estimate estimate) => OtherIntervals(
        _fit.Problem.Unknowns[estimate.Unknown].Key, estimate, findings.Profiles?.Parameters, findings.Bootstrap?.Parameters);

    private void WriteCorrelations()
    {
        Estimate[] estimated = [.. _fit.Parameters.Values.Where(each => each.StandardError is not null).Take(MaxShared)];
        if (_fit.Covariance is not { } covariance || estimated.Length < 2)
            return;
        List<Pair> strong = [];
        for (int a = 0; a < estimated.Length; a++)
        {
            for (int b = a + 1; b < estimated.Length; b++)
            {
                (int first, int second) = (estimated[a].Unknown, estimated[b].Unknown);
                if (covariance.Correlation(first, second) is { } correlation && Math.Abs(correlation) >= Strong)
                    strong.Add(
                        new Pair($"{_fit.Problem.Unknowns[first].Name} and {_fit.Problem.Unknowns[second].Name}", correlation));
            }
        }
        strong.Sort((first, second) => Math.Abs(second.Correlation).CompareTo(Math.Abs(first.Correlation)));
        string text = strong.Count == 0
            ? Invariant($"No two shared parameters have a correlation beyond ±{Strong}.")
            : $"Strongly correlated: {Spelling.List(strong.Select(pair => pair.Text), MaxPairs)}.";
        html.Add($"<p class=\"note\">{text}</p>");
    }

    /// <summary>A column that is empty in every row is left out.</summary>
    private void Table(string[] headers, string[][] rows, int total)
    {
        if (rows.Length == 0)
            return;
        int[] columns = [.. Enumerable.Range(1, headers.Length - 1).Where(column => rows.Any(row => row[column].Length > 0))];
        string[] Kept(string[] cells) => [cells[0], .. columns.Select(column => cells[column])];
        HtmlTable.Write(html, Kept(headers), rows.Select(Kept));
        if (total > rows.Length)
            html.Add($"<p class=\"note\">And {total - rows.Length} more, in the result folder.</p>");
    }

    private sealed record Pair(string Names, double Correlation)
    {
        public string Text => Invariant($"{Names} ({Correlation:F2})");
    }
}
