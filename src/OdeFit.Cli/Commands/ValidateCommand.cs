using System.CommandLine;
using OdeFit.Cli.Output;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Reports;
using static System.FormattableString;

namespace OdeFit.Cli.Commands;

internal sealed class ValidateCommand : Subcommand
{
    private const string JsonName = "validation.json", FigureName = "validation.svg";

    private readonly Argument<string> _folder;
    private readonly Argument<string[]> _paths;
    private readonly Option<bool> _json;
    private readonly Option<string> _threads;
    private readonly DataArguments _data = new();
    private readonly RowArguments _rows = new();

    public ValidateCommand()
        : base("validate", "Score a stored fit on data that it has not seen.")
    {
        _folder = Add(new Argument<string>("RESULT_DIR") { Description = "A folder that odefit fit --out wrote." });
        _paths = Add(new Argument<string[]>("DATA")
        {
            Description = "Tables of other measurements. By default, the rows that the fit left out.",
            Arity = ArgumentArity.ZeroOrMore,
        });
        _json = Add(ArgumentText.Flag("--json", "Print JSON in place of the table."));
        _threads = Add(ArgumentText.Text("--threads", "N", "The most threads to use."));
        _data.AddTo(Command);
        _rows.AddTo(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        (string folder, string[] paths) =
            (parsed.GetRequiredValue(_folder), [.. (parsed.GetValue(_paths) ?? []).SelectMany(Wildcards.Expand)]);
        FitResult fit = ResultFolder.Read(folder);
        if (paths.Length == 0 && Command.Options.Except([_json, _threads])
            .FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } idle)
        {
            throw new OdeFitException(
                $"{idle.Named()} is for a table of other data, and none is given. Add one, or leave it out.");
        }
        Dataset? data = paths.Length == 0 ? null
            : _rows.Apply(parsed, fit.Model, _data.LoadOn(parsed, paths, fit.Data.Axis)).Data;
        Validation validation = fit.Validate(data, parsed.Whole(_threads), terminal.Interruption);
        string json = StudyJson.ToText(validation);
        terminal.Out.Write(parsed.GetValue(_json) ? json : Table(validation, terminal));
        terminal.Warn(validation.Warnings);
        ResultFolder.Add(
            fit, folder, [OutputFile.Text(JsonName, json), OutputFile.Text(FigureName, Report.DrawValidation(validation))]);
        terminal.Note($"Wrote {JsonName} and {FigureName} in {folder}");
        return fit.Status == FitStatus.Converged ? ExitCode.Of(validation.Status) : ExitCode.NotConverged;
    }

    private static string Table(Validation validation, Terminal terminal)
    {
        static string Percent(double? value) => value is null ? "" : Invariant($"{value:F1}%");
        var table = new TextTable("", "values", "rmse", "fit", "in the 95% band");
        foreach ((string name, ValidationScore score) in validation.Observables)
        {
            table.Add(
                name, Invariant($"{score.Count}"), Invariant($"{score.Rmse:G4}"), Percent(score.FitPercent),
                Percent(100 * score.Coverage));
        }
        string estimated = validation.Estimated.Count == 0 ? "Every value is the fit's."
            : "Estimated from this data: "
                + $"{Spelling.List(validation.Estimated.Select(each => Invariant($"{each.Key} = {each.Value:G4}")), 6)}.";
        return $"{table.Render(terminal)}\n{Terminal.Wrap(Terminal.PrintableLine(estimated))}\n"
            + (validation.LogLikelihood is { } value ? Invariant($"log-likelihood {value:F3}\n") : "");
    }
}
