using OdeFit.Cli.Output;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results;
using OdeFit.Reports;

namespace OdeFit.Cli.Jobs;

/// <summary>Joins a posterior's chains, prints their summary, and writes the report again.</summary>
internal static class PosteriorMerger
{
    /// <summary>Returns the exit status.</summary>
    public static int Merge(Merger merger, Parts parts)
    {
        (Terminal terminal, FitResult fit) = (merger.Terminal, merger.Stored ?? ResultFolder.Read(parts.Folder));
        PosteriorResult result;
        using (var progress = new ProgressLine(terminal, merger.IsQuiet))
            result = SamplingJob.Merge(fit, parts, progress, terminal.Interruption);
        terminal.Out.Write(merger.PrintsJson ? StoredPosterior.ToText(result) : Render(result, fit, terminal));
        terminal.Warn(result.Warnings);
        Report.Update(fit, parts.Folder);
        return result.IsConverged ? ExitCode.Success : ExitCode.NotConverged;
    }

    private static string Render(PosteriorResult result, FitResult fit, Terminal terminal)
    {
        var table = new TextTable(PosteriorRows.Headers);
        foreach (string[] row in PosteriorRows.Of(result, fit))
            table.Add(row);
        string verdict = result.IsConverged ? terminal.Green("converged") : terminal.Red("not converged");
        return $"{verdict} ({PosteriorRows.Heading(result)})\n\n{table.Render(terminal)}";
    }
}
