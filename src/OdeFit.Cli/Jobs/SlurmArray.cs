using System.CommandLine;
using System.CommandLine.Parsing;
using System.Runtime.InteropServices;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Cli.Jobs;

/// <summary>
/// Hands a job to Slurm: arrays whose tasks repeat the command with --shard, and a merge that waits for them.
/// </summary>
internal sealed class SlurmArray
{
    // One less than the default MaxArraySize.
    private const int UsualLastIndex = 1000;

    // SLURM_CPUS_PER_TASK is set only by --cpus-per-task. The other has what --exclusive and the like give.
    private const string Processors = "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}";

    private readonly Job _job;
    private readonly SbatchOptions _options;
    private readonly int _tasks;
    private readonly string _folder;
    private readonly Func<string, string> _shardCommand;

    /// <param name="job">The work.</param>
    /// <param name="sbatch">How to divide and submit it.</param>
    /// <param name="parsed">The command line.</param>
    /// <param name="dropped">Its options that the tasks must not repeat.</param>
    public SlurmArray(Job job, SbatchOptions sbatch, ParseResult parsed, Option[] dropped)
    {
        (_job, _options, _tasks) = (job, sbatch, Math.Min(sbatch.Tasks, job.Parts.Manifest.Count));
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
        string threads = options.Any(each => each.Option.Name == "--threads") ? "" : $" --threads \"{Processors}\"";
        _shardCommand = shard => $"{Shell.Line([parsed.CommandResult.Command.Name, .. options.SelectMany(Words)])} "
            + $"--shard \"{shard}/{_tasks}\"{threads} -- {Shell.Line(arguments)}";
    }

    private string Kind => _job.Parts.Manifest.Kind;

    /// <summary>Slurm drops each backslash from a log's name, and then fills in no %j. So the script opens such a log.</summary>
    private bool IsLoggedByScript => _folder.Contains('\\') && !_options.NamesOutput;

    public void Print(Terminal terminal, bool restarts)
    {
        if (!restarts)
            _job.RefuseConflicts();
        List<string> commands = [];
        Queue(TextWriter.Null, (name, script, arguments) =>
        {
            terminal.Out.Write($"# {name}\n{script}\n");
            commands.Add(Shell.Line(["sbatch", .. arguments]));
            return new Submission(commands.Count == 1 ? "JOB_ID" : $"JOB_ID_{commands.Count}");
        });
        commands.ForEach(terminal.Out.WriteLine);
    }

    /// <summary>Returns the exit status, which is the merge's if sbatch waited for it.</summary>
    public int Submit(Terminal terminal, bool restarts, bool isQuiet)
    {
        _job.Prepare(_tasks, restarts);
        Submission merge = Queue(terminal.Out, (name, script, arguments) =>
        {
            AtomicFile.Write(Path.Combine(_folder, name), script);
            return Sbatch.Submit(arguments);
        });
        if (!isQuiet)
            terminal.Note($"The scripts and logs are in {_folder}. If a task fails, the same command submits what is left.");
        return merge.Status;
    }

    private static bool IsStream(string path) =>
        path is "-" or "--inputs=-" or "/dev/stdin" || path.StartsWith("/dev/fd/", StringComparison.Ordinal);

    private static IEnumerable<string> Words(OptionResult given) => given.Tokens.Count == 0 ? [given.Option.Name]
        : given.Tokens.SelectMany(token => token.Value.StartsWith('-')
            ? [$"{given.Option.Name}={token.Value}"]
            : (string[])[given.Option.Name, token.Value]);

    /// <summary>The very program that is running, since a compute node's PATH may hold another release or none.</summary>
    private static string[] ThisProgram() => Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "odefit"
        ? [Environment.ProcessPath!]
        : [Path.GetFullPath("../../../dotnet", RuntimeEnvironment.GetRuntimeDirectory()),
            Path.Combine(AppContext.BaseDirectory, "odefit.dll")];

    /// <summary>Submits the shards that have work left, in as many arrays as the cluster needs, and then the merge.</summary>
    /// <param name="output">Is told of each job.</param>
    /// <param name="submit">Takes a script's name and text, and the arguments of sbatch.</param>
    private Submission Queue(TextWriter output, Func<string, string, string[], Submission> submit)
    {
        (int[] left, int size) = (Shard.Owning(_job.Parts.Pending(), _tasks), UsualLastIndex);
        (string[] arrays, string? cluster) = ([], null);
        while (left.Length > 0)
        {
            int offset = (left[0] - 1) / size * size;
            int[] shards = [.. left.TakeWhile(shard => shard <= offset + size)];
            string indices = Shard.Ranges(Array.ConvertAll(shards, shard => shard - offset));
            // A throttle holds for one array, so throttled arrays run in turn.
            string[] options = _options.Throttle is { } most
                ? [.. _options.ForArray(cluster, [.. arrays.TakeLast(1)]), $"--array={indices}%{most}"]
                : [.. _options.ForArray(cluster, []), $"--array={indices}"];
            Submission array = Send(
                offset == 0 ? Kind : $"{Kind}-from-{offset + 1}", Kind, $"{Kind}-%A_%a", options,
                _shardCommand(offset == 0 ? "$SLURM_ARRAY_TASK_ID" : $"$((SLURM_ARRAY_TASK_ID + {offset}))"));
            if (array.IsArrayRefused && shards[^1] - offset > 1)
            {
                size = (shards[^1] - offset) / 2;
                continue;
            }
            Announce(array, $"shards {Shard.Ranges(shards)} of {_tasks}");
            (arrays, cluster, left) = ([.. arrays, array.Id!], array.Cluster, left[shards.Length..]);
        }

        // It runs however the tasks ended, so that its log names any shard that is missing.
        Submission merge = Send($"{Kind}-merge", "merge", $"{Kind}-merge-%j", [.. _options.For(cluster, arrays)],
            Shell.Line(["merge", "--only", Kind, "--", _job.Parts.Folder]));
        Announce(merge, "the merge");
        return merge;

        Submission Send(string script, string job, string log, string[] options, string command) => submit(
            $"{script}.sh", Script(command, log),
            ["--parsable", $"--job-name=odefit-{job}", Log(log), .. options, Path.Combine(_folder, $"{script}.sh")]);

        void Announce(Submission job, string work)
        {
            if (job.Id is null)
            {
                throw new OdeFitException($"sbatch did not submit the job for {work}. It said: {job.Remarks.TrimEnd('.')}. "
                    + "Check --slurm and --sbatch against your cluster's limits."
                    + (arrays is [] ? "" : " The jobs above stay queued. Once they end, the same command submits what is left."));
            }
            output.WriteLine(Terminal.PrintableLine($"Submitted {job}: {work}."));
            output.Flush();
        }
    }

    /// <summary>sbatch reads no directives past the first command, so nothing in a path can become one.</summary>
    private string Script(string arguments, string log) =>
        $"#!/bin/sh\nset -e\n{(IsLoggedByScript ? Redirection(log) : "")}"
        + $"cd {Shell.Quote(Environment.CurrentDirectory)}\nexec {Shell.Line(ThisProgram())} {arguments}\n";

    private string Redirection(string log)
    {
        string name = log.Replace("%A", "${SLURM_ARRAY_JOB_ID}", StringComparison.Ordinal)
            .Replace("%a", "${SLURM_ARRAY_TASK_ID}", StringComparison.Ordinal)
            .Replace("%j", "${SLURM_JOB_ID}", StringComparison.Ordinal);
        string folder = Shell.Quote(_folder);
        return $"mkdir -p {folder}\nexec >> {folder}/\"{name}.log\"{(_options.NamesError ? "" : " 2>&1")}\n";
    }

    private string Log(string name) => IsLoggedByScript
        ? "--output=/dev/null"
        : $"--output={_folder.Replace("%", "%%", StringComparison.Ordinal)}/{name}.log";
}
