using System.CommandLine;
using System.CommandLine.Parsing;
using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Cli.Jobs;

/// <summary>
/// Hands a job to Slurm: an array whose tasks repeat the command with --shard, and a merge that waits for them.
/// </summary>
internal sealed class SlurmArray
{
    private readonly Job _job;
    private readonly int _tasks;
    private readonly string[] _extra;
    private readonly string _folder, _shardScript, _mergeScript;

    /// <param name="job">The work.</param>
    /// <param name="tasks">The number of shards.</param>
    /// <param name="parsed">The command line.</param>
    /// <param name="dropped">Its options that the tasks must not repeat.</param>
    /// <param name="extra">Further options for sbatch.</param>
    public SlurmArray(Job job, int tasks, ParseResult parsed, Option[] dropped, string[] extra)
    {
        if (Array.Find(extra, option => !option.StartsWith('-')) is { } loose)
        {
            throw new OdeFitException(
                $"--sbatch is '{loose}'. Give an option and its value in one word, such as --sbatch=--partition=short.");
        }
        if (Array.Find(extra, option => option.Split('=')[0] is "--array" or ['-', 'a', ..]) is { } array)
        {
            throw new OdeFitException(
                $"--sbatch={array} would change which shards run. Choose their number with --slurm TASKS.");
        }
        (_job, _tasks, _extra) = (job, tasks, extra);
        _folder = Path.GetFullPath(Path.Combine(job.Parts.Folder, Paths.Temporary + "slurm"));

        OptionResult[] options = [.. parsed.CommandResult.Children.OfType<OptionResult>()
            .Where(each => !each.Implicit && !dropped.Contains(each.Option))];
        string[] arguments = [.. parsed.CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(each => each.Tokens).Select(token => token.Value)];
        if (arguments.Concat(options.Where(each => each.Option.Name == "--inputs").SelectMany(Words)).Any(IsStream))
        {
            throw new OdeFitException(
                "Slurm's tasks cannot read this command's standard input or pipes. Save the data in a file.");
        }
        string threads = options.Any(each => each.Option.Name == "--threads") ? "" : " --threads \"${SLURM_CPUS_PER_TASK:-1}\"";
        _shardScript = Script($"{Shell.Line([parsed.CommandResult.Command.Name, .. options.SelectMany(Words)])} "
            + $"--shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"{threads} -- {Shell.Line(arguments)}");
        _mergeScript = Script(Shell.Line(["merge", "--only", Kind, "--", job.Parts.Folder]));
    }

    private string Kind => _job.Parts.Manifest.Kind;

    private string ShardPath => Path.Combine(_folder, $"{Kind}.sh");

    private string MergePath => Path.Combine(_folder, $"{Kind}-merge.sh");

    public void Print(Terminal terminal, bool restarts)
    {
        if (!restarts)
            _job.RefuseConflicts();
        int[] shards = Shard.Owning(_job.Parts.Pending(), _tasks);
        terminal.Out.Write($"# {Kind}.sh\n{_shardScript}\n# {Kind}-merge.sh\n{_mergeScript}\n");
        if (shards.Length > 0)
            terminal.Out.WriteLine(Shell.Line(["sbatch", .. ArrayArguments(shards)]));
        terminal.Out.WriteLine(Shell.Line(["sbatch", .. MergeArguments(shards.Length > 0 ? "JOB_ID" : null)]));
    }

    /// <summary>Only shards with work left are submitted.</summary>
    public void Submit(Terminal terminal, bool restarts)
    {
        _job.Prepare(_tasks, restarts);
        Directory.CreateDirectory(_folder);
        AtomicFile.Write(ShardPath, _shardScript);
        AtomicFile.Write(MergePath, _mergeScript);
        string? array = null;
        if (Shard.Owning(_job.Parts.Pending(), _tasks) is [_, ..] shards)
        {
            array = Sbatch(ArrayArguments(shards));
            terminal.Out.WriteLine($"Submitted job {array}: shards {Shard.Ranges(shards)} of {_tasks}.");
            terminal.Out.Flush();
        }
        terminal.Out.WriteLine($"Submitted job {Sbatch(MergeArguments(array))}: the merge.");
        terminal.Note($"The scripts and logs are in {_folder}. If a task fails, the same command submits what is left.");
    }

    private static bool IsStream(string path) =>
        path is "-" or "--inputs=-" or "/dev/stdin" || path.StartsWith("/dev/fd/", StringComparison.Ordinal);

    private static IEnumerable<string> Words(OptionResult given) => given.Tokens.Count == 0 ? [given.Option.Name]
        : given.Tokens.SelectMany(token => token.Value.StartsWith('-')
            ? [$"{given.Option.Name}={token.Value}"]
            : (string[])[given.Option.Name, token.Value]);

    /// <summary>sbatch reads no directives past the first command, so nothing in a path can become one.</summary>
    private static string Script(string arguments) =>
        $"#!/bin/sh\nset -e\ncd {Shell.Quote(Environment.CurrentDirectory)}\nexec {Shell.Line(ThisProgram())} {arguments}\n";

    /// <summary>The very program that is running, since a compute node's PATH may hold another release or none.</summary>
    private static string[] ThisProgram() => Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "odefit"
        ? [Environment.ProcessPath!]
        : [Path.GetFullPath("../../../dotnet", RuntimeEnvironment.GetRuntimeDirectory()),
            Path.Combine(AppContext.BaseDirectory, "odefit.dll")];

    /// <summary>Returns the job's id.</summary>
    private static string Sbatch(string[] arguments)
    {
        try
        {
            using Process process = Process.Start(
                new ProcessStartInfo("sbatch", arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
            Task<string> error = process.StandardError.ReadToEndAsync();
            string id = process.StandardOutput.ReadToEnd().Trim().Split('\n')[^1].Split(';')[0];
            process.WaitForExit();
            return process.ExitCode == 0 && id.Length > 0 && id.All(char.IsAsciiDigit) ? id : throw new OdeFitException(
                $"sbatch did not submit the job. It said: {error.Result.Trim().TrimEnd('.')}. "
                + "Check --slurm and --sbatch against your cluster's limits.");
        }
        catch (Win32Exception fault)
        {
            throw new OdeFitException(
                "sbatch was not found. Run this on a Slurm login node, or give another scheduler --shard I/N.", fault);
        }
    }

    private string[] ArrayArguments(int[] shards) =>
        ["--parsable", $"--job-name=odefit-{Kind}", Log($"{Kind}-%A_%a"), .. _extra,
            $"--array={Shard.Ranges(shards)}", ShardPath];

    /// <summary>It runs however the tasks ended, so that its log names any shard that is missing.</summary>
    private string[] MergeArguments(string? array) =>
    [
        "--parsable", "--job-name=odefit-merge", Log($"{Kind}-merge-%j"), .. _extra,
        .. array is null ? [] : (string[])[$"--dependency=afterany:{array}"], MergePath,
    ];

    private string Log(string name) => $"--output={_folder.Replace("%", "%%", StringComparison.Ordinal)}/{name}.log";
}
