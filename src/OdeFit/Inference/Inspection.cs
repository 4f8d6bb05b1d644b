using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Inference;

/// <summary>What one pass over the data shows at an optimum.</summary>
/// <param name="Objective">Standing at the optimum, with the Fisher information as its curvature.</param>
/// <param name="Predictions">The states and predictions.</param>
internal sealed record Inspection(ShootingObjective Objective, Predictions[] Predictions)
{
    /// <summary>Where the solver that found it still has the information, that solver's objective.</summary>
    private ShootingObjective? Linearized { get; init; }

    public double LogLikelihood => Objective.Priors + ((Objective as MultipleShooting)?.Penalty ?? 0) - Objective.Cost;

    public static Inspection Of(Optimum optimum, Workspace workspace, ShootingObjective? solved = null)
    {
        Problem problem = workspace.Problem;
        ShootingObjective objective = optimum.Objective(workspace, Criterion.Information);
        // Under plain normal noise and normal priors, the curvature that steps use is the information.
        bool isInformation = solved is { IsLinearized: true } && solved.Point.AsSpan().SequenceEqual(optimum.Point)
            && solved.GetType() == objective.GetType()
            && problem.Statistics.All(each => each.All(statistics => statistics.PlainScale is not null))
            && !problem.Unknowns.Any(unknown => unknown.Prior is { IsLaplace: true });
        return new Inspection(objective, objective.Record()) { Linearized = isInformation ? solved : null };
    }

    public Covariance? Covariance() => FisherAnalysis.At(Linearized ?? Objective);
}
