using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Methods;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Uncertainty;
using OdeFit.Uncertainty.Derived;

namespace OdeFit.Api;

/// <summary>Works out the full result from what a method found.</summary>
internal sealed class ResultBuilder
{
    private readonly FitOrigin _origin;
    private readonly Problem _problem;
    private readonly Solution _solution;
    private readonly Workspace _workspace;
    private readonly List<FitWarning> _warnings;
    private readonly Predictions[] _predictions;
    private readonly Covariance? _covariance;
    private readonly double? _logLikelihood;

    private ResultBuilder(FitOrigin origin, Solution solution)
    {
        (_origin, _problem, _solution, _covariance) = (origin, origin.Problem, solution, solution.Covariance);
        _workspace = new Workspace(_problem, origin.Options.Threads ?? Environment.ProcessorCount, CancellationToken.None);
        _warnings = [.. origin.Data.Warnings, .. origin.Model.Warnings, .. _problem.Warnings, .. solution.Warnings];
        if (origin.Data.Source is null && origin.Model.Estimated.Count == 0
            && _problem.System.Parameters.Any(each => each.IsKnown))
        {
            _warnings.Add(new FitWarning(
                WarningCode.NothingEstimated,
                "An SBML model's numbers are all given, so only the noise was fitted. Free some with "
                    + $"{Setting.Estimate.Taking("NAME,...")}"));
        }
        if (solution.Optimum is not { } optimum)
        {
            _predictions =
            [
                .. _problem.Experiments.Select(
                    (experiment, index) =>
                        solution.States is null
                            ? new Predictions(_problem, experiment)
                            : Predictions.Of(_problem, index, solution.Point, solution.States[index])
                ),
            ];
            return;
        }
        Inspection inspection = solution.Inspection
            ?? new Inspector(optimum, _workspace)
            .Finish(wantsCovariance: _covariance is null && solution.Status != FitStatus.Failed);
        (_solution, _covariance) = (solution with { Inspection = null }, _covariance ?? inspection.Covariance);
        (_predictions, _logLikelihood) = (inspection.Predictions, inspection.LogLikelihood);
        // The residuals of a fit that was cut short say nothing about the model.
        bool isCutShort = solution.Status is FitStatus.TimeLimit or FitStatus.Cancelled or FitStatus.IterationLimit;
        _warnings.AddRange(FitDiagnostics.Find(_problem, solution.Point, _predictions, _covariance, solution.Rivals)
            .Where(warning => !isCutShort || warning.Code != WarningCode.CorrelatedResiduals));
    }

    private EstimateBuilder Estimates => field ??= new EstimateBuilder(_problem, _solution, _covariance);

    public static FitResult Build(FitOrigin origin, Solution solution, FitClock clock)
    {
        var builder = new ResultBuilder(origin, solution);
        var derived = new DerivedEstimates(new FittedProblem(
            origin.Problem, origin.Options, builder._solution, builder._predictions, builder._covariance, builder._warnings));
        builder._warnings.AddRange(derived.Warnings());
        return builder.Build(builder._warnings, clock, derived);
    }

    /// <summary>The same without the reported quantities, for a stored fit that has them already.</summary>
    public static FitResult Rebuild(FitOrigin origin, Solution solution)
    {
        var builder = new ResultBuilder(origin, solution);
        return builder.Build(builder._warnings, new FitClock());
    }

    /// <summary>A fit that has found nothing yet, with no warnings but the data's, which only a result can store.</summary>
    public static FitResult Blank(FitOrigin origin)
    {
        double[] point = [.. origin.Problem.Unknowns.Select(unknown => unknown.Guess ?? unknown.Bounds.Clamp(1))];
        return new ResultBuilder(origin, new Solution(point, FitStatus.Failed, 0)).Build(origin.Data.Warnings, new FitClock());
    }

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;

    private FitResult Build(IReadOnlyList<FitWarning> warnings, FitClock clock, DerivedEstimates? derived = null)
    {
        double estimated =
            _problem.Columns.SelectMany(columns => columns.Unknowns).Distinct().Count(i => !_problem.IsIndividual(i))
            - (_covariance is null ? 0 : Walks.Leverage(_problem, _solution.Point, _covariance));
        OrderedDictionary<string, ObservableResult> observables = Observables();
        return new FitResult(_origin, _solution)
        {
            Parameters = Named(Enumerable.Range(0, _problem.Unknowns.Count).Where(i => _problem.Unknowns[i].Group is null)),
            Derived = derived?.Shared ?? [],
            RandomEffects = new RandomEffectBuilder(_problem, _solution.Point, _covariance, Estimates).Build(),
            Experiments = [.. _problem.Experiments.Select((each, e) => BuildExperiment(each, e, derived?.Own[e] ?? []))],
            Observables = observables,
            Rss = Finite(observables.Values.Sum(each => each.Rss ?? double.NaN)),
            LogLikelihood = _logLikelihood,
            Aic = (2 * estimated) - (2 * _logLikelihood),
            Bic = (estimated * Math.Log(_problem.MeasurementCount)) - (2 * _logLikelihood),
            Covariance = _covariance,
            Predictions = _predictions,
            Warnings = warnings,
            Seconds = clock.Stop(),
        };
    }

    private OrderedDictionary<string, Estimate> Named(IEnumerable<int> unknowns) =>
        new(
            unknowns
                .Where(i => _problem.Unknowns[i].Role == ParameterRole.Named)
                .Select(i => KeyValuePair.Create(_problem.Unknowns[i].Name, Estimates.Of(i)))
        );

    private OrderedDictionary<string, ObservableResult> Observables()
    {
        var all = _problem.Experiments.SelectMany(
            (experiment, e) => experiment.Series.Select((series, s) => (Series: series, Fitted: _predictions[e], Index: s))
        );
        var observables = new OrderedDictionary<string, ObservableResult>();
        foreach (var parts in all.GroupBy(each => each.Series.Observable.Name))
        {
            (double rss, int count, double scale) = (0, 0, parts.First().Fitted.Scales[parts.First().Index][0]);
            foreach ((Series series, Predictions fitted, int index) in parts)
            {
                double[] residuals = fitted.Residuals(index);
                for (int row = 0; row < residuals.Length; row++)
                    rss += series.IsUncensored(row) ? residuals[row] * residuals[row] : 0;
                count += series.Count;
                scale =
                    series.Noise.Family == NoiseFamily.Poisson || fitted.Scales[index].AsSpan().ContainsAnyExcept(scale)
                        ? double.NaN
                        : scale;
            }
            observables[parts.Key] = new ObservableResult(
                count,
                Finite(rss),
                Finite(scale) ?? (_solution.Optimum is null ? Finite(Math.Sqrt(rss / count)) : null)
            );
        }
        return observables;
    }

    private ExperimentResult BuildExperiment(Experiment experiment, int index, OrderedDictionary<string, Estimate> derived)
    {
        Trajectory states = Visible(experiment, _predictions[index].States);
        Trajectory? given =
            _solution.Predicted is { } all ? Visible(experiment, all[index])
            : _solution.Optimum is { Iterate.Nodes: null } ? states
            : null;
        var predicted = given is null
            ? new Lazy<Trajectory>(() => Visible(experiment, Integrate(experiment, _predictions[index].States)))
            : new(given);
        if (
            _solution.Optimum is null
            && _solution.States is not null
            && !predicted.Value.IsComplete
            && !_warnings.Exists(each => each.Code == WarningCode.PredictionOverflow)
        )
        {
            _warnings.Add(
                new FitWarning(
                    WarningCode.PredictionOverflow,
                    $"Run from its fitted start, the model overflows in '{experiment.Name}', "
                        + $"so the later predicted states are empty. The fit is probably wrong: try {Setting.AutoMethod}."
                )
            );
        }
        IEnumerable<int> own = experiment
            .Protocol.Parameters.Where(binding => !binding.IsKnown)
            .Select(binding => binding.Unknown);
        return new ExperimentResult(experiment.Name, experiment.Protocol.Start, states, predicted)
        {
            Initial = Estimates.InitialValues(index, _predictions[index], _workspace.Main.Simulator),
            Parameters = Named(own.Where(i => _problem.Unknowns[i].Group is not null).Distinct()),
            Derived = derived,
        };
    }

    private Trajectory Visible(Experiment experiment, double[][] states) =>
        new(experiment.Times, _origin.Model.States, states[.._problem.System.VisibleStateCount])
        {
            IsComplete = Array.TrueForAll(states, values => double.IsFinite(values[^1])),
        };

    private double[][] Integrate(Experiment experiment, double[][] filtered)
    {
        var simulator = new Simulator(_problem.Compiled)
        {
            Tolerance = _solution.Optimum?.Tolerance
                ?? _problem.ToleranceAt(_origin.Options.RelativeTolerance ?? 1e-9, _origin.Options.AbsoluteTolerance),
            StepBudget = StepBudgets.ForPredictedStates(experiment.Times.Length),
        };
        for (int state = 0; state < filtered.Length; state++)
            simulator.Sizes[state] = filtered[state].Where(double.IsFinite).Select(Math.Abs).Append(1e-30).Max();
        Observable[] outputs =
        [
            .. _problem.System.States.Select((state, i) => new Observable(state.Name, Symbolic.Expr.State(i))),
        ];
        var recorder = new OutputRecorder(simulator.Rhs, experiment.Protocol, experiment.Times, outputs);
        simulator.Run(experiment.Protocol, _solution.Point, null, experiment.Times, recorder);
        return recorder.Values;
    }
}
