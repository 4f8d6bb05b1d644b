using OdeFit.Diagnostics;

namespace OdeFit.Formats.Petab;

/// <summary>The rows of the condition table that are applied together, at a time that is −∞ for a pre-equilibration.</summary>
/// <param name="Time">When.</param>
/// <param name="Name">The conditions' ids.</param>
/// <param name="Changes">Each has a targetId and a targetValue.</param>
internal sealed record Period(double Time, string Name, PetabRow[] Changes);

/// <summary>An experiment of version 2.</summary>
internal sealed class Timecourse
{
    private readonly Period[] _periods;

    private Timecourse(string id, PetabRow source, Period[] periods)
    {
        (Id, _periods) = (id, periods);
        Initial = source.With([("conditionId", id), .. First.Changes.Select(row => (row["targetId"], row["targetValue"]))]);
    }

    public string Id { get; }

    /// <summary>Its changes take the place of the model's initial values.</summary>
    public Period First => _periods[0];

    /// <summary>The same as a row of version 1's condition table, with a column for each target.</summary>
    public PetabRow Initial { get; }

    /// <summary>Their changes read the run as it stands.</summary>
    public IEnumerable<Period> Later => _periods.Skip(1);

    public bool Equilibrates => double.IsNegativeInfinity(First.Time);

    public double Start => _periods.Select(period => period.Time).FirstOrDefault(double.IsFinite);

    /// <summary>The experiments that measurements use, by id. The empty id is the model as it is.</summary>
    public static Dictionary<string, Timecourse> Read(PetabFiles files, PetabTable measurements)
    {
        ILookup<string, PetabRow> conditions =
            new PetabTable(files.Conditions, _ => true, "conditionId", "targetId", "targetValue")
            .Rows.ToLookup(row => row.Required("conditionId"));
        ILookup<string, PetabRow> experiments =
            new PetabTable(files.Experiments, conditions.Contains, "experimentId", "time", "conditionId")
            .Rows.ToLookup(row => row.Required("experimentId"));
        Dictionary<string, Timecourse> used = [];
        foreach (PetabRow row in measurements.Rows.DistinctBy(row => IdIn(row, experiments.Contains)))
        {
            string id = IdIn(row, experiments.Contains);
            used[id] = id == ""
                ? new Timecourse(experiments.Contains("model") ? "(model)" : "model", row, [new Period(0, "", [])])
                : experiments.Contains(id) ? new Timecourse(id, experiments[id].First(), Periods(experiments[id], conditions))
                : throw row.Error($"the experimentId '{id}' is not in the experiment table. "
                    + $"{Spelling.Suggestion(id, experiments.Select(each => each.Key))}Add it, or correct the id.");
        }
        return used;
    }

    /// <summary>A word such as NaN is an empty cell, unless an experiment is called so.</summary>
    public static string IdIn(PetabRow measurement, Func<string, bool> isId) =>
        isId(measurement["experimentId"]) ? measurement["experimentId"] : measurement.Optional("experimentId") ?? "";

    private static Period[] Periods(IEnumerable<PetabRow> rows, ILookup<string, PetabRow> conditions)
    {
        double TimeOf(PetabRow row) => row.Number("time") is { } time and < double.PositiveInfinity ? time + 0
            : throw row.Error($"time is '{row["time"]}'. Write a number, or -inf for a pre-equilibration.");
        IEnumerable<PetabRow> Changes(PetabRow row) => row.Optional("conditionId") is not { } id ? []
            : conditions.Contains(id) ? conditions[id]
            : throw row.Error($"the conditionId '{id}' is not in the condition table. "
                + $"{Spelling.Suggestion(id, conditions.Select(each => each.Key))}Add it, or leave the cell empty.");
        return [.. rows.GroupBy(TimeOf).OrderBy(same => same.Key).Select(same =>
        {
            PetabRow[] changes = [.. same.SelectMany(Changes)];
            Array.ForEach(changes, row => row.Required("targetValue"));
            return changes.GroupBy(row => row.Required("targetId")).FirstOrDefault(rows => rows.Count() > 1) is { } repeated
                ? throw repeated.Last().Error($"'{repeated.Key}' is changed twice at one time of the experiment "
                    + $"'{same.First()["experimentId"]}'. Keep one of the changes.")
                : new Period(same.Key, string.Join('+', same.Select(row => row["conditionId"])), changes);
        })];
    }
}
