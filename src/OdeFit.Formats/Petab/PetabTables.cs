using OdeFit.Problems;

namespace OdeFit.Formats.Petab;

/// <summary>The tables of a problem, read and linked with one another.</summary>
internal sealed class PetabTables
{
    public PetabTables(PetabFiles files)
    {
        Version = files.Version;
        ParameterCells = new PetabTable(
            files.Parameters, _ => false,
            Version == 1 ? ["parameterId", "parameterScale", "estimate"] : ["parameterId", "estimate"]);
        foreach ((string id, PetabRow row) in ParameterCells.By("parameterId"))
            (Parameters[id], Priors[id]) = Version == 1 ? (ParameterTable.Read(row), null) : ParameterTable.ReadVersion2(row);

        Observables = new PetabTable(files.Observables, _ => false, "observableId", "observableFormula", "noiseFormula")
            .By("observableId").ToDictionary(each => each.Key, each => new ObservableDefinition(each.Value, Version));
        Mappings = new PetabTable(files.Mappings, _ => false, "petabEntityId").Rows;
        (MeasurementCells, Measurements, ConditionColumns) = Version == 1 ? ReadConditions(files) : ReadExperiments(files);
        if (Measurements.Length == 0)
            throw new OdeFitException($"{files.Measurements[0].Name} has no measurements. Add a row for each.");
    }

    public int Version { get; }

    public PetabTable ParameterCells { get; }

    public PetabTable MeasurementCells { get; }

    /// <summary>By id, in the table's order, which is also that of a problem's unknowns.</summary>
    public OrderedDictionary<string, Unknown> Parameters { get; } = [];

    /// <summary>Those of version 2, by parameter; null for one that has none.</summary>
    public Dictionary<string, PetabPrior?> Priors { get; } = [];

    /// <summary>The ids whose initial values conditions set.</summary>
    public string[] ConditionColumns { get; }

    /// <summary>The texts among those values that are formulas, each with a row of the condition table that has it.</summary>
    public Dictionary<string, PetabRow> InitialFormulas { get; } = [];

    /// <summary>The experiments of version 2, by their measurements' <see cref="Measurement.Condition"/>.</summary>
    public Dictionary<PetabRow, Timecourse> Timecourses { get; } = [];

    public IReadOnlyList<PetabRow> Mappings { get; }

    public IReadOnlyDictionary<string, ObservableDefinition> Observables { get; }

    public Measurement[] Measurements { get; }

    /// <summary>Null unless version 2 gives a prior. Parameters that have none are then uniform within their bounds.</summary>
    public double? LogPrior(IReadOnlyList<double> point) => Priors.Values.All(prior => prior is null) ? null
        : Parameters.Values.Zip(point).Where(each => !each.First.IsFixed).Sum(each =>
            each.First.Bounds is var bounds && !bounds.Contains(each.Second) ? double.NegativeInfinity
            : Priors[each.First.Name]?.LogDensity(each.Second, bounds) ?? -Math.Log(bounds.Upper - bounds.Lower));

    private (PetabTable, Measurement[], string[]) ReadConditions(PetabFiles files)
    {
        const string Before = "preequilibrationConditionId";
        var table = new PetabTable(files.Conditions, Parameters.ContainsKey, "conditionId");
        OrderedDictionary<string, PetabRow> conditions = table.By("conditionId");
        var cells = new PetabTable(
            files.Measurements, word => Parameters.ContainsKey(word) || conditions.ContainsKey(word),
            "observableId", "simulationConditionId", "measurement", "time");
        PetabRow Condition(PetabRow row, string column) => Measurement.Find(row, column, conditions, "condition");
        Measurement Read(PetabRow row) => new(row, Observables, Condition(row, "simulationConditionId"))
        {
            Preequilibration = row.Optional(Before) is null ? null : Condition(row, Before),
        };
        return (cells, [.. cells.Rows.Select(Read)], [.. table.Columns.Except(["conditionId", "conditionName"])]);
    }

    private (PetabTable, Measurement[], string[]) ReadExperiments(PetabFiles files)
    {
        var cells = new PetabTable(
            files.Measurements, Parameters.ContainsKey, "observableId", "experimentId", "measurement", "time");
        Dictionary<string, Timecourse> courses = Timecourse.Read(files, cells);
        foreach (Timecourse course in courses.Values)
            Timecourses[course.Initial] = course;
        PetabRow[] initial = [.. courses.Values.SelectMany(course => course.First.Changes)];
        foreach (PetabRow row in initial)
        {
            if (Override.Parse(row["targetValue"]).Id is { } text && !Parameters.ContainsKey(text))
                InitialFormulas.TryAdd(text, row);
        }
        Measurement Read(PetabRow row)
        {
            Timecourse course = courses[Timecourse.IdIn(row, courses.ContainsKey)];
            return new Measurement(row, Observables, course.Initial, course.Start);
        }
        return (cells, [.. cells.Rows.Select(Read)], [.. initial.Select(row => row["targetId"]).Distinct()]);
    }
}
