using OdeFit.Diagnostics;
using OdeFit.Likelihood;
using OdeFit.Methods.GradientMatching;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Ipda;

/// <summary>Alternates iPDA's two steps until the parameters settle, for each penalty in turn.</summary>
internal sealed class IpdaRun
{
    private const int DefaultIterations = 20_000, MaxStateSteps = 10, MaxLightIterations = 100, MinIntervals = 80;
    private const int LongRecord = 200;
    private const double Tolerance = 1e-4, LightTolerance = 1e-2;

    private readonly IpdaMethod _method;
    private readonly Problem _problem;
    private readonly Iterate _start;
    private readonly DirectData[] _data;
    private readonly SplineFit[] _splines;
    private readonly SlopeMatch _match;
    private readonly IterationLog _log;
    private readonly CancellationToken _stop;

    public IpdaRun(IpdaMethod method, Problem problem, FitContext context)
    {
        UnsupportedStatements.RefusePriors(problem, method.Name, _ => false, "it has no likelihood to weigh it against");
        (_method, _problem, _start, _stop) = (method, problem, new StartSampler(problem).First(), context.Stop);
        _data = DirectData.Require(problem, method.Name, _start.Point, fewest: 0);
        RoughNoise.Start(problem, _start.Point);
        double[][] knots = [.. _data.Select(data => PlaceKnots(data.Times, method.Knots))];
        MemoryCheck.Require(knots.Sum(each => SplineFit.BytesFor(each.Length, problem.StateCount)));
        _splines = [.. _data.Select((data, e) => new SplineFit(problem, data, knots[e], Weights(data)))];
        _match = new SlopeMatch(problem, _start, [.. _splines.Select(spline => spline.Slopes)], context.Stop);
        _log = new IterationLog(problem, context, DefaultIterations);
    }

    public Solution Solve()
    {
        Smooth();

        // Under a penalty of n sample spacings a spline remembers about √n samples, so only a long record gains from the
        // heaviest.
        double[] spacings = _method.Penalty is not null ? [double.NaN]
            : Array.Exists(_data, data => data.Times.Length >= LongRecord) ? [1, 10, 100, 1000, 10_000]
            : [1, 10, 100, 1000];
        bool? hasSettled = false;
        for (int stage = 0; stage < spacings.Length && hasSettled is not null; stage++)
        {
            foreach ((SplineFit spline, DirectData data) in _splines.Zip(_data))
                spline.SetPenalty(_method.Penalty ?? (spacings[stage] * data.Spacing));
            hasSettled = stage == spacings.Length - 1 ? Alternate(Tolerance, int.MaxValue)
                : Alternate(LightTolerance, MaxLightIterations);
        }
        (double[] point, double[][][] states) = (_match.Point, [.. _splines.Select(spline => spline.States())]);
        RoughNoise.Finish(_problem, point, states);
        FitWarning[] breakdown = hasSettled is not null ? []
            : [new FitWarning(
                WarningCode.Diverged,
                    $"The splines reached values at which the equations are not finite. Use {Setting.AutoMethod}.")];
        return new Solution(point, hasSettled is { } verdict ? _log.Status(verdict) : FitStatus.Failed, _log.Count)
        {
            States = states,
            Trace = _log.Close(),
            Warnings = [.. breakdown, .. BaselineDiagnostics.Find(_problem, _match.Current, states)],
        };
    }

    /// <summary>Knots spread evenly over the data's times by rank, so that they are close where the samples are.</summary>
    private static double[] PlaceKnots(double[] times, int? count)
    {
        int gaps = times.Length - 1, intervals = (count - 1) ?? (gaps * (int)Math.Ceiling((double)MinIntervals / gaps));
        return [.. Enumerable.Range(0, intervals).Select(k => At((double)k * gaps / intervals)).Append(times[^1]).Distinct()];

        double At(double rank) => times[(int)rank] + ((rank - (int)rank) * (times[(int)rank + 1] - times[(int)rank]));
    }

    /// <summary>1/σ² for a measured state. An unmeasured one is taken to be as noisy, for its size, as the others.</summary>
    private double[] Weights(DirectData data)
    {
        double relative = data.States.Where(state => state.Values.Length > 0)
            .Select(state => state.Scale.In(_start.Point) / state.Spread).DefaultIfEmpty(0.1).Average();
        return [.. data.States.Select(
            (state, s) => Math.Pow(state.Values.Length > 0 ? state.Scale.In(_start.Point) : relative * _start.Sizes[s], -2))];
    }

    private void Smooth()
    {
        Predictions[]? runs = _data.All(data => data.States.All(state => state.Values.Length > 0)) ? null
            : new CoarseFitter(new Workspace(_problem, 1, CancellationToken.None)).LeastSquares(_start).Record();
        foreach ((int e, DirectData data) in _data.Index())
        {
            _splines[e].SetPenalty(0.1 * data.Spacing);
            _splines[e].Smooth(
                runs is null ? [] : [.. runs[e].States.Select((values, s) => FromStart(values, data.States[s].Initial))]);

            double[] FromStart(double[] values, double initial) =>
                [.. Enumerable.Repeat(initial, data.Offset), .. values.Select(value => double.IsFinite(value) ? value : initial)];
        }
    }

    /// <summary>Whether it settled; null if it broke down.</summary>
    private bool? Alternate(double tolerance, int maxIterations)
    {
        var settling = new LinearConvergence(_start.Typical);
        for (int iteration = 0; iteration < maxIterations && _log.MayGoOn; iteration++)
        {
            double cost = StateStep();
            if (!double.IsFinite(cost))
                return _log.Count == 0 ? throw SlopeMatch.NotFinite() : null;
            Termination termination = _match.Minimize();
            if (termination == Termination.Failed)
                return null;
            _log.Add(cost, _match.Point);
            if (termination != Termination.Interrupted && settling.HasSettled(_match.Point, tolerance))
                return true;
        }
        return false;
    }

    private double StateStep()
    {
        double cost = 0;
        foreach ((SplineFit spline, DirectData data) in _splines.Zip(_data))
        {
            (double before, double after) = spline.Improve(_match.Point);
            for (int step = 1; step < MaxStateSteps && before - after > 1e-3 * after && !_stop.IsCancellationRequested; step++)
                (before, after) = spline.Improve(_match.Point);
            cost += after;
            foreach ((int s, StateData state) in data.States.Index().Where(each => !each.Item.IsPinned))
                _match.Point[state.InitialUnknown] = spline.Initial(s);
        }
        return cost;
    }
}
