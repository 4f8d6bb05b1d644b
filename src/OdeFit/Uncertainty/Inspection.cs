using OdeFit.Problems;
using OdeFit.Solvers;

namespace OdeFit.Uncertainty;

/// <summary>What one pass over the data shows at an optimum.</summary>
/// <param name="Objective">Standing at the optimum, with the Fisher information as its curvature.</param>
/// <param name="Tracks">The states and predictions.</param>
internal sealed record Inspection(IntegratedObjective Objective, Track[] Tracks)
{
    /// <summary>Where the solver that found it still has the information, that solver's objective.</summary>
    private IntegratedObjective? Linearized { get; init; }

    public double LogLikelihood => Objective.Priors + ((Objective as SegmentedObjective)?.Penalty ?? 0) - Objective.Cost;

    public static Inspection Of(Optimum optimum, Workspace workspace, IntegratedObjective? solved = null)
    {
        Problem problem = workspace.Problem;
        IntegratedObjective objective = optimum.Objective(workspace, Weighing.Information);
        // Under plain normal noise and normal priors, the curvature that steps use is the information.
        bool isInformation = solved is { IsLinearized: true } && solved.Point.AsSpan().SequenceEqual(optimum.Point)
            && solved.GetType() == objective.GetType()
            && problem.Statistics.All(each => each.All(statistics => statistics.PlainScale is not null))
            && !problem.Unknowns.Any(unknown => unknown.Prior is { IsLaplace: true });
        return new Inspection(objective, objective.Record()) { Linearized = isInformation ? solved : null };
    }

    public Covariance? Covariance() => FisherAnalysis.At(Linearized ?? Objective);
}
