using System.CommandLine;
using OdeFit.Cli.Serving;
using OdeFit.Diagnostics;
using OdeFit.Formats;

namespace OdeFit.Cli;

/// <summary>A model and its data as read from files.</summary>
/// <param name="Model">The model.</param>
/// <param name="Data">Null if no data was named.</param>
/// <param name="Files">Every file that was named, which nothing may overwrite.</param>
internal sealed record LoadedProblem(Model Model, LoadedData? Data, IReadOnlyList<string> Files)
{
    public LoadedData RequireData() =>
        Data ?? throw new OdeFitException(Caller.Current == CallerKind.CommandLine
            ? "No data file is given. Write it after the model: odefit fit model.ode data.csv"
            : "No data is given. Give a data frame or a file after the model.");
}

/// <summary>MODEL DATA... and the options that say how they are read.</summary>
internal sealed class ProblemArguments
{
    private readonly Argument<string> _model = new("MODEL")
    {
        Description = "An .ode or SBML file, or a PEtab .yaml for both model and data.",
    };

    private readonly Argument<string[]> _paths = new("DATA")
    {
        Description = "Tables of measurements, one for each experiment or one for all. - is standard input.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly Option<string[]> _estimate = ArgumentText.List(
        "--estimate",
        "NAME,...",
        "The constants of an SBML model to estimate."
    );
    private readonly DataArguments _data = new();
    private readonly RowArguments _rows = new();

    public ProblemArguments(Command command)
    {
        command.Arguments.Add(_model);
        command.Arguments.Add(_paths);
        command.Options.Add(_estimate);
        _data.AddTo(command);
        _rows.AddTo(command);
    }

    /// <param name="parsed">The command line.</param>
    /// <param name="unreadable">
    /// If set, is told the name and fault of each data file that cannot be read, while others can.
    /// </param>
    public LoadedProblem Load(ParseResult parsed, Action<string, string>? unreadable = null)
    {
        (string path, string[] paths, List<string> estimated) = (
            Wildcards.ExpandToOne(parsed.GetRequiredValue(_model)),
            [.. (parsed.GetValue(_paths) ?? []).SelectMany(Wildcards.Expand)],
            parsed.Items(_estimate)
        );
        string[] files = [path, .. paths, .. _data.SideFiles(parsed)];
        if (paths.Length == 0)
            _rows.RefuseWithoutData(parsed);
        if (PetabFile.IsPetab(path))
        {
            if (files.Length > 1 || estimated.Count > 0)
                throw new OdeFitException("A PEtab problem names its own data and what to estimate. Give its .yaml file alone.");
            (Model petabModel, Dataset petabData) = PetabFile.Read(path);
            return new LoadedProblem(petabModel, new LoadedData(petabData, []), files);
        }
        if (Path.GetExtension(path).ToUpperInvariant() is ".CSV" or ".TSV" or ".XLSX" or ".XLS")
            throw new OdeFitException(
                $"{path} is a table, where the model should be. Write the model first and the data after it."
            );
        Model model = Attachments.ReadModel(parsed, path);
        model = estimated.Count > 0 ? model.WithEstimated(estimated) : model;
        return new LoadedProblem(
            model, paths.Length > 0 ? _rows.Apply(parsed, model, _data.LoadReadable(parsed, paths, unreadable)) : null, files);
    }
}
