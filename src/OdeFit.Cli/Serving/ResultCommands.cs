using System.CommandLine;
using OdeFit.Cli.Commands;
using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results;
using OdeFit.Reports;

namespace OdeFit.Cli.Serving;

/// <summary>The commands that only clients have. At the shell, a result folder's files do these jobs.</summary>
internal sealed class ResultCommands : Subcommand
{
    private readonly Argument<string>[] _arguments;
    private readonly Action<string[], Terminal> _run;

    private ResultCommands(string name, int count, Action<string[], Terminal> run)
        : base(name, "") =>
        (_arguments, _run) = ([.. Enumerable.Range(1, count).Select(i => Add(new Argument<string>($"ARGUMENT{i}")))], run);

    public static Subcommand? Named(string name) => name switch
    {
        "open" => new ResultCommands(name, 1, (words, terminal) => Open(words[0], terminal)),
        "save" => new ResultCommands(name, 2, (words, _) => Save(words[0], words[1])),
        "summary" => new ResultCommands(name, 1, (words, terminal) => Summary(words[0], terminal)),
        "table" => new ResultCommands(name, 2, (words, terminal) => Table(words[0], words[1], terminal.Reply!)),
        _ => null,
    };

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        _run(Array.ConvertAll(_arguments, parsed.GetRequiredValue), terminal);
        return ExitCode.Success;
    }

    private static void Open(string folder, Terminal terminal)
    {
        FitResult fit = ResultFolder.Read(folder);
        terminal.Out.Write(ResultTable.Render(fit, terminal));
        terminal.Reply!.Keep(fit, folder);
    }

    private static void Save(string source, string folder)
    {
        PortableResult.Write(source, folder);
        Report.Update(folder);
    }

    /// <summary>A batch's table, and as text any comparison of its groups.</summary>
    private static void Summary(string folder, Terminal terminal)
    {
        Parts parts = BatchJob.PartsIn(folder);
        BatchJob.WriteSummary(terminal.Table(), parts);
        if (BatchJob.Groups(parts) is { } groups)
            terminal.Out.Write(StudyJson.ToText(groups));
    }

    private static void Table(string folder, string name, Reply reply)
    {
        FitResult fit = ResultFolder.Read(folder);
        FrameWriter table = reply.BeginTable(fit.Data.Axis);
        var writers = new OrderedDictionary<string, Action>
        {
            ["estimates"] = () => TidyTables.WriteParameters(table, fit),
            ["residuals"] = () => TidyTables.WriteResiduals(table, fit),
            ["states"] = () => TrajectoryCsv.WriteStates(table, fit, experiment => experiment.States),
            ["predicted"] = () => TrajectoryCsv.WriteStates(table, fit, experiment => experiment.Predicted),
        };
        if (fit.Covariance is not null)
            writers["covariance"] = () => TidyTables.WriteCovariance(table, fit);
        if (fit.Trace is { } trace)
            writers["trace"] = () => TrajectoryCsv.Write(table, trace, "iteration");
        if (ResultFolder.ReadProfile(folder) is { } profiles)
            writers["profile"] = () => StoredIntervals.WritePoints(table, profiles);
        foreach ((string key, Methods.Trace own) in fit.Solution.Tables)
            writers[key] = () => TrajectoryCsv.WriteTable(table, own);
        foreach (string file in PortableResult.Names(folder).Where(file => Path.GetExtension(file) == ".csv"))
            writers.TryAdd(Path.ChangeExtension(file, null), () => table.Copy(ResultFolder.ReadAdded(folder, file)!, ','));
        Action write = writers.GetValueOrDefault(name) ?? throw new OdeFitException(
            $"This fit has no table '{name}'. {Spelling.Suggestion(name, writers.Keys)}It has: {Spelling.List(writers.Keys)}.");
        write();
    }
}
