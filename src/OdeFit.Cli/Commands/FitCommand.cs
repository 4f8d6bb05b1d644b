using System.CommandLine;
using System.Runtime.CompilerServices;
using OdeFit.Api;
using OdeFit.Cli.Jobs;
using OdeFit.Cli.Output;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Petab;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Text;
using OdeFit.Reports;

namespace OdeFit.Cli.Commands;

internal sealed class FitCommand : Subcommand
{
    private readonly Option<string> _out, _trace;
    private readonly Option<bool> _json, _quiet;
    private readonly FitArguments _fit;
    private readonly FromArgument _from;
    private readonly JobArguments _job;
    private readonly ProblemArguments _problem;

    public FitCommand()
        : base("fit", "Estimate a model's parameters and states from data.")
    {
        _out = Add(ArgumentText.Text("--out", "DIR", "Write the result folder. Without it no file is written."));
        _json = Add(ArgumentText.Flag("--json", "Print result.json in place of the table."));
        _trace = Add(ArgumentText.Text("--trace", "FILE", "Write each iteration to a CSV file."));
        _quiet = Add(ArgumentText.Flag("--quiet", "Show no progress or notes. Warnings are still shown."));
        (_fit, _from) = (new FitArguments(Command), new FromArgument(Command));
        (_problem, _job) = (new ProblemArguments(Command), new JobArguments(Command));
        _fit.AddMethodsTo(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var clock = new FitClock();
        (string? folder, string? trace, bool isQuiet) = (parsed.GetValue(_out), parsed.GetValue(_trace), parsed.GetValue(_quiet));
        FitOptions options = _fit.Read(parsed) with { TraceEveryIteration = trace is not null };
        LoadedProblem loaded = _problem.Load(parsed);
        LoadedData data = loaded.RequireData();
        CheckDestinations(folder, trace, loaded.Files);
        options = _from.Read(parsed, earlier => earlier.For(loaded.Model, data.Data, options), terminal, isQuiet) ?? options;
        clock.EndReading();
        if (_job.FirstGiven(parsed) is { } dividing)
        {
            if (!_job.IsDivided(parsed))
            {
                throw new OdeFitException($"{dividing} is for a fit that is divided by --shard or --slurm. Remove it: "
                    + "a plain fit replaces an earlier result in --out by itself.");
            }
            if (folder is null || trace is not null)
                throw new OdeFitException($"{dividing} needs --out DIR for the parts, and takes no --trace. "
                    + "Change the command so.");
            Job job = StartsJob.Plan(loaded.Model, data.Data, options, folder, Shell.Typed(parsed));
            return _job.Run(job, parsed, options.Threads, new Merger(terminal, isQuiet, parsed.GetValue(_json)));
        }

        FitResult result;
        using (var progress = new ProgressLine(terminal, isQuiet))
            result = Estimator.Run(loaded.Model, data.Data, options, Shell.Typed(parsed), clock, progress, terminal.Interruption);

        // Printed before anything is written, so that a fault in writing loses nothing.
        terminal.Out.Write(parsed.GetValue(_json) ? ResultJson.ToText(result) : ResultTable.Render(result, terminal));
        terminal.Warn(result.Warnings);
        terminal.Reply?.Keep(result);
        try
        {
            if (folder is not null)
                Store(result, folder);
        }
        finally
        {
            if (trace is not null && result.Trace is { } iterations)
                AtomicFile.Write(trace, file => TrajectoryCsv.Write(new CsvWriter(file), iterations, "iteration"));
            else if (trace is not null)
                terminal.Warn([$"This fit has no iterations to trace, so {trace} was not written."]);
        }
        return ExitCode.Of(result.Status);
    }

    // Kept apart, so that a fit without --out never loads the code that draws.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Store(FitResult result, string folder) => Report.Write(result, folder);

    private void CheckDestinations(string? folder, string? trace, IReadOnlyList<string> inputs)
    {
        if ((folder ?? trace) is not null && PetabFile.IsPetab(inputs[0]))
            inputs = [.. inputs, .. PetabFiles.Read(inputs[0]).Names];
        if (folder is not null)
            Destination.CheckFolder(folder, inputs);
        if (trace is null)
            return;
        Destination.CheckTable(trace, "iteration,", inputs);
        string[] taken =
        [
            ".", FileSet.ResultName, "states.csv", "predicted.csv", Report.PageName,
            TidyTables.ParametersName, TidyTables.ResidualsName, TidyTables.CovarianceName,
        ];
        if (folder is not null && Destination.Holds(folder, taken.Concat(FileSet.Names(folder)), trace))
            throw new OdeFitException($"{_trace.Named().Is(trace)} would overwrite the result. Give another name.");
    }
}
