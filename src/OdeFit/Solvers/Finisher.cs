using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>
/// Takes a start to a maximum of the likelihood under error control: least squares with fixed weights, then the likelihood
/// at a loose tolerance, and for a fit worth keeping a polish at a tight one.
/// </summary>
internal sealed class Finisher(Workspace workspace)
{
    private const double SearchTolerance = 1e-4,
        RoughTolerance = 1e-6,
        TightestTolerance = 1e-12;
    private const int StepsWhileSearching = 30,
        MostSegmentsJoined = 200,
        MostEscapes = 15,
        LongRecord = 30_000,
        MostSegmentingCost = 12;

    // The weight of gaps between segments in a rough fit and in a polished one, and the gap that counts as closed.
    private const double RoughStiffness = 1e4,
        FinalStiffness = 1e8,
        ClosedGap = 1e-6;

    private readonly Problem _problem = workspace.Problem;

    private readonly bool _hasCorners =
        workspace.Problem.Unknowns.Any(unknown => unknown.Prior is { IsLaplace: true })
        || workspace.Problem.Experiments.Any(experiment =>
            experiment.Series.Any(series => series.Noise.Family == NoiseFamily.Laplace)
        );

    /// <summary>The most steps in any one stage.</summary>
    public int MostIterations { get; init; } = int.MaxValue;

    /// <summary>The user's relative tolerance for the polish; null to keep the integrator's error well below the noise.</summary>
    public double? RelativeTolerance { get; init; }

    public double? AbsoluteTolerance { get; init; }

    /// <summary>Called after each step on the likelihood.</summary>
    public Action<Objective>? Stepped { get; init; }

    /// <summary>The objective of the last stage on the likelihood, whose derivatives may be worth keeping.</summary>
    public IntegratedObjective? Last { get; private set; }

    /// <summary>A long record stays in segments, which threads can share.</summary>
    private bool IsLong => _problem.Experiments.Any(experiment => experiment.Times.Length > LongRecord);

    /// <summary>A rough fit ends once ten steps gain less than this.</summary>
    public static double RoughCrawl(Problem problem) => 0.05 + (2e-4 * problem.MeasurementCount);

    /// <summary>
    /// Least squares on the first part of each record, or all of it. The start is returned if it cannot be integrated.
    /// </summary>
    public (Iterate Iterate, int Iterations) Approach(Iterate start, double window = 1)
    {
        ShootingObjective objective = Searching(start, window);
        var solver = new LevenbergMarquardt(Math.Min(MostIterations, window < 1 ? 15 : 50), 1e-8, RelativeTolerance: 1e-3)
        {
            Damping = 0,
            RelativeDamping = 0.1,
        };
        int iterations = solver.Minimize(objective).Iterations;
        return (objective.Current, iterations);
    }

    public ShootingObjective Searching(Iterate start, double window = 1, double tolerance = SearchTolerance) =>
        new(workspace, start with { Nodes = null }, Weighing.Search, _problem.ToleranceAt(tolerance), window)
        {
            StepsPerTime = StepsWhileSearching,
        };

    /// <summary>A rough maximum of the likelihood by single shooting.</summary>
    public Optimum Shoot(Iterate start, int iterations = 0)
    {
        (Iterate near, int steps) = Approach(start);
        return Climb(near, iterations + steps);
    }

    /// <summary>
    /// A rough maximum from anchored states: by single shooting if one integration stays with them, else by segments.
    /// </summary>
    public Optimum Release(Anchored anchored, Mesh[] meshes)
    {
        Iterate start = anchored.Iterate;
        if (double.IsNaN(anchored.Misfit) || workspace.Cancellation.IsCancellationRequested)
            return Shoot(start, anchored.Iterations);
        double acceptable = (1.5 * anchored.Misfit) + (0.02 * _problem.MeasurementCount);
        if (!IsLong && double.IsFinite(Searching(start).Screen(start.Point, start.Sizes, acceptable)))
            return Climb(start, anchored.Iterations) is { Ending: not Ending.Failed } direct
                ? direct
                : Shoot(start, anchored.Iterations);

        start = start with { Nodes = Segmenter.Cut(workspace, meshes, anchored) };
        var objective = new SegmentedObjective(workspace, start, Weighing.Search, _problem.ToleranceAt(RoughTolerance))
        {
            StepsPerTime = StepsWhileSearching,
        };
        // A stiff system pays for a fast transient at every node. It contracts, so one integration serves it well enough.
        if (!IsLong && WorkOf(objective) > MostSegmentingCost * WorkOf(Searching(start)))
            return Shoot(start with { Nodes = null }, anchored.Iterations);
        int iterations = anchored.Iterations;
        // One segment that is left astray costs little in a long record, but slows every later step.
        double share = Math.Min(1e-3, 1.0 / _problem.MeasurementCount);
        var solver = new LevenbergMarquardt(Math.Min(MostIterations, 20), 1e-8, share) { Damping = 0, LastGain = 50 * share };
        foreach (double stiffness in (double[])[1, 100])
        {
            objective.Stiffness = stiffness;
            iterations += solver.Minimize(objective).Iterations;
        }
        // Segments that still pull apart at a high price are no trajectory, and following them further is wasted.
        if (!(objective.Penalty < 0.1 * objective.Cost + 1e-6))
            return Shoot(objective.Current with { Nodes = null }, iterations);
        Optimum segmented = Climb(objective.Current, iterations);
        return Join(segmented, single => Climb(single.Iterate, single.Iterations)) ?? segmented;
    }

    /// <summary>A rough maximum of the likelihood from a start that is already near the data.</summary>
    public Optimum Climb(Iterate start, int iterations)
    {
        var rough = new Optimum(start, double.NaN, _problem.ToleranceAt(RoughTolerance), Ending.Failed, iterations)
        {
            Stiffness = RoughStiffness,
        };
        rough = rough with { Iterate = NoiseStart.Fit(rough, workspace) };
        for (int round = 0; round < 3; round++)
        {
            IntegratedObjective objective = rough.Objective(workspace, Weighing.Likelihood);
            objective.StepsPerTime = 3 * StepsWhileSearching << (2 * round);
            double blur = Blur(rough);
            var solver = new LevenbergMarquardt(Math.Min(MostIterations, 200), 1e-3)
            {
                Damping = 0.1,
                Crawl = RoughCrawl(_problem),
                Slack = Math.Max(0.1, blur),
                LastGain = 1,
                Stepped = Stepped,
            };
            rough = Descend(rough, objective, solver, _hasCorners ? [0.3, 0.03] : [0]);
            // Where the noise is very small, even a rough comparison of two fits needs a tight tolerance.
            double needed = Math.Max(TightestTolerance, 3e-5 / SignalToNoise(rough.Point));
            if (needed > rough.Tolerance.Relative / 10 || rough.Ending is Ending.Failed or Ending.Interrupted)
                break;
            rough = rough with { Tolerance = _problem.ToleranceAt(Math.Max(TightestTolerance, needed / 10)) };
        }
        return rough;
    }

    /// <summary>
    /// Tightens a rough optimum until it passes the test of optimality, with the integrator's error well below the noise.
    /// </summary>
    public Optimum Polish(Optimum optimum)
    {
        // A gain g is a step of √(2g) standard errors. With much data the cost is too large a number to resolve the least.
        double enough = Math.Clamp(1e-11 * _problem.MeasurementCount * _problem.MeasurementCount, 1e-7, 1e-5);
        for (int round = 0; round < 3; round++)
        {
            double relative = RelativeTolerance ?? Math.Clamp(1e-6 / SignalToNoise(optimum.Point), TightestTolerance, 1e-8);
            if (round > 0 && relative > optimum.Tolerance.Relative / 10)
                break;
            optimum = optimum with { Tolerance = _problem.ToleranceAt(relative, AbsoluteTolerance) };
            double blur = Blur(optimum);
            var solver = new LevenbergMarquardt(Math.Min(MostIterations, 1000), Math.Clamp(blur * blur, enough, 1e-3))
            {
                Damping = 1e-3,
                Crawl = 1e-4,
                Slack = Math.Clamp(blur, _hasCorners ? 1e-2 : 1e-3, 0.1),
                Stepped = Stepped,
            };
            optimum = Tighten(optimum, solver);
        }
        return optimum;
    }

    private Optimum Descend(
        Optimum start,
        IntegratedObjective objective,
        LevenbergMarquardt solver,
        double[] roundings,
        bool isPolish = false
    )
    {
        (Ending ending, int iterations) = (Ending.Failed, start.Iterations);
        foreach (double rounding in roundings)
        {
            objective.Weighing = new Weighing(Rounding: rounding);
            for (int escapes = 0; escapes <= MostEscapes; escapes++)
            {
                (ending, int steps) = solver.Minimize(objective);
                iterations += steps;
                if (!isPolish || objective is not ShootingObjective single || !Escapes(single, solver.Slack, ref ending))
                    break;
            }
        }
        if (roundings[^1] > 0 && ending != Ending.Interrupted)
        {
            objective.Weighing = Weighing.Likelihood;
            objective.Start();
        }
        Last = objective;
        return start with { Iterate = objective.Current, Cost = objective.Cost, Ending = ending, Iterations = iterations };
    }

    /// <summary>The operations in one evaluation; NaN if it fails.</summary>
    private double WorkOf(Objective objective)
    {
        long before = workspace.Work;
        return objective.Start() ? workspace.Work - before : double.NaN;
    }

    /// <summary>Whether a move that ordinary steps cannot make has lowered the cost, so that they should go on.</summary>
    private static bool Escapes(ShootingObjective objective, double slack, ref Ending ending)
    {
        if (ending == Ending.Optimal)
            return Plateau.Leave(objective);
        Ending? verdict = ending == Ending.Stalled ? Crease.Follow(objective, slack) : ending;
        ending = verdict ?? ending;
        return verdict is null;
    }

    private Optimum Tighten(Optimum optimum, LevenbergMarquardt solver)
    {
        double[] roundings = _hasCorners ? [0.03, 3e-3, 3e-4, 3e-5] : [0];
        if (optimum.Iterate.Nodes is null)
            return Descend(optimum, optimum.Objective(workspace, Weighing.Likelihood), solver, roundings, isPolish: true);
        double[] units = Anchoring.UnitsOf(optimum.Iterate.Nodes.Select(nodes => nodes.States), optimum.Iterate.Sizes);
        optimum = optimum with
        {
            Iterate = optimum.Iterate with
            {
                Sizes = [.. units.Zip(optimum.Iterate.Sizes, (now, was) => Math.Clamp(now, was / 10, was))],
            },
        };
        var objective = (SegmentedObjective)optimum.Objective(workspace, Weighing.Likelihood);
        double penaltyBefore = double.PositiveInfinity;
        do
        {
            penaltyBefore = objective.Stiffness < FinalStiffness && objective.Penalty > 0 ? objective.Penalty : penaltyBefore;
            objective.Stiffness = Math.Min(100 * objective.Stiffness, FinalStiffness);
            optimum = Descend(
                optimum with
                {
                    Stiffness = objective.Stiffness,
                },
                objective,
                solver with
                {
                    Tolerance = Math.Max(solver.Tolerance, 1e-5),
                },
                roundings
            );
        } while (objective.Stiffness < FinalStiffness && optimum.Ending is not (Ending.Failed or Ending.Interrupted));
        if (Join(optimum, single => Tighten(single, solver)) is { Ending: Ending.Optimal } joined)
            return joined;
        // The last of the gaps is the integrator's own error, so a promise to close them cannot be kept, and need not be.
        if (optimum.Ending == Ending.Stalled && objective.Penalty < 0.5 && objective.Propose(1) < 4 * objective.Penalty)
            optimum = optimum with { Ending = Ending.Optimal };
        // A penalty that still grows with its weight is not yet holding the gaps shut.
        bool isOpen = objective.LargestGap > ClosedGap || objective.Penalty > Math.Max(10 * penaltyBefore, 1e-6);
        return isOpen && optimum.Ending == Ending.Optimal ? optimum with { Ending = Ending.Stalled } : optimum;
    }

    /// <summary>
    /// The fit by one integration, if that can do about as well as the segments. It solves the equations by construction.
    /// </summary>
    private Optimum? Join(Optimum segmented, Func<Optimum, Optimum> refine)
    {
        Optimum single = segmented with { Iterate = segmented.Iterate with { Nodes = null } };
        if (
            workspace.Cancellation.IsCancellationRequested
            || segmented.Ending == Ending.Failed
            || IsLong
            || segmented.Iterate.Nodes!.Any(nodes => nodes.TimeIndices.Length > MostSegmentsJoined)
        )
        {
            return null;
        }
        IntegratedObjective objective = single.Objective(workspace, Weighing.Likelihood);
        objective.StepsPerTime = 3 * StepsWhileSearching;
        bool isNear =
            objective.Start()
            && objective.Cost < segmented.Cost + 5 + (_problem.MeasurementCount < 1000 ? 0.5 * _problem.MeasurementCount : 0);
        return isNear && refine(single) is var refined && refined.Cost < segmented.Cost + 5 ? refined : null;
    }

    /// <summary>The integrator's error shifts the cost by about this much, so no smaller gain can be told from it.</summary>
    private double Blur(Optimum optimum) =>
        30 * optimum.Tolerance.Relative * SignalToNoise(optimum.Point) * Math.Sqrt(_problem.MeasurementCount);

    private double SignalToNoise(double[] point) =>
        _problem
            .Experiments.SelectMany(
                (experiment, e) =>
                    experiment.Series.Zip(_problem.Statistics[e], (series, statistics) =>
                        (series.Noise.IsOfLogarithm ? 1 : statistics.Magnitude)
                        / Math.Max(statistics.NoiseFloor, NoiseStart.ScaleOf(series, statistics, experiment, point))
                    )
            )
            .Append(1)
            .Max();
}
