using OdeFit.Likelihood;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// Takes a start to a rough maximum of the likelihood under error control: least squares with fixed weights, then the
/// likelihood at a loose tolerance. A fit worth keeping goes on to the <see cref="Polisher"/>.
/// </summary>
internal sealed class CoarseFitter(Workspace workspace)
{
    private const double SearchTolerance = 1e-4, RoughTolerance = 1e-6;
    private const int MaxSegmentingCost = 12;

    // The weight of gaps between segments.
    private const double CoarsePenaltyWeight = 1e4;

    private readonly Problem _problem = workspace.Problem;
    private readonly LikelihoodDescent _descent = new(workspace);

    /// <summary>The most steps in any one stage.</summary>
    public int MaxIterations { get; init; } = int.MaxValue;

    /// <summary>Called after each step on the likelihood.</summary>
    public Action<Objective>? Stepped { get; init; }

    /// <summary>A rough fit ends once ten steps gain less than this.</summary>
    public static double CoarseStallTolerance(Problem problem) => 0.05 + (2e-4 * problem.MeasurementCount);

    /// <summary>
    /// Least squares on the first part of each record, or all of it. The start is returned if it cannot be integrated.
    /// </summary>
    public (Iterate Iterate, int Iterations) Approach(Iterate start, double window = 1)
    {
        SingleShooting objective = Searching(start, window);
        var solver = new LevenbergMarquardt(Math.Min(MaxIterations, window < 1 ? 15 : 50), 1e-8, RelativeTolerance: 1e-3)
        {
            Damping = 0,
            RelativeDamping = 0.1,
        };
        int iterations = solver.Minimize(objective).Iterations;
        return (objective.Current, iterations);
    }

    public SingleShooting Searching(Iterate start, double window = 1, double tolerance = SearchTolerance) =>
        new(workspace, start with { Nodes = null }, Criterion.LeastSquares, _problem.ToleranceAt(tolerance), window)
        {
            StepsPerTime = LikelihoodDescent.StepsWhileSearching,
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
    public Optimum Release(CollocatedStates collocated, Mesh[] meshes)
    {
        Iterate start = collocated.Iterate;
        if (double.IsNaN(collocated.Misfit) || workspace.Cancellation.IsCancellationRequested)
            return Shoot(start, collocated.Iterations);
        double acceptable = (1.5 * collocated.Misfit) + (0.02 * _problem.MeasurementCount);
        if (!_descent.IsLong && double.IsFinite(Searching(start).Screen(start.Point, start.Sizes, acceptable)))
            return Climb(start, collocated.Iterations) is { Termination: not Termination.Failed } direct
                ? direct
                : Shoot(start, collocated.Iterations);

        start = start with { Nodes = NodePlacement.Cut(workspace, meshes, collocated) };
        var objective = new MultipleShooting(workspace, start, Criterion.LeastSquares, _problem.ToleranceAt(RoughTolerance))
        {
            StepsPerTime = LikelihoodDescent.StepsWhileSearching,
        };
        // A stiff system pays for a fast transient at every node. It contracts, so one integration serves it well enough.
        if (!_descent.IsLong && WorkOf(objective) > MaxSegmentingCost * WorkOf(Searching(start)))
            return Shoot(start with { Nodes = null }, collocated.Iterations);
        int iterations = collocated.Iterations;
        // One segment that is left astray costs little in a long record, but slows every later step.
        double share = Math.Min(1e-3, 1.0 / _problem.MeasurementCount);
        var solver = new LevenbergMarquardt(Math.Min(MaxIterations, 20), 1e-8, share) { Damping = 0, LastGain = 50 * share };
        foreach (double penaltyWeight in (double[])[1, 100])
        {
            objective.PenaltyWeight = penaltyWeight;
            iterations += solver.Minimize(objective).Iterations;
        }
        // Segments that still pull apart at a high price are no trajectory, and following them further is wasted.
        if (!(objective.Penalty < 0.1 * objective.Cost + 1e-6))
            return Shoot(objective.Current with { Nodes = null }, iterations);
        Optimum segmented = Climb(objective.Current, iterations);
        return _descent.Join(segmented, single => Climb(single.Iterate, single.Iterations)) ?? segmented;
    }

    /// <summary>A rough maximum of the likelihood from a start that is already near the data.</summary>
    public Optimum Climb(Iterate start, int iterations)
    {
        var rough = new Optimum(start, double.NaN, _problem.ToleranceAt(RoughTolerance), Termination.Failed, iterations)
        {
            PenaltyWeight = CoarsePenaltyWeight,
        };
        rough = rough with { Iterate = InitialNoiseScales.Fit(rough, workspace) };
        for (int round = 0; round < 3; round++)
        {
            ShootingObjective objective = rough.Objective(workspace, Criterion.Likelihood);
            objective.StepsPerTime = 3 * LikelihoodDescent.StepsWhileSearching << (2 * round);
            double noise = _descent.ObjectiveNoise(rough);
            var solver = new LevenbergMarquardt(Math.Min(MaxIterations, 200), 1e-3)
            {
                Damping = 0.1,
                StallTolerance = CoarseStallTolerance(_problem),
                GradientTolerance = Math.Max(0.1, noise),
                LastGain = Math.Max(1, CoarseStallTolerance(_problem)),
                Stepped = Stepped,
            };
            rough = _descent.Descend(rough, objective, solver, _descent.IsNonsmooth ? [0.3, 0.03] : [0]);
            // Where the noise is very small, even a rough comparison of two fits needs a tight tolerance.
            double needed = Math.Max(LikelihoodDescent.TightestTolerance, 3e-5 / _descent.SignalToNoise(rough.Point));
            if (needed > rough.Tolerance.Relative / 10 || rough.Termination is Termination.Failed or Termination.Interrupted)
                break;
            rough = rough with { Tolerance = _problem.ToleranceAt(Math.Max(LikelihoodDescent.TightestTolerance, needed / 10)) };
        }
        return rough;
    }

    /// <summary>The operations in one evaluation; NaN if it fails.</summary>
    private double WorkOf(Objective objective)
    {
        long before = workspace.Work;
        return objective.Start() ? workspace.Work - before : double.NaN;
    }
}
