using OdeFit.Methods;
using OdeFit.Problems;
using OdeFit.Solvers;

namespace OdeFit.Uncertainty;

/// <summary>Fits a problem that differs a little from one already solved: by its data, or by a value that is held.</summary>
internal sealed class Refitter(Workspace workspace, FitOptions options)
{
    private readonly Finisher _finisher = new(workspace)
    {
        RelativeTolerance = options.RelativeTolerance,
        AbsoluteTolerance = options.AbsoluteTolerance,
    };

    /// <summary>The optimum and covariance that profiles and bootstraps start from.</summary>
    public static (Optimum Optimum, Covariance Covariance) Require(FitResult fit, string purpose) => fit switch
    {
        { Status: FitStatus.Converged, Solution.Optimum: { } optimum, Covariance: { } covariance } => (optimum, covariance),
        { Status: FitStatus.Converged } => throw new OdeFitException(
            $"{purpose} needs a maximum of the likelihood, which this fit by {fit.Method} is not. Fit with --method auto."),
        _ => throw new OdeFitException(
            $"{purpose} starts from a converged fit, and this one did not converge. Read its warnings, and fit again."),
    };

    /// <summary>The nearest optimum. Its cost is NaN if the model has no likelihood there, or a noise scale collapses.</summary>
    public Optimum From(Iterate start)
    {
        Optimum best = Finish(_finisher.Climb(start, 0));
        // Least squares can move from where the likelihood cannot, such as a prediction below 0 under lognormal noise.
        if (best.Ending != Ending.Optimal && start.Nodes is null && Finish(_finisher.Shoot(start)) is var second
            && (double.IsNaN(best.Cost) || second.Cost < best.Cost))
        {
            best = second;
        }
        workspace.Cancellation.ThrowIfCancellationRequested();
        return double.IsFinite(best.Cost) && Finding.Of(best, workspace).Collapsed.Length == 0
            ? best
            : best with { Cost = double.NaN, Ending = Ending.Failed };
    }

    /// <summary>The cost where <paramref name="at"/> stands; infinite if there is none.</summary>
    public double CostOf(Optimum at)
    {
        IntegratedObjective objective = at.Objective(workspace, Weighing.Likelihood);
        return objective.Start() ? objective.Cost : double.PositiveInfinity;
    }

    private Optimum Finish(Optimum rough) =>
        double.IsFinite(rough.Cost) && _finisher.Polish(rough) is { Cost: > double.MinValue } polished
            ? polished
            : rough with { Ending = Ending.Failed };
}
