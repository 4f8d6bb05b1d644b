using System.Text.Json;
using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Formats.Jobs;

/// <summary>Work whose pieces go to disk as they end. A local run is one shard of one, followed by the merge.</summary>
internal abstract class Job(Parts parts)
{
    public Parts Parts => parts;

    /// <summary>What one piece is called.</summary>
    public abstract string Step { get; }

    /// <summary>What the merge needs besides the pieces.</summary>
    public IEnumerable<OutputFile> Files { get; init; } = [];

    /// <summary>The files of the folder that belong to the job's parts, and go when those are replaced.</summary>
    public string[] Outputs { get; init; } = [];

    /// <summary>Changes nothing.</summary>
    /// <exception cref="OdeFitException">The folder holds work of this kind that was done with other settings.</exception>
    public void RefuseConflicts()
    {
        if (Array.Find(parts.Conflicting(), rival => rival.HasWork) is not { } earlier)
            return;
        throw new OdeFitException($"{parts.Folder} holds work of an earlier {parts.Manifest.Kind}, and since then "
            + $"{string.Join(" and ", parts.Manifest.ChangesSince(earlier.Manifest))} changed. The two are not mixed. "
            + $"Repeat the earlier command, use another folder, or add {Setting.Restart} to discard that work.");
    }

    public void Prepare(int shards, bool restarts)
    {
        if (!restarts)
            RefuseConflicts();
        foreach (Parts rival in parts.Conflicting())
        {
            Array.ForEach(Outputs, name => File.Delete(Path.Combine(parts.Folder, name)));
            rival.Delete();
        }
        parts.Create(Files, shards);
    }

    /// <summary>Does these pieces of a job that has been prepared.</summary>
    public abstract void Run(
        int[] pieces, Shard shard, int? threads, IProgress<FitProgress>? progress, CancellationToken cancellation);

    protected void Record<TPiece>(Journal journal, int index, TPiece piece)
    {
        string json = JsonSerializer.Serialize(piece, JobJson.For<TPiece>());
        parts.Add(index, json);
        journal.Append(index, json);
    }
}

internal sealed class Job<TPiece>(Parts parts, IDivisible<TPiece> work) : Job(parts)
{
    public override string Step => work.Step;

    public override void Run(
        int[] pieces, Shard shard, int? threads, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        using var journal = new Journal(Parts.Location, shard);
        Pieces.Run(work, pieces, threads, (index, piece) => Record(journal, index, piece), progress, cancellation);
    }
}
