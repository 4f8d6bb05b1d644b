using System.CommandLine;
using OdeFit.Cli.Serving;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Results;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Commands;

internal sealed class SimulateCommand : Subcommand
{
    private readonly Argument<string> _model;
    private readonly Option<string[]> _set,
        _output;
    private readonly Option<string> _times,
        _noise,
        _seed,
        _inputs,
        _relative,
        _absolute;
    private readonly Option<bool> _json;
    private readonly DataArguments _table = new();

    public SimulateCommand()
        : base("simulate", "Solve a model at given values, and print CSV.")
    {
        _model = Add(new Argument<string>("MODEL") { Description = "An .ode or SBML file, or a PEtab .yaml." });
        _set = Add(List("--set", "NAME=VALUE,...", "Parameters, constant inputs, and initial values under their states' names."));
        _times = Add(Text("--times", "START:STEP:END", "The times to print, or a list with commas."));
        _output = Add(
            List("--output", "NAME,...", "The states, definitions or observed formulas to print. By default the states.")
        );
        _noise = Add(Text("--noise", "normal:SD|laplace:SD", "Add noise of this standard deviation."));
        _seed = Add(Text("--seed", "N", "The same seed gives the same noise. By default 1."));
        _inputs = Add(Text("--inputs", "FILE", "A table of the model's inputs and doses."));
        _relative = Add(Text("--rtol", "X", "The integrator's relative tolerance. By default 1e-9."));
        _absolute = Add(Text("--atol", "X", "The integrator's absolute tolerance. By default it follows each state's size."));
        _json = Add(Flag("--json", "For PEtab: print the likelihood, chi-square and simulated values in place of the table."));
        _table.AddForInputsTo(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var options = new SimulationOptions();
        options = WithNoise(options, parsed.GetValue(_noise)) with
        {
            Values = parsed.Assignments(_set, skipsLabels: true),
            Labels = parsed.Labels(_set),
            Outputs = parsed.Items(_output) is [_, ..] names ? names : null,
            Inputs = parsed.GetValue(_inputs) is { } path ? _table.LoadInputs(parsed, path, Data.TimeAxis.Plain) : null,
            Seed = parsed.Whole(_seed) ?? options.Seed,
            RelativeTolerance = parsed.Number(_relative) ?? options.RelativeTolerance,
            AbsoluteTolerance = parsed.Number(_absolute),
        };
        string file = Wildcards.ExpandToOne(parsed.GetRequiredValue(_model));
        if (PetabFile.IsPetab(file))
        {
            return parsed.GetValue(_times) is null
                ? PetabSimulationOutput.Print(file, options, parsed.GetValue(_json), terminal)
                : throw new OdeFitException(
                    $"A PEtab problem is simulated at its own measurements. Leave out {_times.Named()}.");
        }
        if (parsed.GetValue(_json))
            throw new OdeFitException($"{_json.Named()} is for PEtab problems. Leave it out to get a table.");
        Model model = Attachments.ReadModel(parsed, file);
        double[] times = Times(
            parsed.GetValue(_times)
                ?? throw new OdeFitException(
                    $"No times are given. Add {_times.Named().Taking("START:STEP:END")}, such as 0:0.1:20.")
        );
        Trajectory trajectory = model.Simulate(times, options, terminal.Interruption);
        TrajectoryCsv.Write(terminal.Table(), trajectory);
        terminal.Note($"parameters: {Spelling.List(model.Parameters, 40)}");
        terminal.Warn(trajectory.Warnings);
        return trajectory.IsComplete ? ExitCode.Success : ExitCode.NotConverged;
    }

    private static SimulationOptions WithNoise(SimulationOptions options, string? text) =>
        text?.Split(':') switch
        {
            null => options,
            [var shape and ("normal" or "laplace"), var deviation] => options with
            {
                NoiseShape = shape == "normal" ? NoiseShape.Normal : NoiseShape.Laplace,
                NoiseStandardDeviation = Number(deviation, $"{Setting.Noise}"),
            },
            _ => throw new OdeFitException(
                $"{Setting.Noise} is '{text}'. Write normal:SD or laplace:SD, such as normal:0.5."),
        };
}
