using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results;
using OdeFit.Reports;
using OdeFit.Reports.Batches;

namespace OdeFit.Cli.Jobs;

/// <summary>Joins a job's parts, prints the outcome, and writes its pages. Local runs and odefit merge both end here.</summary>
internal sealed record Merger(Terminal Terminal, bool IsQuiet = false, bool PrintsJson = false)
{
    /// <summary>The folder's fit, if it has been read already.</summary>
    public FitResult? Stored { get; init; }

    /// <summary>Returns the exit status.</summary>
    public int Merge(Parts parts) => parts.Manifest.Kind switch
    {
        BatchJob.Kind => MergeBatch(parts),
        StartsJob.Kind => MergeStarts(parts),
        IntervalJobs.ProfileKind => MergeProfile(parts, Stored ?? ResultFolder.Read(parts.Folder)),
        SamplingJob.Kind => PosteriorMerger.Merge(this, parts),
        _ => MergeBootstrap(parts, Stored ?? ResultFolder.Read(parts.Folder)),
    };

    private int MergeBatch(Parts parts)
    {
        BatchOverview overview = OverviewPage.Write(parts, BatchJob.Merge(parts));
        Terminal.Out.Write(BatchTable.Render(overview, Terminal));
        Terminal.Warn(BatchTable.Warnings(overview));
        if (!IsQuiet)
        {
            string groups = overview.Groups is null ? "" : $", {BatchJob.GroupsName}";
            Terminal.Note($"Wrote {BatchJob.SummaryName}{groups} and {BatchJob.PageName} in {parts.Folder}");
        }
        return overview.Converged == overview.Count ? ExitCode.Success : ExitCode.NotConverged;
    }

    private int MergeStarts(Parts parts)
    {
        FitResult result = StartsJob.Join(parts, Terminal.Interruption);
        Terminal.Out.Write(PrintsJson ? ResultJson.ToText(result) : ResultTable.Render(result, Terminal));
        Terminal.Warn(result.Warnings);
        Report.Write(result, parts.Folder);
        parts.DeleteMerged();
        return ExitCode.Of(result.Status);
    }

    private int MergeProfile(Parts parts, FitResult fit)
    {
        ProfileResult result = IntervalJobs.MergeProfile(fit, parts);
        Terminal.Out.Write(PrintsJson ? StoredIntervals.ToText(result) : IntervalTables.Render(result, fit, Terminal));
        Terminal.Warn(result.Warnings.OrderBy(warning => warning.Code == WarningCode.BetterOptimum));
        Report.Update(fit, parts.Folder);
        return result.Warnings.Any(warning => warning.Code is WarningCode.BetterOptimum or WarningCode.ProfileIncomplete)
            ? ExitCode.NotConverged
            : ExitCode.Success;
    }

    private int MergeBootstrap(Parts parts, FitResult fit)
    {
        BootstrapResult result = IntervalJobs.MergeBootstrap(fit, parts);
        Terminal.Out.Write(PrintsJson
            ? StoredIntervals.ToText(result, parts.Manifest.Seed)
            : IntervalTables.Render(result, fit, Terminal));
        Terminal.Warn(result.Warnings);
        Report.Update(fit, parts.Folder);
        return result.Warnings.Any(warning => warning.Code == WarningCode.SamplesFailed) ? ExitCode.NotConverged
            : ExitCode.Success;
    }
}
