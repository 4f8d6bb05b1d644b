using OdeFit.Formats.Sbml;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Petab;

/// <summary>
/// Turns the later periods of version 2 into jumps. Whatever they change is a state. The period after a pre-equilibration gives
/// the experiment's resets. Any other is a timed jump of the system, at a time that each experiment binds: before its start, if
/// it has no such period.
/// </summary>
internal sealed class PeriodChanges
{
    private readonly PetabScope _scope;
    private readonly Dictionary<string, Assignment[]> _assignments = [];
    private readonly Dictionary<(string Name, int Occurrence), Expr> _times = [];
    private readonly double _never;

    public PeriodChanges(IReadOnlyCollection<Timecourse> courses, PetabScope scope)
    {
        double earliest = Math.Min(0, courses.Select(course => course.Start).DefaultIfEmpty().Min());
        (_scope, _never) = (scope, (2 * earliest) - 1);
        if (courses.Any(course => course.Start != 0))
            Quantities.StartTime = Quantities.Add(new Parameter("start time") { IsKnown = true, Value = 0 });
    }

    public List<TimedJump> Jumps { get; } = [];

    private Quantities Quantities => _scope.Quantities;

    /// <summary>Adds the mappings to the model and marks what must be a state, before its formulas are read.</summary>
    public static void Prepare(PetabTables tables, SbmlDocument document)
    {
        foreach (PetabRow row in tables.Mappings.Where(row => row.Optional("modelEntityId") is not null))
        {
            (string alias, string id) = (row.Required("petabEntityId"), row["modelEntityId"]);
            if (alias != id && document.Find(alias) is not null)
                throw row.Error($"'{alias}' is an id of the model already. Choose another petabEntityId.");
            if (!document.AddAlias(alias, id))
                throw row.Error($"'{id}' is not in the model. Give an id, or REACTION.NAME for a reaction's own parameter.");
        }
        PetabRow[] changes = [.. tables.Timecourses.Values.SelectMany(course => course.Later).SelectMany(each => each.Changes)];
        foreach (PetabRow row in changes)
        {
            string id = row["targetId"];
            Symbol target = document.Find(id) ?? (tables.Observables.Values.Any(each => each.Tokens.Contains(id))
                ? document.AddParameter(id)
                : throw row.Error($"'{id}' is not an id in the model, and no observable uses it. Correct or remove it."));
            PetabScope.CheckTarget(target, row);
            target.IsEventTarget = true;
        }
        // A constant species too has an amount that changes when its compartment is resized.
        foreach (Symbol species in document.Symbols.Where(each => each is { IsConcentration: true, Definition: null }))
            species.IsEventTarget |= changes.Length > 0 && species.Compartment is { IsEventTarget: true } or { Definition: { } };
    }

    /// <summary>The parameters that say when the experiment starts and when its jumps come.</summary>
    public List<(int Parameter, Override Value)> Settings(Timecourse course)
    {
        List<(int, Override)> settings = Quantities.StartTime.IsConstant ? [] : [Setting(Quantities.StartTime, course.Start)];
        foreach (var alike in course.Later.Where(period => period.Time > course.Start && period.Changes.Length > 0)
            .GroupBy(period => period.Name))
        {
            settings.AddRange(alike.Select((period, occurrence) => Setting(TimeOf(period, occurrence), period.Time)));
        }
        return settings;
    }

    /// <summary>What is changed when the pre-equilibration ends.</summary>
    public Assignment[] Resets(Timecourse course) => course.Later.FirstOrDefault() is { } period ? AssignmentsOf(period) : [];

    private static (int, Override) Setting(Expr parameter, double value) => (parameter.Variable.Index, new Override(null, value));

    private Expr TimeOf(Period period, int occurrence)
    {
        if (_times.TryGetValue((period.Name, occurrence), out Expr? time))
            return time;
        time = Quantities.Add(new Parameter($"time({period.Name}, {occurrence + 1})") { IsKnown = true, Value = _never });
        Jumps.Add(new TimedJump(time, AssignmentsOf(period)) { GoesFirst = true });
        return _times[(period.Name, occurrence)] = time;
    }

    /// <summary>Unlike an SBML event, a change of a compartment's size keeps the concentrations in it.</summary>
    private Assignment[] AssignmentsOf(Period period)
    {
        if (_assignments.TryGetValue(period.Name, out Assignment[]? known))
            return known;
        Dictionary<int, Expr> values = period.Changes.ToDictionary(
            row => Quantities.StateOf(_scope.SymbolOf(row["targetId"])),
            row => FormulaParser.Parse(row, "targetValue", name => _scope.Find(name) ?? FormulaParser.Keyword(name)
                ?? throw row.Error($"'{name}' is not in the model or the parameter table. "
                    + $"{_scope.Suggestion(name)}Correct the formula.")));
        Func<Symbol, Expr> sizeAfter = SbmlModel.SizesAfter(Assignments(), Quantities);
        foreach ((int state, Symbol species) in Quantities.States.Index().Where(each => Quantities.IsKeptAsAmount(each.Item)))
        {
            if (sizeAfter(species) is var size && (values.ContainsKey(state) || size != Quantities.Size(species)))
                values[state] = (values.GetValueOrDefault(state) ?? Quantities.Value(species)) * size;
        }
        return _assignments[period.Name] = Assignments();

        Assignment[] Assignments() => [.. values.Select(each => new Assignment(each.Key, each.Value))];
    }
}
