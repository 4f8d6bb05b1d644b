using OdeFit.Likelihood;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// Recognises an optimum at the edge of the values for which the equations can be integrated, such as a Michaelis constant
/// whose best value is 0, with a pole beyond. The edge acts as a bound that the model does not declare.
/// </summary>
internal static class DomainEdge
{
    /// <summary>
    /// From where a solver has stalled: the unknowns that cannot move downhill even as far as would gain <paramref name="gain"/>.
    /// </summary>
    public static int[] Blocked(SingleShooting objective, double gain)
    {
        if (!objective.IsLinearized && !objective.Linearize())
            return [];
        var step = new DampedStep(objective);
        double part = Math.Min(1, gain / step.Propose(1));
        (double[] moved, double[] probe) = (new double[objective.Point.Length], [.. objective.Point]);
        objective.Coordinates.Move(objective.Point, Array.ConvertAll(step.Values, value => part * value), moved);
        bool BlocksOwnExperiments(int unknown)
        {
            int[] experiments = objective.Problem.ExperimentsOfBlock[objective.Pattern!.BlockOf(unknown)];
            LikelihoodTerm[] terms = Array.ConvertAll(experiments, index => LikelihoodTerm.Whole(objective.Problem, index));
            probe[unknown] = moved[unknown];
            bool fails = !new NegativeLogLikelihood(objective.Workspace).Evaluate(probe, objective.Settings, terms);
            probe[unknown] = objective.Point[unknown];
            return fails;
        }
        bool IsBlocked(int unknown)
        {
            if (!objective.Problem.IsShared(unknown))
                return Math.Abs(part * step.Values[unknown]) > 0 && BlocksOwnExperiments(unknown);
            double[] alone = new double[objective.Point.Length];
            alone[unknown] = part * step.Values[unknown];
            return Math.Abs(alone[unknown]) > 0 && double.IsNaN(objective.Try(alone));
        }
        return [.. Enumerable.Range(0, objective.Point.Length).Where(IsBlocked)];
    }
}
