using System.CommandLine;
using OdeFit.Api;
using OdeFit.Cli.Jobs;
using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results.Files;
using OdeFit.Reports.Batches;

namespace OdeFit.Cli.Commands;

internal sealed class BatchCommand : Subcommand
{
    private readonly Option<string> _out, _by, _reference;
    private readonly Option<bool> _quiet;
    private readonly FitArguments _fit;
    private readonly FromArgument _from;
    private readonly ProblemArguments _problem;
    private readonly JobArguments _job;

    public BatchCommand()
        : base("batch", "Fit each experiment or file on its own.")
    {
        _out = Add(ArgumentText.Text(
            "--out", "DIR", "Write summary.csv and overview.html, resumably. Without it the summary is printed."));
        _by = Add(ArgumentText.Text("--by", "COLUMN", "Compare the groups that this column's labels make, in groups.json."));
        _reference = Add(ArgumentText.Text("--reference", "LABEL", "The group to take differences from. By default the first."));
        _quiet = Add(ArgumentText.Flag("--quiet", "Show no progress or notes. Warnings are still shown."));
        (_fit, _from) = (new FitArguments(Command), new FromArgument(Command));
        (_problem, _job) = (new ProblemArguments(Command), new JobArguments(Command));
        _fit.AddMethodsTo(Command);
        Command.Arguments[0].Description = "An .ode or SBML file.";
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        (string? folder, bool isQuiet, FitOptions options) = (parsed.GetValue(_out), parsed.GetValue(_quiet), _fit.Read(parsed));
        if (folder is null && _job.FirstGiven(parsed) is { } option)
            throw new OdeFitException($"{option} needs a folder for the parts. Add --out DIR.");
        (string? by, string? reference) = (parsed.GetValue(_by), parsed.GetValue(_reference));
        if ((by ?? reference) is not null && (by is null || folder is null))
            throw new OdeFitException($"A comparison of groups needs both {_by.Named().Taking("COLUMN")} and "
                + $"{_out.Named().Taking("DIR")}. Add what is missing.");
        List<BatchRow> unread = [];
        LoadedProblem loaded = _problem.Load(parsed, (name, reason) => unread.Add(BatchRow.Refusal(name, reason)));
        LoadedData data = loaded.RequireData();
        if (!isQuiet)
            terminal.Note($"parameters: {Spelling.List(loaded.Model.Parameters, 40)}");
        foreach (Data.ChoiceStep step in isQuiet ? [] : data.Data.Choice.Steps)
            terminal.Note($"{step}");
        terminal.Warn(loaded.Model.Warnings.Concat(data.Data.Warnings));
        options = _from.Read(parsed, earlier => earlier.ForEach(loaded.Model, data.Data, options), terminal, isQuiet) ?? options;
        if (folder is null)
            return Print(new SeparateFits(loaded.Model, data.Data, options, unread), options.Threads, terminal, isQuiet);

        Job job = BatchJob.Plan(loaded.Model, data.Data, options, folder, unread, (by, reference));
        if (loaded.Files.FirstOrDefault(file => Destination.Holds(folder, job.Outputs, file)) is { } input)
            throw new OdeFitException($"{input} is an input, and the batch would overwrite it. Use another folder.");
        return _job.Run(job, parsed, options.Threads, new Merger(terminal, isQuiet));
    }

    private static int Print(SeparateFits fits, int? threads, Terminal terminal, bool isQuiet)
    {
        BatchRow[] rows;
        using (var progress = new ProgressLine(terminal, isQuiet))
            rows = Pieces.RunAll(fits, threads, progress, terminal.Interruption);
        BatchJob.WriteSummary(terminal.Table(), fits.Names, fits.LabelNames, rows);
        terminal.Warn(BatchTable.Warnings(new BatchOverview(fits.Names, rows)));
        return Array.TrueForAll(rows, row => row.Status == FitStatus.Converged) ? ExitCode.Success : ExitCode.NotConverged;
    }
}
