using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Shooting;
using OdeFit.Optimization.Starts;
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

    /// <summary>
    /// Least squares on the first part of each record, or all of it. The start is returned if it cannot be integrated.
    /// </summary>
    public (Iterate Iterate, int Iterations) Approach(Iterate start, double window = 1)
    {
        SingleShooting objective = Searching(start, window);
        int iterations = LevenbergMarquardt.Minimize(objective, SolverOptions.LeastSquares(window < 1).Within(MaxIterations)).Iterations;
        return (objective.Current, iterations);
    }

    public SingleShooting Searching(Iterate start, double window = 1) =>
        SingleShooting.LeastSquares(workspace, start, SearchTolerance, StepBudgets.Search, window);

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
        if (!_descent.IsLong && double.IsFinite(new Screening(workspace, SearchTolerance, StepBudgets.Search).Cost(start, acceptable)))
            return Climb(start, collocated.Iterations) is { Termination: not Termination.Failed } direct
                ? direct
                : Shoot(start, collocated.Iterations);

        start = start with { Nodes = NodePlacement.Cut(workspace, meshes, collocated) };
        var objective = new MultipleShooting(
            workspace, start, new(Criterion.LeastSquares, _problem.ToleranceAt(RoughTolerance), start.Sizes, StepBudgets.Search));
        // A stiff system pays for a fast transient at every node. It contracts, so one integration serves it well enough.
        if (!_descent.IsLong && WorkOf(objective) > MaxSegmentingCost * WorkOf(Searching(start)))
            return Shoot(start with { Nodes = null }, collocated.Iterations);
        int iterations = collocated.Iterations;
        SolverOptions options = SolverOptions.MultipleShooting(_problem.MeasurementCount).Within(MaxIterations);
        foreach (double penaltyWeight in (double[])[1, 100])
        {
            objective.PenaltyWeight = penaltyWeight;
            iterations += LevenbergMarquardt.Minimize(objective, options).Iterations;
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
            ShootingObjective objective = rough.Objective(workspace, Criterion.Likelihood, StepBudgets.Coarse << (2 * round));
            var options = SolverOptions.Coarse(_problem.MeasurementCount, _descent.ObjectiveNoise(rough));
            rough = _descent.Descend(rough, objective, options.Within(MaxIterations), _descent.IsNonsmooth ? [0.3, 0.03] : [0], Stepped);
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
