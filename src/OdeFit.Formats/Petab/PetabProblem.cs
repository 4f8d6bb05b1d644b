using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Problems.Binders;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Formats.Petab;

/// <summary>A PEtab problem. In version 1, an experiment is a simulation condition with its pre-equilibration.</summary>
internal sealed class PetabProblem : IProblemSource
{
    private readonly PetabScope _scope;
    private readonly Plan[] _plans;

    public PetabProblem(PetabFiles files)
    {
        Files = files.Flatten();
        Tables = new PetabTables(files);
        var document = new SbmlDocument(files.Model.Name, files.Model.Text);
        PeriodChanges.Prepare(Tables, document);
        _scope = new PetabScope(Tables, document);
        var changes = new PeriodChanges(Tables.Timecourses.Values, _scope);
        var variants = new ObservableVariants(Tables, _scope);
        _plans = Tables.Version == 1 ? PlanConditions(variants) : PlanTimecourses(variants, changes);

        OdeSystem system = SbmlModel.Assemble(document, _scope.Quantities);
        // The model's own ids are there to be printed, and need no noise scales of their own.
        var unmeasured = new Noise(NoiseFamily.Normal, Expr.One);
        Model = new Model(
            system with
            {
                Inputs = variants.Inputs,
                TimedJumps = changes.Jumps,
                Observables = [.. variants.Observables, .. system.Observables.Select(each => each with { Noise = unmeasured })],
            },
            SbmlModel.FileName, files.Model.Text, document.Warnings);
    }

    public Model Model { get; }

    public PetabTables Tables { get; }

    public IReadOnlyDictionary<string, string> Files { get; }

    public IReadOnlyList<string> ExperimentNames =>
        [.. _plans.Where(plan => plan.Series.Any(HasValues)).Select(plan => plan.Name)];

    /// <summary>The rows behind each series of each experiment of <see cref="AtValues"/>.</summary>
    public IEnumerable<Measurement[][]> Rows => _plans.Select(plan => Array.ConvertAll(plan.Series, series => series.Rows));

    private OdeSystem System => Model.System;

    public Problem Bind(IReadOnlyDictionary<string, double> guess, IReadOnlyDictionary<string, double> fix)
    {
        if (guess.Keys.FirstOrDefault(name => Tables.Parameters.GetValueOrDefault(name)?.IsFixed ?? IsConstant(name)) is { } held)
        {
            throw new OdeFitException(
                $"{Setting.Guess} names '{held}', which is not estimated. Change its estimate in the parameter table.");
        }
        List<FitWarning> warnings = [];
        List<Unknown> unknowns = [.. Tables.Parameters.Values.Select(unknown => WithinBounds(unknown, warnings))];
        NamedValues.Guess(unknowns, System, guess);
        NamedValues.Fix(unknowns, System, Settable(fix, Setting.Fix));
        Experiment[] experiments =
        [
            .. _plans.Select(plan => plan with { Series = [.. plan.Series.Where(HasValues).Select(WithoutGaps)] })
                .Where(plan => plan.Series.Length > 0).Select(plan => Build(plan, fix)),
        ];
        if (experiments.Length == 0)
        {
            throw new OdeFitException(
                "Every measurement of the problem is empty, so there is nothing to fit. Fill in the measurement table.");
        }
        if (Tables.Measurements.Count(each => double.IsNaN(each.Value)) is > 0 and var gaps)
        {
            warnings.Add(new FitWarning(
                WarningCode.MissingValues, $"{gaps} rows of the measurement table have no value, and are left out."));
        }

        // The list is filled afterwards, since only the problem knows which unknowns matter.
        var problem = new Problem(System, unknowns, experiments) { Warnings = warnings, Description = Describe(experiments) };
        IEnumerable<int> idle = Enumerable.Range(0, unknowns.Count).Except(problem.Columns.SelectMany(each => each.Unknowns));
        if (idle.Where(i => !unknowns[i].IsFixed).Select(i => unknowns[i].Name).ToArray() is [_, ..] unused)
        {
            warnings.Add(new FitWarning(
                WarningCode.UnusedName, $"No measurement depends on the estimated parameters {Spelling.List(unused)}."));
        }
        return problem;
    }

    /// <summary>
    /// Every row, those without a value too, and the nominal values with <paramref name="values"/> in their place.
    /// </summary>
    public (Problem Problem, double[] Point) AtValues(IReadOnlyDictionary<string, double> values)
    {
        Dictionary<string, double> given = Settable(values, Setting.Values);
        if (Tables.Parameters.Values.Where(each => each.Guess is null && !given.ContainsKey(each.Name))
            .ToArray() is [var first, ..] missing)
        {
            throw new OdeFitException($"These have no nominalValue: {Spelling.List(missing.Select(each => each.Name))}. "
                + $"Fill in the parameter table, or give them with {Setting.Values.Taking($"{first.Name}=1,...")}");
        }
        return (
            new Problem(System, [.. Tables.Parameters.Values], [.. _plans.Select(plan => Build(plan, values))]),
            [.. Tables.Parameters.Values.Select(
                each => given.TryGetValue(each.Name, out double value) ? value : each.Guess!.Value)]);
    }

    private static bool HasValues(SeriesPlan series) => series.Rows.Any(row => !double.IsNaN(row.Value));

    private static SeriesPlan WithoutGaps(SeriesPlan series) =>
        series with { Rows = [.. series.Rows.Where(row => !double.IsNaN(row.Value))] };

    private static Unknown WithinBounds(Unknown unknown, List<FitWarning> warnings)
    {
        if (unknown.IsFixed || unknown.Guess is not { } nominal || unknown.Bounds.Contains(nominal))
            return unknown;
        double nearest = unknown.Bounds.Clamp(nominal);
        // Tables often round a value that was fitted to its bound.
        if (Math.Abs(nearest - nominal) > 1e-6 * Math.Abs(nearest))
        {
            warnings.Add(new FitWarning(
                WarningCode.OutsideBounds,
                Invariant($"The nominal value {nominal:G6} of '{unknown.Name}' is not {unknown.Bounds}.")));
        }
        return unknown with { Guess = nominal <= 0 && unknown.Bounds is { IsLogScale: true, Lower: 0 } ? null : nearest };
    }

    private static string[] Describe(Experiment[] experiments) =>
    [
        .. experiments.SelectMany(experiment => experiment.Series, (experiment, series) => (experiment, series))
            .GroupBy(each => each.series.Observable.Name)
            .Select(all => $"{all.Key}: {all.Sum(each => each.series.Count)} values in "
                + $"{all.DistinctBy(each => each.experiment.Name).Count()} of {experiments.Length} experiments"),
    ];

    /// <summary>Whether it is a number of the SBML model that no table replaces.</summary>
    private bool IsConstant(string name) =>
        !Tables.Parameters.ContainsKey(name) && System.Parameters.Index().Any(each => each.Item.Name == name
            && !_plans.Any(plan => plan.Settings.Concat(plan.Series.SelectMany(series => series.Settings))
                .Any(set => set.Parameter == each.Index)));

    /// <summary>Checks the names, and returns the values that belong to the parameter table.</summary>
    private Dictionary<string, double> Settable(IReadOnlyDictionary<string, double> values, Setting option) =>
        values.Keys.FirstOrDefault(name => !Tables.Parameters.ContainsKey(name) && !IsConstant(name)) is { } unknownName
            ? throw new OdeFitException(Tables.ConditionColumns.Contains(unknownName)
                ? $"{option} names '{unknownName}', which each condition sets. Change it in the condition table."
                : $"{option} names '{unknownName}', which is not a parameter of the problem. "
                    + $"{Spelling.Suggestion(unknownName, Tables.Parameters.Keys)}"
                    + $"The parameter table has: {Spelling.List(Tables.Parameters.Keys)}.")
            : values.Where(each => Tables.Parameters.ContainsKey(each.Key)).ToDictionary();

    private Plan[] PlanConditions(ObservableVariants variants)
    {
        var groups = Tables.Measurements.GroupBy(row => (row.Preequilibration, row.Condition)).ToArray();
        HashSet<PetabRow> repeated =
            [.. groups.CountBy(group => group.Key.Condition).Where(each => each.Value > 1).Select(each => each.Key)];
        return Array.ConvertAll(groups, group =>
        {
            (PetabRow? before, PetabRow condition) = group.Key;
            string prefix = before is not null && repeated.Contains(condition) ? before["conditionId"] + "+" : "";
            return new Plan(prefix + condition["conditionId"], [.. _scope.Settings(condition, before)], variants.Plan(group))
            {
                Equilibration = before is null ? null : ([.. _scope.Settings(before)], _scope.Resets(condition)),
            };
        });
    }

    private Plan[] PlanTimecourses(ObservableVariants variants, PeriodChanges changes) =>
    [
        .. from rows in Tables.Measurements.GroupBy(row => Tables.Timecourses[row.Condition])
           let course = rows.Key
           let settings = _scope.Settings(course.Initial).Concat(changes.Settings(course)).ToArray()
           select new Plan(course.Id, settings, variants.Plan(rows))
           {
               Start = course.Start,
               LastChange = course.Later.LastOrDefault()?.Time,
               Equilibration = course.Equilibrates ? (settings, changes.Resets(course)) : null,
           },
    ];

    private Experiment Build(Plan plan, IReadOnlyDictionary<string, double> constants)
    {
        double[] times = [.. plan.Series.SelectMany(series => series.Rows).Select(row => row.Time).Distinct().Order()];
        // The steady state is that of the last period, however long the run rests before it.
        if (times is [.., double.PositiveInfinity] && plan.LastChange is { } last)
            times = [.. times.Union([last]).Order()];
        var protocol = new Protocol(
            plan.Start, BindAll(plan.Settings.Concat(plan.Series.SelectMany(series => series.Settings)), plan, constants))
        {
            // These inputs have values only at the rows of measurements.
            Inputs = [.. System.Inputs.Select(_ => InputSignal.Constant(double.NaN))],
            Equilibration = plan.Equilibration is var (settings, resets)
                ? new Equilibration(BindAll(settings, null, constants), resets)
                : null,
        };
        return new Experiment(plan.Name, protocol, times, Array.ConvertAll(plan.Series, series => new Series(
            series.Observable,
            Array.ConvertAll(series.Rows, row => Array.BinarySearch(times, row.Time)),
            Array.ConvertAll(series.Rows, row => double.IsNaN(row.Value) ? 1 : row.Value))
        {
            RowInputs = Array.ConvertAll(series.Inputs, each =>
                (each.Input, Array.ConvertAll(series.Rows, row => row.Overrides[each.Placeholder].Number))),
        }));
    }

    private Binding[] BindAll(
        IEnumerable<(int Parameter, Override Value)> settings, Plan? measured, IReadOnlyDictionary<string, double> constants)
    {
        // The system's parameters begin with those of the table, in its order.
        Binding?[] bindings =
        [
            .. System.Parameters.Select((parameter, index) => index < Tables.Parameters.Count ? Binding.To(index)
                : (constants.TryGetValue(parameter.Name, out double given) ? given : parameter.Value) is { } value
                    ? Binding.Known(value)
                : (Binding?)null),
        ];
        foreach ((int parameter, Override value) in settings)
            bindings[parameter] = _scope.Bind(value, constants);
        CompiledSystem compiled = CompiledSystem.Of(System);
        IEnumerable<Expr> formulas = measured?.Series.SelectMany(
            each => (Expr[])[each.Observable.Formula, each.Observable.Noise.Scale]) ?? [];
        int[] used = [.. compiled.DynamicParameters, .. compiled.InitialParameters,
            .. Graph.Indices(VariableKind.Parameter, formulas)];
        string[] missing = [.. used.Distinct().Where(i => bindings[i] is null).Select(i => System.Parameters[i].Name)];
        if (missing.Length > 0)
            throw new OdeFitException($"These have no value: {Spelling.List(missing)}. Add them to the parameter table.");
        return Array.ConvertAll(bindings, binding => binding ?? Binding.Known(double.NaN));
    }

    private sealed record Plan(string Name, (int Parameter, Override Value)[] Settings, SeriesPlan[] Series)
    {
        public double Start { get; init; }

        public double? LastChange { get; init; }

        public ((int Parameter, Override Value)[] Settings, Assignment[] Resets)? Equilibration { get; init; }
    }
}
