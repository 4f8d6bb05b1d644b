using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results.Stored;
using OdeFit.Models;
using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Page;

/// <summary>Puts report.html together: one file that asks for nothing from outside.</summary>
internal static class ReportPage
{
    public const int MaxLeadingPanels = 12;

    private const int MaxEquations = 200, LongestText = 40_000;

    public static string Render(Findings findings, IReadOnlyList<Figure> figures)
    {
        FitResult fit = findings.Fit;
        Markup html = Begin($"Fit of {Spelling.List(fit.Observables.Keys, 4)}");
        Verdict.Write(html, findings);
        DiscoverySection.Write(html, findings.Discovery);
        // The first figure shows the data with the fit, and its inputs go with it. Many panels would bury the estimates.
        Figure[] leading = figures is [{ Panels.Count: <= MaxLeadingPanels }, ..]
            ? [.. figures.TakeWhile((figure, place) => place == 0 || (place == 1 && figure.Name == "inputs"))]
            : [];
        WriteFigures(html, leading);
        new EstimateTables(html, findings).Write();
        WriteFigures(html, figures.Skip(leading.Length));
        WriteEquations(html, fit.Origin.Model);
        WriteProvenance(html, fit);
        if (figures.Any(figure => figure.Frames.Count > 0))
            html.Raw($"<script>\n{Resource("player.js")}</script>");
        html.Raw("</body></html>\n");
        return html.ToString();
    }

    /// <summary>A page up to its heading.</summary>
    public static Markup Begin(string title)
    {
        var html = new Markup();
        html.Raw("""
            <!DOCTYPE html>
            <html lang="en"><head><meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy"
              content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:">
            <link rel="icon" href="data:,">

            """);
        html.Add($"<title>{title}</title>");
        html.Raw($"<style>\n{Resource("report.css")}</style></head><body>\n");
        html.Add($"<h1>{title}</h1>");
        return html;
    }

    private static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    private static string Shortened(string text) => text.Length <= LongestText ? text.TrimEnd() : text[..LongestText] + "\n…";

    private static void WriteFigures(Markup html, IEnumerable<Figure> figures)
    {
        html.Raw("<div class=\"figures\">\n");
        foreach (Figure figure in figures)
            WriteFigure(html, figure);
        html.Raw("</div>\n");
    }

    public static void WriteFigure(Markup html, Figure figure)
    {
        string width = figure is { Panels.Count: 1, IsLarge: false } ? "single" : "whole";
        html.Add($"<section id=\"{figure.Name}\" class=\"{width}\">");
        html.Add($"<h2>{figure.Title}</h2><p class=\"note\">{figure.Caption}</p>");
        if (figure.Frames.Count - 1 is >= 0 and var last)
        {
            html.Raw("<div class=\"player\" hidden><button type=\"button\">Play</button>");
            html.Add($"<input type=\"range\" min=\"0\" max=\"{last}\" value=\"{last}\" aria-label=\"Iteration\"></div>"
                + $"<p class=\"frame\">");
            for (int i = 0; i <= last; i++)
                html.Add($"<span data-frame=\"{i}\" style=\"display: {(i == last ? "inline" : "none")}\">"
                    + $"{figure.Frames[i]}</span>");
            html.Raw("</p>");
        }
        FigureDrawing.ToPage(html, figure);
        html.Raw("</section>\n");
    }

    /// <summary>An .ode file is shown as it was written. SBML is not for reading, so its rates are written out.</summary>
    private static void WriteEquations(Markup html, Model model)
    {
        OdeSystem system = model.System;
        bool isAsWritten = model.FileName.EndsWith(".ode", StringComparison.Ordinal);
        IEnumerable<string> rates = system.States.Take(Math.Min(system.VisibleStateCount, MaxEquations))
            .Select(state => $"{state.Name}' = {system.Print(state.Rate)}");
        string text = isAsWritten ? model.Text : string.Join('\n', rates);
        html.Add($"<section id=\"equations\"><h2>Equations</h2><pre>{Shortened(text)}</pre>");
        if (!isAsWritten || text.Length > LongestText)
            html.Add($"<p class=\"note\">The whole model is stored/{model.FileName} in the result folder.</p>");
        html.Raw("</section>\n");
    }

    private static void WriteProvenance(Markup html, FitResult fit)
    {
        FitOptions options = fit.Origin.Options;
        IEnumerable<string> settings = StoredOptions.SettingsOf(options.Method).Where(setting => setting.Value is not null)
            .Select(setting => Invariant($"{setting.Key} {setting.Value}")).Append(Invariant($"seed {options.Seed}"));
        html.Raw("<section id=\"provenance\"><h2>How it was made</h2>");
        if (fit.Provenance.Command is { } command)
            html.Add($"<pre>{Shortened(command)}</pre>");
        html.Add($"<p>OdeFit {fit.Provenance.Version}, method {fit.Method} ({string.Join(", ", settings)}), in "
            + $"{fit.Seconds.Fit:0.00}&nbsp;s.</p>");
        if (fit.Provenance.Version != Provenance.ThisVersion)
            html.Add($"<p>This report was drawn by OdeFit {Provenance.ThisVersion}.</p>");
        foreach (Data.ChoiceStep step in fit.Data.Choice.Steps)
            html.Add($"<p>Data: {step.ToString()}.</p>");
        if (fit.Problem.Description.Count > 0)
            html.Add($"<p class=\"note\">Which column feeds what:</p><pre>"
                + $"{Shortened(string.Join('\n', fit.Problem.Description))}</pre>");
        html.Raw("</section>\n");
    }
}
