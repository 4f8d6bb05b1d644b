using System.CommandLine;
using OdeFit.Api;
using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Results.Files;
using OdeFit.Problems;
using OdeFit.Reports;
using OdeFit.Uncertainty.Derived;
using OdeFit.Uncertainty.Predicting;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Commands;

internal sealed class PredictCommand : Subcommand
{
    private const int UsualSteps = 100;

    private readonly Argument<string> _folder;
    private readonly Option<string[]> _set, _output, _experiments;
    private readonly Option<string> _times, _inputs, _relative, _absolute, _subject, _samples, _seed, _threads, _plot;
    private readonly Option<bool> _derived, _noPosterior;
    private readonly DataArguments _table = new();

    public PredictCommand()
        : base("predict", "Run a stored fit with 95% bands, and print CSV.")
    {
        _folder = Add(new Argument<string>("RESULT_DIR") { Description = "A folder that odefit fit --out wrote." });
        _times = Add(
            Text("--times", "START:STEP:END", "The times or dates to print, or a list. By default 101 across the data."));
        _output = Add(List("--output", "NAME,...",
            "The states, definitions or observed formulas. By default the states and what was measured."));
        _experiments = Add(List("--experiment", "NAME", "The experiment to predict. May be repeated. By default all."));
        _set = Add(
            List("--set", "NAME=VALUE,...", "Parameters, constant inputs and initial values to use in place of the fit's."));
        _inputs = Add(Text("--inputs", "FILE", "A table of inputs or doses to use in place of the data's. It may have arms."));
        _subject = Add(Text("--subject", "fitted|typical|new",
            "For a population: its own subjects, the typical one, or the spread over new ones."));
        _plot = Add(Text("--plot", "FILE.svg", "Also draw the curves and their bands."));
        _derived = Add(Flag("--derived", "Print the model's report quantities in place of the curves."));
        _noPosterior = Add(Flag("--no-posterior", "Use the estimates and their covariance, even if the folder has draws."));
        _samples = Add(Text("--samples", "N", "How many new subjects to draw. By default 1000."));
        _seed = Add(Text("--seed", "N", "Decides the new subjects. By default 1."));
        _threads = Add(Text("--threads", "N", "The most threads to use for new subjects."));
        _relative = Add(Text("--rtol", "X", "The integrator's relative tolerance. By default the fit's."));
        _absolute = Add(Text("--atol", "X", "The integrator's absolute tolerance. By default the fit's."));
        _table.AddForInputsTo(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        FitResult fit = ResultFolder.Read(parsed.GetRequiredValue(_folder));
        string? plot = parsed.GetValue(_plot);
        if (plot is not null)
            Destination.CheckTable(plot, Report.ForecastStart, []);
        string[] fitted = [.. fit.Experiments.Select(each => each.Name)];
        PredictedSubject subject = Subject(parsed);
        string?[] experiments = parsed.GetValue(_experiments) is [_, ..] named
            ? Array.ConvertAll(named, name => UnicodeForm.AsIn(name, fitted))
            : subject == PredictedSubject.Fitted ? fitted : new string?[1];
        double[]? times = parsed.GetValue(_times) is { } text ? Times(text, fit.Data.Axis) : null;
        var options = new PredictionOptions
        {
            Values = parsed.Assignments(_set, skipsLabels: true),
            Labels = parsed.Labels(_set),
            Outputs = parsed.Items(_output) is [_, ..] names
                ? [.. Simulation.Outputs(fit.Problem.System, names).Select(each => each.Name)]
                : [.. Simulation.Outputs(fit.Problem.System, null).Select(each => each.Name).Union(fit.Observables.Keys)
                    .Union(fit.Problem.Unknowns.Select(each => each.KnotOf).OfType<string>())],
            Inputs = parsed.GetValue(_inputs) is { } path ? _table.LoadInputs(parsed, path, fit.Data.Axis) : null,
            RelativeTolerance = parsed.Number(_relative),
            AbsoluteTolerance = parsed.Number(_absolute),
            Subject = subject,
            Posterior = parsed.GetValue(_noPosterior) ? null : ResultFolder.ReadPosterior(parsed.GetRequiredValue(_folder)),
            IncludeDerived = parsed.GetValue(_derived),
            Threads = parsed.Whole(_threads),
        };
        options =
            options with { Samples = parsed.Whole(_samples) ?? options.Samples, Seed = parsed.Whole(_seed) ?? options.Seed };
        long runs = (long)experiments.Length * new PredictionRun(fit, options, terminal.Interruption).Arms.Length;
        Simulation.CheckTimes(times ?? [0], (int)Math.Min(int.MaxValue - 1, 5L * options.Outputs.Count * runs));
        (string? Experiment, Prediction Prediction)[] predictions =
        [
            .. from name in experiments
               from arm in fit.PredictArms(
                   times ?? Across(fit, name, options.Outputs), options with { Experiment = name }, terminal.Interruption)
               select (fitted.Length > 1 ? name : null, arm),
        ];
        var table = new PredictionTable(terminal.Table(fit.Data.Axis), predictions);
        if (options.IncludeDerived)
            table.WriteDerived();
        else
            table.WriteCurves(fit.Observables.ContainsKey);
        if (plot is not null)
            AtomicFile.Write(plot, Report.DrawForecast(fit, predictions, options));
        terminal.Note($"parameters: {Spelling.List(fit.Model.Parameters, 40)}");
        Explain(options, predictions[0].Prediction, terminal);
        terminal.Warn(table.Warnings());
        return fit.Status == FitStatus.Converged && predictions.All(each => each.Prediction.Values.IsComplete)
            ? ExitCode.Success
            : ExitCode.NotConverged;
    }

    /// <summary>
    /// Times across the data. A rise such as weekly cases means something only between the times of its own rows.
    /// </summary>
    private static double[] Across(FitResult fit, string? name, IReadOnlyList<string> outputs) =>
        fit.Problem.Experiments.ElementAtOrDefault(
            name is null ? FittedQuantity.Representative(fit.Problem) : fit.Problem.IndexOfExperiment(name)) is not { } experiment
        ? [0]
        : Increments.MeasuredTimes(experiment, outputs)
            ?? [.. Enumerable.Range(0, UsualSteps + 1)
                .Select(i => experiment.Protocol.Start + (experiment.Span * i / UsualSteps)).Distinct()];

    /// <summary>The same columns mean different things for different subjects.</summary>
    private static void Explain(PredictionOptions options, Prediction first, Terminal terminal)
    {
        if (options.Posterior is not null)
            terminal.Note("from the posterior: the values are medians, and the bands hold 95% of the draws");
        if (options.Subject == PredictedSubject.Typical)
            terminal.Note("the typical subject: intervals are the uncertainty of the estimates, not the spread between subjects");
        if (options.Subject == PredictedSubject.New)
        {
            terminal.Note($"{options.Samples} new subjects: their median and the range of 95% of them, "
                + $"{(options.Posterior is null ? "without" : "with")} the uncertainty of the estimates"
                + (!options.IncludeDerived ? "; only the prediction columns have measurement noise"
                    : options.Posterior is null ? " or measurement noise" : ""));
        }
        if (options.IncludeDerived && options.Subject != PredictedSubject.Fitted)
            terminal.Note(
                FormattableString.Invariant($"a span that the model leaves open ends at t = {first.Values.Times[^1]:G6}"));
    }

    private PredictedSubject Subject(ParseResult parsed)
    {
        PredictedSubject subject = parsed.GetValue(_subject) switch
        {
            null or "fitted" => PredictedSubject.Fitted,
            "typical" => PredictedSubject.Typical,
            "new" => PredictedSubject.New,
            var other => throw new OdeFitException($"{Setting.Subject} cannot be '{other}'. Write fitted, typical or new. "
                + $"To choose among the fitted subjects, use {Setting.PredictedExperiment}."),
        };
        return subject != PredictedSubject.New
            && Array.Find([_samples, _seed], each => parsed.GetValue(each) is not null) is { } idle
            ? throw new OdeFitException(
                $"{idle.Named()} is for drawing subjects. Add {Setting.Subject.Is("new")}, or leave it out.")
            : subject;
    }
}
