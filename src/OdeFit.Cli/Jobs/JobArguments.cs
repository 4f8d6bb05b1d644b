using System.CommandLine;
using System.Globalization;
using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Formats.Jobs;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Jobs;

/// <summary>The options that say where a job runs: here and whole, as one shard, or on Slurm.</summary>
internal sealed class JobArguments
{
    private readonly Option<string> _shard =
        Text("--shard", "I/N", "Do only the Ith of N shares, from 1. odefit merge joins them.");
    private readonly Option<string> _slurm =
        Text("--slurm", "TASKS", "Submit that many shards to Slurm, and then the merge. TASKS%N runs N at a time.");
    private readonly Option<string[]> _sbatch =
        List("--sbatch", "OPTION", "Pass an option on: --sbatch=--time=2:00:00. May be repeated.");
    private readonly Option<bool> _dryRun = Flag("--dry-run", "With --slurm: only print the scripts and the sbatch commands.");
    private readonly Option<bool> _restart =
        Flag("--restart", "Discard work in the folder that was done with another model, data or options.");

    public JobArguments(Command command) => Array.ForEach(All, command.Options.Add);

    private Option[] All => [_shard, _slurm, _sbatch, _dryRun, _restart];

    /// <summary>The first of these options that was given; null if none was.</summary>
    public string? FirstGiven(ParseResult parsed) =>
        Array.Find(All, option => parsed.GetResult(option) is { Implicit: false })?.Name;

    public bool IsDivided(ParseResult parsed) => (parsed.GetValue(_shard) ?? parsed.GetValue(_slurm)) is not null;

    /// <summary>Returns the exit status.</summary>
    /// <param name="job">The work.</param>
    /// <param name="parsed">The command line.</param>
    /// <param name="threads">The most to use here.</param>
    /// <param name="merger">Finishes a job that is run whole.</param>
    public int Run(Job job, ParseResult parsed, int? threads, Merger merger)
    {
        (Terminal terminal, Shard? shard, bool restarts) = (merger.Terminal, ReadShard(parsed), parsed.GetValue(_restart));
        OptionChecks.Threads(threads);
        if (parsed.GetValue(_slurm) is { } tasks)
        {
            var options = new SbatchOptions(tasks, parsed.GetValue(_sbatch) ?? []);
            if (shard is not null)
                throw new OdeFitException("--slurm gives each task its own --shard. Keep one of the two.");
            var array = new SlurmArray(job, options, parsed, All);
            if (!parsed.GetValue(_dryRun))
                return array.Submit(terminal, restarts, merger.IsQuiet);
            array.Print(terminal, restarts);
            return ExitCode.Success;
        }
        if (parsed.GetValue(_dryRun) || parsed.GetValue(_sbatch) is [_, ..])
            throw new OdeFitException("--dry-run and --sbatch go with --slurm. Add --slurm TASKS, or remove them.");

        job.Prepare((shard ?? Shard.Whole).Count, restarts);
        // A batch's parts may outgrow the memory, and its merge leaves them in place.
        if (shard is null && job.Parts.Manifest.Kind != BatchJob.Kind)
            job.Parts.Hold();
        RunHere(job, shard ?? Shard.Whole, threads, terminal, merger.IsQuiet);
        if (shard is null)
            return merger.Merge(job.Parts);
        if (!job.Parts.Exists)
            terminal.Warn([$"Another command has merged or discarded the parts meanwhile, so shard {shard} was not kept."]);
        else if (!merger.IsQuiet)
            terminal.Note($"Shard {shard} is done. When all are, run: odefit merge {Shell.Quote(job.Parts.Folder)}");
        return ExitCode.Success;
    }

    private static void RunHere(Job job, Shard shard, int? threads, Terminal terminal, bool isQuiet)
    {
        int[] pending = [.. job.Parts.Pending().Where(shard.Owns)];
        int own = Enumerable.Range(0, job.Parts.Manifest.Count).Count(shard.Owns);
        if (pending.Length < own && !isQuiet)
            terminal.Note($"Resuming: {own - pending.Length} of {own} {job.Step}s are done already.");
        try
        {
            using var progress = new ProgressLine(terminal, isQuiet);
            job.Run(pending, shard, threads, progress, terminal.Interruption);
        }
        catch (OperationCanceledException)
        {
            terminal.Note($"Interrupted. The finished {job.Step}s are kept, and the same command does the rest.");
            throw;
        }
    }

    private Shard? ReadShard(ParseResult parsed) => parsed.GetValue(_shard)?.Split('/') switch
    {
        null => null,
        [var first, var second] when int.TryParse(first, CultureInfo.InvariantCulture, out int number)
            && int.TryParse(second, CultureInfo.InvariantCulture, out int count) => Shard.Checked(number, count),
        _ => throw new OdeFitException($"--shard is '{parsed.GetValue(_shard)}'. Write I/N, such as 3/10."),
    };
}
