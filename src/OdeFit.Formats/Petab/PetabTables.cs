using OdeFit.Problems;

namespace OdeFit.Formats.Petab;

/// <summary>The four tables of a problem, read and linked with one another.</summary>
internal sealed class PetabTables
{
    public PetabTables(PetabFiles files)
    {
        ParameterCells = new PetabTable(files.Parameters, _ => false, "parameterId", "parameterScale", "estimate");
        foreach ((string id, PetabRow row) in ParameterCells.By("parameterId"))
            Parameters[id] = ParameterTable.Read(row);

        var conditions = new PetabTable(files.Conditions, Parameters.ContainsKey, "conditionId");
        ConditionColumns = [.. conditions.Columns.Except(["conditionId", "conditionName"])];
        Conditions = conditions.By("conditionId");

        Observables = new PetabTable(files.Observables, _ => false, "observableId", "observableFormula", "noiseFormula")
            .By("observableId").ToDictionary(each => each.Key, each => new ObservableDefinition(each.Value));

        MeasurementCells = new PetabTable(
            files.Measurements, word => Parameters.ContainsKey(word) || Conditions.ContainsKey(word),
            "observableId", "simulationConditionId", "measurement", "time");
        Measurements = [.. MeasurementCells.Rows.Select(row => new Measurement(row, Observables, Conditions))];
        if (Measurements.Length == 0)
            throw new OdeFitException($"{files.Measurements[0].Name} has no measurements. Add a row for each.");
    }

    public PetabTable ParameterCells { get; }

    public PetabTable MeasurementCells { get; }

    /// <summary>By id, in the table's order, which is also that of a problem's unknowns.</summary>
    public OrderedDictionary<string, Unknown> Parameters { get; } = [];

    public IReadOnlyDictionary<string, PetabRow> Conditions { get; }

    /// <summary>The ids in the model that conditions set.</summary>
    public string[] ConditionColumns { get; }

    public IReadOnlyDictionary<string, ObservableDefinition> Observables { get; }

    public Measurement[] Measurements { get; }
}
