using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>
/// Takes a start to a maximum of the likelihood under error control: least squares with fixed weights, then the likelihood
/// at a loose tolerance, and for a fit worth keeping a polish at a tight one.
/// </summary>
internal sealed class Finisher(Workspace workspace)
{
    private const double SearchTolerance = 1e-4, RoughTolerance = 1e-6;
    private const int StepsWhileSearching = 30;

    // The weight of gaps between segments in a rough fit and in a polished one, and the gap that counts as closed.
    private const double RoughStiffness = 1e4, FinalStiffness = 1e8, ClosedGap = 1e-6;

    private readonly Problem _problem = workspace.Problem;

    private readonly bool _hasCorners = workspace.Problem.Unknowns.Any(unknown => unknown.Prior is { IsLaplace: true })
        || workspace.Problem.Experiments.Any(experiment => experiment.Series.Any(series => series.Noise.Family == NoiseFamily.Laplace));

    /// <summary>The most steps in any one stage.</summary>
    public int MostIterations { get; init; } = int.MaxValue;

    /// <summary>The user's relative tolerance for the polish; null to keep the integrator's error well below the noise.</summary>
    public double? RelativeTolerance { get; init; }

    public double? AbsoluteTolerance { get; init; }

    /// <summary>Called after each step on the likelihood.</summary>
    public Action<Objective>? Stepped { get; init; }

    /// <summary>Least squares on the first part of each record, or all of it. The start is returned if it cannot be integrated.</summary>
    public (Iterate Iterate, int Iterations) Approach(Iterate start, double window = 1)
    {
        ShootingObjective objective = Searching(start, window);
        var solver = new LevenbergMarquardt(Math.Min(MostIterations, window < 1 ? 15 : 50), 1e-8, RelativeTolerance: 1e-3) { Damping = 0, RelativeDamping = 0.1 };
        int iterations = solver.Minimize(objective).Iterations;
        return (objective.Current, iterations);
    }

    public ShootingObjective Searching(Iterate start, double window = 1, double tolerance = SearchTolerance) =>
        new(workspace, start with { Nodes = null }, Weighing.Search, _problem.ToleranceAt(tolerance), window) { StepsPerTime = StepsWhileSearching };

    /// <summary>A rough maximum of the likelihood by single shooting.</summary>
    public Optimum Shoot(Iterate start, int iterations = 0)
    {
        (Iterate near, int steps) = Approach(start);
        return Climb(near, iterations + steps);
    }

    /// <summary>A rough maximum from anchored states: by single shooting if one integration stays with them, else by segments.</summary>
    public Optimum Release(Anchored anchored, Mesh[] meshes)
    {
        Iterate start = anchored.Iterate;
        if (double.IsNaN(anchored.Misfit) || workspace.Cancellation.IsCancellationRequested)
            return Shoot(start, anchored.Iterations);
        double acceptable = (1.5 * anchored.Misfit) + (0.02 * _problem.MeasurementCount);
        if (double.IsFinite(Searching(start).Screen(start.Point, start.Sizes, acceptable)))
            return Climb(start, anchored.Iterations) is { Ending: not Ending.Failed } direct ? direct : Shoot(start, anchored.Iterations);

        start = start with { Nodes = Segmenter.Cut(workspace, meshes, anchored) };
        var objective = new SegmentedObjective(workspace, start, Weighing.Search, _problem.ToleranceAt(RoughTolerance)) { StepsPerTime = StepsWhileSearching };
        int iterations = anchored.Iterations;
        foreach (double stiffness in (double[])[1, 100])
        {
            objective.Stiffness = stiffness;
            iterations += new LevenbergMarquardt(Math.Min(MostIterations, 20), 1e-8, RelativeTolerance: 1e-3) { Damping = 0 }.Minimize(objective).Iterations;
        }
        // Segments that still pull apart at a high price are no trajectory, and following them further is wasted.
        if (!(objective.Penalty < 0.1 * objective.Cost + 1e-6))
            return Shoot(objective.Current with { Nodes = null }, iterations);
        return Join(Climb(objective.Current, iterations));
    }

    /// <summary>A rough maximum of the likelihood from a start that is already near the data.</summary>
    public Optimum Climb(Iterate start, int iterations)
    {
        var rough = new Optimum(start, double.NaN, _problem.ToleranceAt(RoughTolerance), Ending.Failed, iterations) { Stiffness = RoughStiffness };
        IntegratedObjective objective = (rough with { Iterate = NoiseStart.Fit(rough, workspace) }).Objective(workspace, Weighing.Likelihood);
        objective.StepsPerTime = 3 * StepsWhileSearching;
        var solver = new LevenbergMarquardt(Math.Min(MostIterations, 200), 1e-3) { Damping = 0.1, Crawl = 0.05, Slack = 0.1, Stepped = Stepped };
        return Descend(rough, objective, solver, _hasCorners ? [0.3, 0.03] : [0]);
    }

    /// <summary>Tightens a rough optimum until it passes the test of optimality, with the integrator's error well below the noise.</summary>
    public Optimum Polish(Optimum optimum)
    {
        for (int round = 0; round < 3; round++)
        {
            double signalToNoise = SignalToNoise(optimum.Point), relative = RelativeTolerance ?? Math.Clamp(1e-6 / signalToNoise, 1e-12, 1e-8);
            if (round > 0 && relative > optimum.Tolerance.Relative / 10)
                break;
            // The integrator's error shifts the cost by about this much, so no smaller gain can be told from it.
            double blur = 30 * relative * signalToNoise * Math.Sqrt(_problem.MeasurementCount);
            var solver = new LevenbergMarquardt(Math.Min(MostIterations, 1000), Math.Max(1e-7, blur * blur))
            {
                Damping = 1e-3,
                Crawl = 1e-4,
                Slack = Math.Max(_hasCorners ? 1e-2 : 1e-3, blur),
                Stepped = Stepped,
            };
            optimum = Tighten(optimum with { Tolerance = _problem.ToleranceAt(relative, AbsoluteTolerance) }, solver);
        }
        return optimum;
    }

    private static Optimum Descend(Optimum start, IntegratedObjective objective, LevenbergMarquardt solver, double[] roundings)
    {
        (Ending ending, int iterations) = (Ending.Failed, start.Iterations);
        foreach (double rounding in roundings)
        {
            objective.Weighing = new Weighing(Rounding: rounding);
            (ending, int steps) = solver.Minimize(objective);
            iterations += steps;
        }
        if (roundings[^1] > 0 && ending != Ending.Interrupted)
        {
            objective.Weighing = Weighing.Likelihood;
            objective.Start();
        }
        return start with { Iterate = objective.Current, Cost = objective.Cost, Ending = ending, Iterations = iterations };
    }

    private Optimum Tighten(Optimum optimum, LevenbergMarquardt solver)
    {
        double[] roundings = _hasCorners ? [0.03, 3e-3, 3e-4, 3e-5] : [0];
        if (optimum.Iterate.Nodes is null)
            return Descend(optimum, optimum.Objective(workspace, Weighing.Likelihood), solver, roundings);
        var objective = (SegmentedObjective)optimum.Objective(workspace, Weighing.Likelihood);
        do
        {
            objective.Stiffness = Math.Min(100 * objective.Stiffness, FinalStiffness);
            optimum = Descend(optimum with { Stiffness = objective.Stiffness }, objective, solver with { Tolerance = Math.Max(solver.Tolerance, 1e-5) }, roundings);
        }
        while (objective.Stiffness < FinalStiffness && optimum.Ending is not (Ending.Failed or Ending.Interrupted));
        if (Join(optimum) is { Iterate.Nodes: null } single && Tighten(single, solver) is { Ending: Ending.Optimal } joined)
            return joined;
        return objective.LargestGap > ClosedGap && optimum.Ending == Ending.Optimal ? optimum with { Ending = Ending.Stalled } : optimum;
    }

    /// <summary>Drops the nodes if one integration does nearly as well as the segments.</summary>
    private Optimum Join(Optimum segmented)
    {
        Optimum single = segmented with { Iterate = segmented.Iterate with { Nodes = null } };
        if (workspace.Cancellation.IsCancellationRequested || segmented.Ending == Ending.Failed)
            return segmented;
        IntegratedObjective objective = single.Objective(workspace, Weighing.Likelihood);
        objective.StepsPerTime = 3 * StepsWhileSearching;
        return objective.Start() && objective.Cost < segmented.Cost + 1 ? single with { Cost = objective.Cost } : segmented;
    }

    private double SignalToNoise(double[] point) => _problem.Experiments
        .SelectMany((experiment, e) => experiment.Series.Zip(_problem.Statistics[e], (series, statistics) =>
            (series.Noise.IsOfLogarithm ? 1 : statistics.Magnitude) / Math.Max(statistics.NoiseFloor, NoiseStart.ScaleOf(series, statistics, experiment, point))))
        .Append(1).Max();
}
