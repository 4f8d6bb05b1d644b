using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Models;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;

namespace OdeFit.Uncertainty;

/// <summary>Fits a problem that differs a little from one already solved: by its data, or by a value that is held.</summary>
internal sealed class Refitter(Workspace workspace, FittedProblem fit)
{
    private const int MaxDecades = 30;
    private const double LeastGain = 1e-4, ClearLoss = 0.1;

    // Positive unknowns that have run off towards 0 or ∞. Their logarithms have no slope there, so no step brings them back.
    private readonly int[] _dormant =
    [
        .. workspace.Problem.Unknowns.Index().Where(each => each.Item is { IsFixed: false, Bounds.IsLogScale: true }
            && fit.Covariance!.Statuses[each.Index] != EstimateStatus.Estimated).Select(each => each.Index),
    ];

    private readonly CoarseFitter _fitter = new(workspace);
    private readonly Polisher _polisher = new(
        workspace,
        fit.Options.RelativeTolerance,
        fit.Options.AbsoluteTolerance
    );

    /// <summary>The nearest optimum. Its cost is NaN if the model has no likelihood there, or a noise scale collapses.</summary>
    public Optimum From(Optimum start)
    {
        Optimum nearest = Descend(start.Iterate);
        Optimum woken = double.IsNaN(nearest.Cost) ? nearest : _dormant.Aggregate(nearest, Wake);
        return !ReferenceEquals(woken, nearest) && Descend(woken.Iterate) is var other && other.Cost < nearest.Cost
            ? other
            : nearest;
    }

    /// <summary>The cost where <paramref name="at"/> stands; infinite if there is none.</summary>
    public double CostOf(Optimum at)
    {
        ShootingObjective objective = at.Objective(workspace, Criterion.Likelihood);
        return objective.Start() ? objective.Cost : double.PositiveInfinity;
    }

    private Optimum Descend(Iterate start)
    {
        Optimum best = Finish(_fitter.Climb(start, 0));
        // Least squares can move from where the likelihood cannot, such as a prediction below 0 under lognormal noise.
        if (best.Termination != Termination.Optimal && start.Nodes is null && Finish(_fitter.Shoot(start)) is var second
            && (double.IsNaN(best.Cost) || second.Cost < best.Cost))
        {
            best = second;
        }
        workspace.Cancellation.ThrowIfCancellationRequested();
        return double.IsFinite(best.Cost) && LocalOptimum.Of(best, workspace).Collapsed.Length == 0
            ? best
            : best with { Cost = double.NaN, Termination = Termination.Failed };
    }

    /// <summary>Moves an unknown by the power of ten that fits best. It stays unless that gains something.</summary>
    private Optimum Wake(Optimum at, int unknown)
    {
        (Optimum best, double least, Bounds bounds) = (at, CostOf(at) - LeastGain, workspace.Problem.Unknowns[unknown].Bounds);
        foreach (double factor in (double[])[10, 0.1])
        {
            double value = at.Point[unknown], cost = least;
            for (int decade = 0; decade < MaxDecades && cost < least + ClearLoss && bounds.Contains(value *= factor); decade++)
            {
                double[] point = [.. at.Point];
                point[unknown] = value;
                Optimum next = at with { Iterate = at.Iterate with { Point = point } };
                cost = CostOf(next);
                (best, least) = cost < least ? (next, cost) : (best, least);
            }
        }
        return best;
    }

    private Optimum Finish(Optimum rough) =>
        double.IsFinite(rough.Cost) && _polisher.Polish(rough) is { Cost: > double.MinValue } polished
            ? polished
            : rough with { Termination = Termination.Failed };
}
