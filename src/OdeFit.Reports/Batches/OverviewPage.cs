using OdeFit.Api;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results.Files;
using OdeFit.Reports.Drawing;
using OdeFit.Reports.Page;

namespace OdeFit.Reports.Batches;

/// <summary>Puts a batch's overview.html together: the verdict, the spread of each estimate, and the fits to look at.</summary>
internal static class OverviewPage
{
    private const int MaxPanels = 23, MaxRows = 500;

    /// <summary>Returns what the page shows.</summary>
    public static BatchOverview Write(Parts parts)
    {
        var batch = new BatchOverview(parts.Manifest.Names!, parts.Read<BatchRow>());
        AtomicFile.Write(Path.Combine(parts.Folder, BatchJob.PageName), Render(batch));
        return batch;
    }

    private static string Render(BatchOverview batch)
    {
        Markup html = ReportPage.Begin("Overview of a batch");
        string tone = batch.Converged < batch.Count ? " bad" : batch.Doubtful.Count > 0 ? " doubtful" : "";
        string advice = batch.Doubtful.Count == 0
            ? "None is doubtful."
            : $"Doubtful: {batch.Doubtful.Count}. They are listed below.";
        html.Add($"<div id=\"verdict\" class=\"verdict{tone}\"><p><strong>{batch.Verdict}.</strong></p>");
        html.Add($"<p>{advice} Every fit has a row in summary.csv.</p></div>");
        if (batch.Spreads.Count > 0)
        {
            WriteSpreads(html, batch);
            ReportPage.WriteFigure(html, Draw(batch));
        }
        if (batch.Doubtful.Count > 0)
            WriteDoubts(html, batch);
        html.Add($"<p class=\"note\">Made by OdeFit {Provenance.ThisVersion}.</p></body></html>");
        return html.ToString();
    }

    private static void WriteSpreads(Markup html, BatchOverview batch)
    {
        html.Raw("<h2>Estimates</h2><p class=\"note\">Over the fits that converged and determine each. ");
        html.Raw("A state's name stands for its initial value.</p><div class=\"table\"><table><thead><tr>");
        Array.ForEach(Spread.Headers, header => html.Add($"<th>{header}</th>"));
        html.Raw("</tr></thead><tbody>");
        foreach (Spread spread in batch.Spreads.Take(MaxRows))
        {
            html.Add($"<tr><th scope=\"row\">{spread.Name}</th>");
            Array.ForEach(spread.Cells()[1..], cell => html.Add($"<td>{cell}</td>"));
            html.Raw("</tr>");
        }
        html.Raw("</tbody></table></div>\n");
    }

    private static Figure Draw(BatchOverview batch)
    {
        double[] rows = [.. Enumerable.Range(1, batch.Count).Select(row => (double)row)];
        Mark Dots(Spread spread, bool isDoubtful, Style style) => Thinning.Dots(
            style, rows,
                [.. spread.Values.Select((value, fit) => batch.Doubtful.Contains(fit) == isDoubtful ? value : double.NaN)]);
        Panel PanelOf(Spread spread) => new(new AxisSpec("fit") { IsWhole = true }, new AxisSpec(spread.Name, spread.IsLogScale),
        [
            Dots(spread, false, new Style(Shape.Dots, Style.Blue, "no doubts")),
            Dots(spread, true, new Style(Shape.Dots, Style.Orange, "doubtful")),
            Mark.Level(Style.DashedGuide, spread.Median),
        ]);
        string caption =
            "Each fit's estimates and sum of squared residuals, in the order of summary.csv. The dashed line is the median."
            + (batch.Spreads.Count > MaxPanels ? $" The first {MaxPanels} of {batch.Spreads.Count} estimates are drawn." : "");
        return new Figure("spread", "Spread", caption,
            [.. batch.Spreads.Take(MaxPanels).Append(batch.Rss).Where(each => each.Count > 0).Select(PanelOf)]);
    }

    private static void WriteDoubts(Markup html, BatchOverview batch)
    {
        html.Raw("<section id=\"doubtful\"><h2>Doubtful fits</h2>");
        html.Raw("<p class=\"note\">To see one in full, run odefit fit on its data.</p><dl>");
        foreach (Diagnose doubt in batch.Doubts)
        {
            html.Add($"<dt><strong>{doubt.Experiment}</strong>{(doubt.HasConverged ? "" : " (no result to trust)")}</dt>");
            Array.ForEach(doubt.Reasons, reason => html.Add($"<dd>{reason}</dd>"));
        }
        html.Raw("</dl>");
        if (batch.Doubtful.Count - batch.Doubts.Count() is > 0 and var more)
            html.Add($"<p class=\"note\">And {more} more. The columns status and warnings of summary.csv cover every fit.</p>");
        html.Raw("</section>\n");
    }
}
