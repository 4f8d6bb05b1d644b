using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Methods.Discovering.Judging;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Uncertainty.Predicting;

/// <summary>A scenario's outputs with their bands. Each array is by output, then time.</summary>
/// <param name="Names">The outputs.</param>
/// <param name="Parts">The values, the confidence band's two edges, and the prediction band's.</param>
/// <param name="IsComplete">Whether the model could be followed to the last time.</param>
/// <param name="Warnings">Why a band is missing or doubtful, and why the run ended early if it did.</param>
internal sealed record PredictedBands(string[] Names, double[][][] Parts, bool IsComplete, IReadOnlyList<FitWarning> Warnings);

/// <summary>Runs a fitted model with its sensitivities, and carries the covariance to the outputs by the delta method.</summary>
internal sealed class Predictor
{
    private readonly FittedProblem _fit;
    private readonly double[] _times;

    // How many of the first times are run only for change(x) to count from.
    private readonly int _unasked;
    private readonly Scenario _scenario;
    private readonly Simulator _simulator;
    private readonly Nodes? _nodes;
    private readonly List<FitWarning> _warnings = [];

    // By output, then time.
    private readonly double[][] _scales;
    private readonly WaldInterval?[][] _curves;

    /// <param name="fit">The fit.</param>
    /// <param name="scenario">What to run.</param>
    /// <param name="times">Rising, from the experiment's start on.</param>
    /// <param name="tolerance">The integrator's; null for the fit's.</param>
    /// <param name="cancellation">Ends the run with <see cref="OperationCanceledException"/>.</param>
    public Predictor(
        FittedProblem fit, Scenario scenario, double[] times, (double? Relative, double? Absolute) tolerance,
        CancellationToken cancellation)
    {
        (_fit, _times, _scenario) = (fit, times, scenario);
        Simulation.CheckTimes(times, 5 * _scenario.Outputs.Length);
        if (_scenario.Protocol.Start is var start && times[0] < start)
        {
            throw new OdeFitException(Invariant($"The times begin at {times[0]:G6}, before '{_scenario.Experiment.Name}' ")
                + Invariant($"starts at {start:G6}. Begin them at {start:G6} or later."));
        }
        if (Increments.Lead(_scenario.Experiment, _scenario.Outputs, times) is { } lead)
            (_times, _unasked) = ([lead, .. times], 1);
        Tolerance usual = fit.Solution.Optimum?.Tolerance ?? new Tolerance(1e-9);
        _simulator = new Simulator(CompiledSystem.Of(_scenario.System))
        {
            Tolerance = new Tolerance(tolerance.Relative ?? usual.Relative, tolerance.Absolute ?? usual.Absolute, usual.Floor),
            Cancellation = cancellation,
        };
        _nodes = fit.Solution.Optimum?.Iterate.Nodes?[_scenario.Index] is { TimeIndices.Length: > 0 } nodes ? nodes : null;
        (_scales, _curves) = (Unset(), [.. _scenario.Outputs.Select(_ => new WaldInterval?[_times.Length])]);
    }

    private double[] Point => _fit.Solution.Point;

    private double LastMeasured => _scenario.Experiment.Protocol.Start + _scenario.Experiment.Span;

    public PredictedBands Run()
    {
        Sensitivity? sensitivity = _nodes is null && _fit.Covariance is not null ? Relative(_scenario.Columns()) : null;
        CurveBand[] bands = sensitivity is null ? [] : CurveBands();
        var recorder = new OutputRecorder(_simulator.Rhs, _scenario.Protocol, _times, _scenario.Outputs)
        {
            Details = (output, time, value, scale, gradient) => (_scales[output][time], _curves[output][time]) =
                (scale, sensitivity is null ? null
                    : bands[output].At(value, sensitivity.Columns.Unknowns, Unscaled(gradient, sensitivity))),
        };
        IntegrationFailure? failure = Integrate(sensitivity, recorder);
        if (failure is not null)
            Warn(WarningCode.IntegrationFailed, $"The prediction ended early: {failure.Describe()}");
        else if (_scenario.Outputs.Where((_, k) => recorder.Values[k].Any(double.IsNaN)).ToArray() is [_, ..] undefined)
            Warn(WarningCode.UndefinedOutput, Undefined(undefined));
        double[][][] parts = [recorder.Values, Unset(), Unset(), Unset(), Unset()];
        for (int output = 0; _fit.Covariance is not null && output < _scenario.Outputs.Length; output++)
            FillBands(output, _fit.Covariance, parts);
        ExplainBands(recorder.Values);
        string[] names = [.. _scenario.Outputs.Select(output => output.Name)];
        double[] Asked(double[] values) => _unasked == 0 ? values : values[_unasked..];
        return new PredictedBands(
            names, Array.ConvertAll(parts, columns => Array.ConvertAll(columns, Asked)), IsComplete: failure is null, _warnings);
    }

    private static string Undefined(Observable[] outputs) =>
        $"These have no value at some times: {Spelling.List(outputs.Select(output => output.Name))}. Their formulas leave a "
        + "function's domain, or need numbers that the data gives only for measured rows or for other experiments.";

    private double[][] Unset() => [.. _scenario.Outputs.Select(_ => Enumerable.Repeat(double.NaN, _times.Length).ToArray())];

    private void Warn(string code, string message) => _warnings.Add(new FitWarning(code, message));

    private IntegrationFailure? Integrate(Sensitivity? sensitivity, OutputRecorder recorder)
    {
        if (_scenario.IsChanged || _fit.Solution.Optimum is not { } optimum)
            return Simulation.Run(_simulator, _scenario.Protocol, Point, sensitivity, _times, recorder);
        optimum.Iterate.Sizes.CopyTo(_simulator.Sizes, 0);
        _simulator.StepBudget = StepBudgets.ForPrediction(_times.Length);
        if (_nodes is null)
        {
            return ReboundWatch.Run(_simulator, () => _simulator.Run(_scenario.Protocol, Point, sensitivity, _times, recorder))
                ? null
                : _simulator.Failure;
        }

        // No one integration follows such a record, so each time is reached from the last node before it.
        double[] cuts = Array.ConvertAll(_nodes.TimeIndices, index => _scenario.Experiment.Times[index]);
        int size = _fit.Problem.StateCount;
        for (int node = -1, first = 0, end = 0; first < _times.Length; node++, first = end)
        {
            while (end < _times.Length && (node + 1 == cuts.Length || _times[end] <= cuts[node + 1]))
                end++;
            var part = new Resumed(recorder, first);
            bool succeeded = first == end || (node < 0
                ? _simulator.Run(_scenario.Protocol, Point, null, _times.AsSpan(first..end), part)
                : _simulator.RunFrom(cuts[node], _nodes.States.AsSpan(node * size, size), isStart: false,
                    _scenario.Protocol, Point, null, _times.AsSpan(first..end), part));
            if (!succeeded)
                return _simulator.Failure;
        }
        return null;
    }

    private static double[] Unscaled(ReadOnlySpan<double> scaled, Sensitivity sensitivity)
    {
        double[] gradient = scaled[..sensitivity.Columns.Count].ToArray();
        for (int a = 0; a < gradient.Length; a++)
            gradient[a] /= sensitivity.Scales[sensitivity.Columns.Unknowns[a]];
        return gradient;
    }

    /// <summary>Derivatives by relative changes of these columns' unknowns.</summary>
    private Sensitivity Relative(Columns columns)
    {
        double[] scales = new double[Point.Length];
        Array.ForEach(columns.Unknowns, i => scales[i] = Math.Abs(Point[i]) is > 1e-100 and var size ? size : 1);
        return new Sensitivity(columns, scales);
    }

    private CurveBand[] CurveBands()
    {
        var signs = new SignAnalysis(_fit.Problem, _scenario.System, _scenario.Protocol, Point);
        return
        [
            .. _scenario.Outputs.Select((output, k) => new CurveBand(
                _fit, _scenario.IsMeasured(k) && (output.Noise.IsOfLogarithm || output.Noise.IsCount),
                signs.IsPositive(output.Formula))),
        ];
    }

    private void FillBands(int output, Covariance covariance, double[][][] parts)
    {
        bool isMeasured = _scenario.IsMeasured(output);
        Noise noise = isMeasured ? _scenario.Outputs[output].Noise : Noise.Default;
        var sample = SmallSample.OfMeasurement(_fit.Problem, covariance, _scenario.Protocol, noise);
        double reach = Bands.Reach(noise) * sample.Quantile / Confidence.NormalQuantile;
        for (int i = 0; i < _times.Length; i++)
        {
            (double value, WaldInterval? curve, double scale) =
                (parts[0][output][i], _curves[output][i], Math.Sqrt(sample.Inflation) * _scales[output][i]);
            (parts[1][output][i], parts[2][output][i]) = curve ?? new(double.NaN, double.NaN);
            if (_nodes is not null && !_scenario.IsChanged && _times[i] <= LastMeasured)
                curve = new WaldInterval(value, value);
            if (isMeasured && scale >= 0 && curve is not null)
            {
                (parts[3][output][i], parts[4][output][i]) = noise.IsCount
                    ? Bands.Count(value, curve, noise.Family == NoiseFamily.Poisson ? 0 : scale)
                    : Bands.Continuous(noise, value, curve, reach * scale);
            }
        }
    }

    private void ExplainBands(double[][] values)
    {
        if (_fit.Solution.Status != FitStatus.Converged)
            Warn(WarningCode.NotConverged, "The fit did not converge, so the prediction may be far off. Fit again first.");
        int[] driving = Graph.Indices(VariableKind.Input, _scenario.System.Dynamics());
        foreach (int i in driving
            .Where(i => _scenario.Protocol.Inputs[i].Knots is [.., var last] && _times[^1] > Math.Max(last, LastMeasured)))
            Warn(WarningCode.InputHeld,
                $"The input '{_scenario.System.Inputs[i].Name}' keeps its last value. Give later ones with "
                    + $"{Setting.Inputs.Taking("FILE")}.");
        if (_nodes is not null)
        {
            Warn(WarningCode.SensitiveRecord,
                "Small errors grow so fast in this record that it was fitted in segments, so there is no "
                + "confidence band. " + (_scenario.IsChanged
                    ? "The changed model is run from the start, and soon shows only the kind of motion."
                    : "The prediction band is the noise alone. Past the data there is none, and a forecast soon goes astray."));
        }
        else if (_fit.Covariance is null)
        {
            Warn(WarningCode.NoBands,
                $"There are no bands, since the fit has no standard errors. A converged fit by {Setting.AutoMethod} has them.");
        }
        else
        {
            ExplainDeltaMethod(values);
        }
    }

    private void ExplainDeltaMethod(double[][] values)
    {
        string[] open =
        [
            .. _scenario.Outputs
                .Where((_, k) => values[k].Where((value, i) => double.IsFinite(value) && _curves[k][i] is null).Any())
                .Select(output => output.Name),
        ];
        if (open.Length > 0)
        {
            Warn(WarningCode.Unidentifiable,
                $"The data does not determine {Spelling.List(open)}: other values of the parameters fit as "
                + "well and predict otherwise, so the bands are missing there. Fix a parameter, add a prior, or measure more.");
        }
        string[] narrowing =
        [
            WarningCode.AtBound, WarningCode.CorrelatedResiduals, WarningCode.EquivalentOptima, WarningCode.RivalOptimum,
            WarningCode.UnreliableInterval, .. Verdict.Doubts,
        ];
        if (_fit.Warnings.Select(each => each.Code).Intersect(narrowing).ToArray() is [_, ..] codes)
        {
            Warn(WarningCode.NarrowBands,
                $"The bands may be too narrow, since the fit warns of {Spelling.List(codes)}. See its warnings.");
        }
    }

    /// <summary>Passes one shooting interval's times on under their places in the whole list.</summary>
    private sealed class Resumed(IObserver whole, int first) : IObserver
    {
        public void Started(Quad[] state)
        {
            if (first == 0)
                whole.Started(state);
        }

        public bool Observe(int index, Quad[] now, Quad[] before) => whole.Observe(first + index, now, before);
    }
}
