using System.Globalization;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Methods.Discovering.Judging;
using OdeFit.Problems;
using OdeFit.Problems.Binders;
using OdeFit.Uncertainty.Derived;
using OdeFit.Uncertainty.Predicting;
using OdeFit.Uncertainty.Sampling;

namespace OdeFit.Api;

/// <summary>Turns a prediction's options into a scenario for each arm, and runs it.</summary>
internal sealed class PredictionRun
{
    private const int LeastSamples = 40;

    // Of a posterior's draws.
    private const int LeastDraws = 200, MostDraws = 4000, RunsInAll = 20_000;

    private readonly FitResult _fit;
    private readonly PredictionOptions _options;
    private readonly CancellationToken _cancellation;
    private readonly Dictionary<string, string> _map = [];
    private readonly TypicalSubject? _typical;

    public PredictionRun(FitResult fit, PredictionOptions options, CancellationToken cancellation)
    {
        (_fit, _options, _cancellation) = (fit, options, cancellation);
        Check();
        _typical = options.Subject == PredictedSubject.Fitted ? null : new TypicalSubject(Problem);
        if (options.Inputs is not { } inputs)
            return;
        if (inputs.Axis.Origin is not null
            && (inputs.Axis.Origin, inputs.Axis.Unit) != (fit.Data.Axis.Origin, fit.Data.Axis.Unit))
        {
            throw new OdeFitException("The inputs' dates are not counted as the fitted data's times are. "
                + "Write the times as numbers, or read the dates with the fit's origin and time unit.");
        }
        _map = inputs.MapAfter(fit.Data);
        Arms = ArmTables.Split(Problem.System, inputs.Experiments, _map);
        if (Arms.Length == 0)
            throw new OdeFitException("The inputs hold no table. Give one of inputs or doses.");
    }

    /// <summary>A single null where there are no inputs.</summary>
    public DataExperiment?[] Arms { get; } = [null];

    private Problem Problem => _fit.Problem;

    public Prediction Run(DataExperiment? arm, double[] times)
    {
        // The reader's advice to split the table is void once it has been.
        List<FitWarning> warnings = [.. (_options.Inputs?.Warnings ?? [])
            .Where(each => Arms.Length == 1 || !each.Message.Contains("is read as one experiment", StringComparison.Ordinal))];
        Scenario scenario = Prepare(arm, warnings);
        (double?, double?) tolerance = (_options.RelativeTolerance, _options.AbsoluteTolerance);
        PredictedBands bands = new Predictor(_fit.Fitted, scenario, times, tolerance, _cancellation).Run();
        Ensemble? drawn = EnsembleOf(scenario, times.Length);
        if (drawn is not null)
        {
            warnings.AddRange(bands.Warnings.Where(each => each.Code is WarningCode.NotConverged or WarningCode.InputHeld));
            warnings.AddRange(_options.Posterior is { } posterior ? DoubtsOf(posterior) : DoubtsOfSpread());
            // Thousands of runs are spared the accuracy that the likelihood itself did not need.
            double? enough = _options.Posterior is null ? null : Math.Max(_options.Posterior.Run.Tolerance / 100, 1e-12);
            bands = drawn.Curves(times, (_options.RelativeTolerance ?? enough, _options.AbsoluteTolerance));
        }
        warnings.AddRange(bands.Warnings);
        OrderedDictionary<string, Estimate> derived = !_options.IncludeDerived ? []
            : drawn?.Quantities(times[^1], warnings)
                ?? ScenarioQuantities.Of(_fit.Fitted, scenario, times[^1], warnings, _cancellation);
        return new Prediction(Array.ConvertAll(bands.Parts, columns =>
            new Trajectory(times, bands.Names, columns) { IsComplete = bands.IsComplete, Warnings = warnings }))
        {
            Arm = Arms.Length > 1 ? arm!.Name : null,
            Derived = derived,
        };
    }

    private static IEnumerable<FitWarning> DoubtsOf(PosteriorResult posterior)
    {
        if (!posterior.IsConverged)
        {
            yield return new FitWarning(WarningCode.NotConverged,
                "The posterior's chains did not converge, so the bands may be far off. See its warnings, and sample again.");
        }
        string[] narrowing = [WarningCode.CorrelatedResiduals, WarningCode.RivalOptimum, .. Verdict.Doubts];
        if (posterior.Warnings.Select(each => each.Code).Intersect(narrowing).ToArray() is [_, ..] codes)
        {
            yield return new FitWarning(WarningCode.NarrowBands,
                $"The bands may be too narrow, since the posterior warns of {Spelling.List(codes)}. See its warnings.");
        }
    }

    /// <summary>Null where the bands come from the covariance.</summary>
    private Ensemble? EnsembleOf(Scenario scenario, int times)
    {
        bool isNew = _options.Subject == PredictedSubject.New;
        double[][]? points = _options.Posterior is not { } posterior
            ? isNew ? [.. Enumerable.Repeat(_fit.Solution.Point, _options.Samples)] : null
            : PosteriorPoints.Of(_fit.Fitted, posterior, isNew ? _options.Samples : Math.Min(posterior.Count, AffordableDraws()));
        return points is null ? null : new Ensemble(_fit.Fitted, scenario, points, _options.Seed, _options.Threads, _cancellation)
        {
            DrawsSubjects = isNew,
        };

        // A fit of many experiments is predicted for each, and every run is kept with its noise.
        int AffordableDraws() => (int)Math.Max(LeastDraws, Math.Min(
            _typical is null ? Math.Clamp(RunsInAll / Problem.Experiments.Count, MostDraws / 4, MostDraws) : MostDraws,
            Limits.SimulatedValues / (2.0 * scenario.Outputs.Length * times)));
    }

    private void Check()
    {
        OptionChecks.Tolerances(_options.RelativeTolerance, _options.AbsoluteTolerance);
        bool isFitted = _options.Subject == PredictedSubject.Fitted;
        string? fault =
            !Enum.IsDefined(_options.Subject) ? $"{Setting.Subject} must be fitted, typical or new."
            : !isFitted && Problem.Population is null
                ? $"The fit has no random effects, so it has no typical or new subjects. Leave out {Setting.Subject}."
            : !isFitted && _options.Experiment is not null
                ? "A typical or new subject is none of those fitted. "
                    + $"Leave out {Setting.PredictedExperiment} or {Setting.Subject}."
            : _options.Samples < LeastSamples ? $"{Setting.Samples} must be at least {LeastSamples}, for a 95% range."
            : _options.Threads < 1 ? $"{Setting.Threads} must be at least 1."
            : _options.IncludeDerived && Problem.System.Reported.Count == 0
                ? $"The model reports no quantities. Leave out {Setting.Derived}, "
                    + "or fit it with a line such as: report top = peak(x)"
            : null;
        if (fault is not null)
            throw new OdeFitException(fault);
    }

    private Scenario Prepare(DataExperiment? arm, List<FitWarning> warnings)
    {
        Dictionary<string, string> groups = GroupsOf(arm);
        var scenario = new Scenario(
            Problem, _typical is null ? _options.Experiment : Problem.Experiments[FittedQuantity.Representative(Problem)].Name,
            _options.Outputs, _typical?.Draft(groups));
        if (arm is not null)
            scenario.Drive(arm, _fit.Data.Axis, _map, warnings);
        bool IsSet(string name) =>
            !groups.ContainsKey(name) || Problem.System.Inputs.Any(input => UnicodeForm.Comparer.Equals(input.Name, name));
        foreach ((string name, double value) in _options.Values.Where(pair => IsSet(pair.Key)))
            scenario.Set(name, value);
        scenario.Set(_options.Labels.Where(pair => IsSet(pair.Key)).ToDictionary(), warnings);
        _typical?.Check(scenario, _options.IncludeDerived, warnings);
        return scenario;
    }

    /// <summary>The groups that a typical subject is put in, by name or else by a column of its arm.</summary>
    private Dictionary<string, string> GroupsOf(DataExperiment? arm)
    {
        var groups = new Dictionary<string, string>(UnicodeForm.Comparer);
        foreach (string per in _typical?.Groupings ?? [])
        {
            string[] labels = arm is not null && new ColumnMatcher(Problem.System, _map).Find(arm, per) is (_, var column)
                ? [.. column.Values.Select((_, row) => column.Text(row))
                    .OfType<string>().Distinct(UnicodeForm.Comparer)]
                : [];
            if (labels.Length > 1)
                throw new OdeFitException(
                    $"{arm!.Rows.Source}: '{per}' changes within an arm. Add a column 'arm' to part the rows.");
            string? label = _options.Labels.FirstOrDefault(pair => UnicodeForm.Comparer.Equals(pair.Key, per)).Value
                ?? (_options.Values.TryGetValue(per, out double code) ? code.ToString(CultureInfo.InvariantCulture) : null)
                ?? labels.FirstOrDefault();
            if (label is not null)
                groups[per] = label;
        }
        return groups;
    }

    private IEnumerable<FitWarning> DoubtsOfSpread()
    {
        string[] narrowing =
        [
            WarningCode.FewSubjects, WarningCode.VarianceCollapsed, WarningCode.Unidentifiable, WarningCode.RivalOptimum,
            WarningCode.EquivalentOptima,
        ];
        if (_fit.Warnings.Select(each => each.Code).Intersect(narrowing).ToArray() is [_, ..] codes)
        {
            yield return new FitWarning(WarningCode.NarrowBands,
                $"The ranges take the estimates as exact, but the fit warns of {Spelling.List(codes)}. See its warnings.");
        }
    }
}
