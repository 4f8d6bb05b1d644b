using System.CommandLine;
using OdeFit.Formats;

namespace OdeFit.Cli.Commands;

internal sealed class ExportCommand : Subcommand
{
    private readonly Argument<string> _folder;
    private readonly Option<string> _to, _out, _experiment;
    private readonly Option<bool> _keepInputs;

    public ExportCommand()
        : base("export", "Write a result's model with its fitted values, for other programs.")
    {
        _folder = Add(new Argument<string>("RESULT_DIR") { Description = "A folder that odefit fit --out wrote." });
        _to = Add(ArgumentText.Text("--to", "ode|sbml|petab|python", "The format."));
        _out = Add(ArgumentText.Text("--out", "PATH", "The file, or for PEtab the folder. Without it the model is printed."));
        _experiment = Add(ArgumentText.Text(
            "--experiment", "NAME", "Whose values, inputs and doses to write. A population's default is its typical subject."));
        _keepInputs = Add(ArgumentText.Flag(
            "--keep-inputs", "With --to ode: leave inputs and doses to a table, rather than write the fit's in."));
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        ExportFormat format = parsed.GetValue(_to)?.ToUpperInvariant() switch
        {
            "ODE" => ExportFormat.Ode,
            "SBML" => ExportFormat.Sbml,
            "PETAB" => ExportFormat.Petab,
            "PYTHON" => ExportFormat.Python,
            null => throw new OdeFitException($"No format is given. Add {_to.Named().Is("ode")}, sbml, petab or python."),
            _ => throw new OdeFitException($"{_to.Named()} is '{parsed.GetValue(_to)}'. Write ode, sbml, petab or python."),
        };
        string? path = parsed.GetValue(_out);
        if (path is null && format == ExportFormat.Petab)
            throw new OdeFitException($"A PEtab problem is several files. Add {_out.Named().Taking("DIR")}.");
        FitResult fit = ResultFolder.Read(parsed.GetRequiredValue(_folder));
        ExportedModel exported = ExportedModel.Of(fit, format, parsed.GetValue(_experiment), parsed.GetValue(_keepInputs));
        if (path is null)
            terminal.Out.Write(exported.Files.Values.Single());
        else
            exported.Write(path);
        foreach (string note in exported.Notes)
            terminal.Note(note);
        return ExitCode.Success;
    }
}
