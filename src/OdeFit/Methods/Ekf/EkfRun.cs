using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Methods.GradientMatching;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Methods.Ekf;

/// <summary>Tunes the filter, and runs it again from each estimate until they settle.</summary>
internal sealed class EkfRun
{
    private const int DefaultIterations = 100;

    // The process noise is 10^level of a state's variance for each gap between samples.
    private const int FirstLevel = -3, HighestLevel = 0, LowestLevel = -12;

    // A later pass starts this many standard errors wide: enough to forget its start, and narrow enough to stay nearly linear.
    private const double Widening = 10;

    private readonly EkfMethod _method;
    private readonly Problem _problem;
    private readonly Iterate _start;
    private readonly int[] _constants;
    private readonly Simulator _simulator;
    private readonly JointModel[] _models;
    private readonly IterationLog _log;
    private readonly CancellationToken _stop;
    private int _level = FirstLevel;

    public EkfRun(EkfMethod method, Problem problem, FitContext context)
    {
        (_method, _problem, _stop) = (method, problem, context.Stop);
        EkfRefusals.Check(method, problem);
        _start = new StartSampler(problem).First();
        _constants =
            [.. Enumerable.Range(0, problem.Unknowns.Count).Where(i => !problem.Unknowns[i].IsFixed && !problem.IsNoiseOnly[i])];
        long times = problem.Experiments.Sum(each => (long)each.Times.Length);
        MemoryCheck.Require(Smoother.BytesFor(_constants.Length, problem.StateCount, times, problem.MeasurementCount));
        RoughNoise.Start(problem, _start.Point);
        if (method.MeasurementVariance is { } variance)
            RoughNoise.Pool(problem, _start.Point, _ => true, (_, _) => variance);
        _simulator = new Simulator(problem.Compiled)
        {
            Tolerance = problem.ToleranceAt(context.Options.RelativeTolerance ?? 1e-7, context.Options.AbsoluteTolerance),
            StepBudget = StepBudgets.FilterStep,
            Cancellation = context.Stop,
        };
        _start.Sizes.CopyTo(_simulator.Sizes, 0);
        _models = [.. problem.Experiments.Select((_, e) => new JointModel(problem, e, _constants, _simulator))];
        _log = new IterationLog(problem, context, DefaultIterations);
    }

    public Solution Solve()
    {
        EkfPass pass = BestPass(_start.Point, [.. _constants.Select(unknown => Width(unknown, _start.Point))]);
        bool hasSettled = false;
        for (int level = FirstLevel; pass.IsComplete;)
        {
            _log.Add(-pass.LogLikelihood, pass.Point);
            double[] point = WithNoiseScales(pass);
            hasSettled = _method.SinglePass || (level == _level && IsStill(pass, point));
            if (hasSettled || !_log.MayGoOn)
                break;
            level = _level;
            EkfPass next = BestPass(point, [.. _constants.Select((unknown, place) => _method.InitialVariance is null
                ? Math.Min(Width(unknown, point), Widening * Error(pass, place)) : Width(unknown, point))]);
            if (!next.IsComplete && _stop.IsCancellationRequested)
                break;
            pass = next;
        }
        return Conclude(pass.IsComplete && !_method.Unsmoothed ? Smoothed(pass) : pass, hasSettled);
    }

    private static double Error(EkfPass pass, int place) => Math.Sqrt(pass.Covariances(place)[place]);

    private double Width(int unknown, double[] point) => _method.InitialVariance is { } variance ? Math.Sqrt(variance)
        : Math.Max(Math.Abs(point[unknown]), _start.Typical[unknown]);

    /// <summary>
    /// A pass with the present process noise, or with a tenth of it unless that is worse, or else with tenfold if that is
    /// better.
    /// </summary>
    private EkfPass BestPass(double[] point, double[] deviations)
    {
        EkfPass best = At(_level);
        if (_method.ProcessVariance is not null)
            return best;
        if (best.IsComplete && _level > LowestLevel && At(_level - 1) is var lower
            && lower.LogLikelihood > best.LogLikelihood - 0.1)
        {
            _level--;
            return lower;
        }
        for (int level = _level + 1; level <= HighestLevel && (level == _level + 1 || !best.IsComplete); level++)
        {
            if (At(level) is { IsComplete: true } higher && higher.LogLikelihood > best.LogLikelihood + 2)
            {
                _level = level;
                return higher;
            }
        }
        return best;

        EkfPass At(int level) =>
            new EkfPass(_problem, _constants, new EkfTuning(point, deviations, Diffusion(level)), isSmoothed: false)
            .Run(_models, _method.Euler, _stop);
    }

    private double[] Diffusion(int level)
    {
        double span = _problem.Experiments.Sum(each => each.Span), gaps = _problem.Experiments.Sum(each => each.Times.Length);
        return [.. _problem.System.States.Select((state, s) => state.IsAuxiliary ? 0
            : _method.ProcessVariance ?? (span > 0 ? Math.Pow(10, level) * _start.Sizes[s] * _start.Sizes[s] * gaps / span : 0))];
    }

    /// <summary>
    /// The estimates, with each unknown noise scale moved so that the innovations have the size that the filter expects.
    /// </summary>
    private double[] WithNoiseScales(EkfPass pass)
    {
        double[] point = [.. pass.Point];
        RoughNoise.Pool(_problem, point, _ => _method.MeasurementVariance is null, Variance);
        return point;

        double Variance(int e, int s)
        {
            (Experiment experiment, Series series) = (_problem.Experiments[e], _problem.Experiments[e].Series[s]);
            double scale = UnsupportedStatements.LoneScale(_problem, experiment, series)!.Value.In(pass.Point);

            // Without a floor, process noise can take over all of a series' scatter, and its scale then falls for ever.
            double size = series.Noise.IsOfLogarithm ? 1 : _problem.Statistics[e][s].Spread;
            double floor = _method.ProcessVariance is { } given ? given * experiment.Span / experiment.Times.Length
                : Math.Pow(10, _level) * size * size;
            return Math.Max(Math.Clamp(pass.Surprises[e][s], 0.1, 10) * scale * scale, 0.1 * floor);
        }
    }

    private bool IsStill(EkfPass pass, double[] next) =>
        _constants.Index().All(each => Math.Abs(next[each.Item] - pass.Tuning.Point[each.Item]) <= 0.02 * Error(pass, each.Index))
        && next.Index().All(each => !_problem.IsNoiseOnly[each.Index] || Math.Abs((pass.Point[each.Index] / each.Item) - 1) < 0.01
            || pass.Point[each.Index] == each.Item);

    /// <summary>
    /// The same pass again, recorded for the smoother. It is not cut short, or a stopped fit would lose its result.
    /// </summary>
    private EkfPass Smoothed(EkfPass pass)
    {
        _simulator.Cancellation = CancellationToken.None;
        return new EkfPass(_problem, _constants, pass.Tuning, isSmoothed: true).Run(_models, _method.Euler, default);
    }

    private Solution Conclude(EkfPass pass, bool hasSettled)
    {
        bool hasDiverged = !pass.IsComplete && !_stop.IsCancellationRequested;
        Covariance? covariance = hasSettled ? CovarianceOf(pass) : null;
        return new Solution(pass.Point, hasDiverged ? FitStatus.Failed : _log.Status(hasSettled), _log.Count)
        {
            States = pass.States,
            Covariance = covariance,
            Trace = _log.Close(),
            Warnings = pass.IsComplete ? [.. Diagnose(pass, covariance)]
                : hasDiverged ? [new FitWarning(
                    WarningCode.Diverged, $"The filter diverged. Give a nearer {Setting.Guess}, or use {Setting.AutoMethod}.")]
                : [],
        };
    }

    private Covariance CovarianceOf(EkfPass pass)
    {
        int count = pass.Point.Length;
        (double[] matrix, EstimateStatus[] statuses) =
            (new double[count * count], [.. Enumerable.Repeat(EstimateStatus.Fixed, count)]);
        foreach ((int place, int unknown) in _constants.Index())
        {
            double[] row = pass.Covariances(place);
            for (int other = 0; other < _constants.Length; other++)
                matrix[(unknown * count) + _constants[other]] = row[other];
            (Unknown described, double value) = (_problem.Unknowns[unknown], pass.Point[unknown]);
            statuses[unknown] = described.Bounds.IsAtEnd(value) ? EstimateStatus.AtBound
                : Error(pass, place) > 0.4 * pass.Tuning.Deviations[place] ? EstimateStatus.Unidentifiable
                : EstimateStatus.Estimated;
        }
        return new Covariance(matrix, statuses, double.PositiveInfinity);
    }

    private IEnumerable<FitWarning> Diagnose(EkfPass pass, Covariance? covariance)
    {
        foreach (FitWarning warning in BaselineDiagnostics.Find(
            _problem, _start with { Point = pass.Point }, pass.States, covariance, _stop))
            yield return warning;
        string[] vague = [.. _problem.Unknowns.Where((_, i) => covariance?.Statuses[i] == EstimateStatus.Unidentifiable)
            .Select(each => each.Label)];
        if (vague.Length > 0)
            yield return new FitWarning(
                WarningCode.Unidentifiable,
                $"The data hardly narrows {Spelling.List(vague)}, so the value depends on the guess.");
        double surprise = pass.Surprises.SelectMany(each => each).Average();
        if (surprise > 2 + (10 / Math.Sqrt(_problem.MeasurementCount)))
        {
            yield return new FitWarning(
                WarningCode.Overconfident,
                Invariant($"The filter's errors have {surprise:G3} times the variance that it expects, ")
                + "so it is lost or its variances are too small, and so are the standard errors.");
        }
    }
}
