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
    public static BatchOverview Write(Parts parts, GroupComparison? groups)
    {
        var batch = new BatchOverview(parts.Manifest.Names!, parts.Read<BatchRow>()) { Groups = groups };
        AtomicFile.Write(Path.Combine(parts.Folder, BatchJob.PageName), Render(batch, parts.Read<BatchRow>()));
        return batch;
    }

    private static string Render(BatchOverview batch, IEnumerable<BatchRow> rows)
    {
        Markup html = ReportPage.Begin("Overview of a batch");
        bool hasCommon = batch.Common.Any();
        string tone = batch.Converged < batch.Count ? " bad" : batch.Doubtful.Count > 0 || hasCommon ? " doubtful" : "";
        string advice = batch.Doubtful.Count > 0 ? $"Doubtful: {batch.Doubtful.Count}. They are listed below."
            : hasCommon ? "None stands out from the rest." : "None is doubtful.";
        html.Add($"<div id=\"verdict\" class=\"verdict{tone}\"><p><strong>{batch.Verdict}.</strong></p>");
        html.Add($"<p>{advice} Every fit has a row in summary.csv.</p>");
        foreach (SharedRemark remark in batch.Common)
        {
            html.Add($"<p>{remark.Count} of the fits share the warning {remark.Code}. "
                + $"In {remark.Experiments[0]}: {remark.Message}</p>");
        }
        html.Raw("</div>\n");
        WriteCurves(html, batch, rows.Take(Sketch.MaxFits));
        if (batch.Groups is { } groups)
            WriteGroups(html, groups);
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
        html.Raw("A state's name stands for its initial value.</p>");
        HtmlTable.Write(html, Spread.Headers, batch.Spreads.Take(MaxRows).Select(spread => spread.Cells()));
    }

    private static void WriteGroups(Markup html, GroupComparison groups)
    {
        html.Add($"<section id=\"groups\"><h2>By {groups.Column}</h2><p class=\"note\">Means over the fits that converged and "
            + $"determine each. The intervals come from the scatter between fits. Differences are from {groups.Reference}, by "
            + $"Welch's interval, with no allowance for making several.</p>");
        foreach ((string quantity, string[][] rows) in GroupRows.Of(groups).Take(MaxPanels))
            HtmlTable.Write(html, [quantity, .. GroupRows.Headers[1..]], rows.Take(MaxRows));
        html.Raw("</section>\n");
    }

    private static void WriteCurves(Markup html, BatchOverview batch, IEnumerable<BatchRow> rows)
    {
        Style[] styles = batch.Groups?.Groups is { Count: <= Style.MaxGroups } groups
            ? [.. groups.Keys.Select((label, place) => Style.OfGroup(place, label))]
            : [];
        Style StyleOf(BatchRow row) =>
            Array.Find(styles, each => each.Label == row.Labels?.GetValueOrDefault(batch.Groups!.Column))
            ?? new Style(Shape.Line, styles.Length > 0 ? Style.Ink : Style.Blue);
        Well[] wells = [.. rows.SelectMany((row, fit) => (row.Sketches ?? [])
            .Select(sketch => new Well(row.Experiment, sketch, StyleOf(row), batch.Doubtful.Contains(fit))))];
        foreach (IGrouping<string, Well> same in wells.GroupBy(well => well.Sketch.Name).Take(3))
        {
            html.Add($"<section class=\"curves\"><h2>Fitted curves of {same.Key}</h2>");
            if (same.Count() < batch.Count)
                html.Add($"<p class=\"note\">{same.Count()} of the {batch.Count} fits are drawn.</p>");
            FigureDrawing.WriteLegend(html, styles);
            PlateDrawing.Draw(html, same.Key, [.. same]);
            html.Raw("</section>\n");
        }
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
