using OdeFit.Data;

namespace OdeFit.Formats.Tables;

/// <summary>An experiment while its name is being settled and its side tables joined.</summary>
/// <param name="file">What its file's experiment would be called.</param>
/// <param name="parts">
/// What tells it apart within the file: its label in the experiment column, then its header in a wide table.
/// </param>
/// <param name="rows">Its measurements.</param>
internal sealed class NamedExperiment(string file, string[] parts, Table rows)
{
    public string Name { get; private set; } = parts.Length == 0 ? file : string.Join('/', parts);

    /// <summary>The names by which a side table may refer to it, the most specific first.</summary>
    public IEnumerable<string> Aliases => [Name, string.Join('/', parts), .. parts.Reverse(), file];

    public List<Table> SideTables { get; } = [];

    /// <summary>Where two files both have an experiment "1", all are called after their files: "monday/1".</summary>
    public static void MakeUnique(List<NamedExperiment> experiments)
    {
        var names = new HashSet<string>();
        if (!experiments.TrueForAll(experiment => names.Add(experiment.Name)))
            experiments.ForEach(experiment => experiment.Qualify());
    }

    public DataExperiment ToData() => new(Name, rows) { SideTables = SideTables };

    private void Qualify() => Name = string.Join('/', [file, .. parts]);
}
