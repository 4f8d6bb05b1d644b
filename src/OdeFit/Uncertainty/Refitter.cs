using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;

namespace OdeFit.Uncertainty;

/// <summary>Fits a problem that differs a little from one already solved: by its data, or by a value that is held.</summary>
internal sealed class Refitter(Workspace workspace, FittedProblem fit)
{
    private readonly CoarseFitter _fitter = new(workspace);
    private readonly Polisher _polisher = new(
        workspace,
        fit.Options.RelativeTolerance,
        fit.Options.AbsoluteTolerance
    );

    /// <summary>The nearest optimum. Its cost is NaN if the model has no likelihood there, or a noise scale collapses.</summary>
    public Optimum From(Optimum near)
    {
        Iterate start = near.Iterate;
        Optimum best = Finish(_fitter.Maximize(start, 0));
        // Least squares can move from where the likelihood cannot, such as a prediction below 0 under lognormal noise.
        if (best.Termination != Termination.Optimal && start.Nodes is null && Finish(_fitter.SingleShoot(start)) is var second
            && (double.IsNaN(best.Cost) || second.Cost < best.Cost))
        {
            best = second;
        }
        workspace.Cancellation.ThrowIfCancellationRequested();
        return double.IsFinite(best.Cost) && LocalOptimum.Of(best, workspace).Collapsed.Length == 0
            ? best
            : best with { Cost = double.NaN, Termination = Termination.Failed };
    }

    /// <summary>The cost <paramref name="at"/> a point; infinite if there is none.</summary>
    public double CostOf(Optimum at)
    {
        ShootingObjective objective = at.Objective(workspace, Criterion.Likelihood);
        return objective.Start() ? objective.Cost : double.PositiveInfinity;
    }

    private Optimum Finish(Optimum coarse) =>
        double.IsFinite(coarse.Cost) && _polisher.Polish(coarse) is { Cost: > double.MinValue } polished
            ? polished
            : coarse with { Termination = Termination.Failed };
}
