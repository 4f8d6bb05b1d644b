using System.Diagnostics;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results;

namespace OdeFit.Cli.Serving;

/// <summary>What a command has to tell a client.</summary>
internal sealed class Reply
{
    private readonly long _started = Stopwatch.GetTimestamp();

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(_started);

    /// <summary>The latest, which any thread may set.</summary>
    public FitProgress? Progress { get; set; }

    /// <summary>The command's exit status.</summary>
    public int Status { get; private set; }

    public string? Error { get; set; }

    public StringWriter Text { get; } = new() { NewLine = "\n" };

    public List<string> Notes { get; } = [];

    public List<FitWarning> Warnings { get; } = [];

    public Dictionary<string, FrameWriter> Tables { get; } = [];

    /// <summary>The files of a result, which the client keeps and later gives back as a folder.</summary>
    public Dictionary<string, byte[]>? Files { get; private set; }

    public FrameWriter BeginTable(TimeAxis? axis, string name = "table") => Tables[name] = new FrameWriter(axis);

    /// <summary>Hands a fit over, with the files of the <paramref name="folder"/> that it was read from, if any.</summary>
    public void Keep(FitResult fit, string? folder = null)
    {
        TidyTables.WriteShown(BeginTable(null, "parameters"), EstimateRows.Shown(fit));
        TidyTables.WriteShown(BeginTable(null, "derived"), fit.Quantities.Select(each => (each.Key, each.Estimate)));
        Files = folder is null ? PortableResult.Of(fit) : PortableResult.Read(folder);
        if (fit.Status != FitStatus.Converged)
        {
            Warnings.Insert(0, new(WarningCode.NotConverged, $"The fit has NOT converged: {ResultJson.StatusName(fit.Status)}. "
                + "These are only the best values that it reached."));
        }
    }

    /// <summary>A script has no exit status to look at, so a bad one never passes without a warning.</summary>
    public void End(int status)
    {
        Status = status;
        if (status is ExitCode.NotConverged or ExitCode.Interrupted && Warnings.Count == 0)
            Warnings.Add(new(WarningCode.NotConverged, "This is incomplete, or comes from a fit that has not converged."));
    }
}
