using OdeFit.Numerics;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// The likelihood has a crease where a delay or a threshold passes a sample, and its maximum often lies on one. No gradient
/// vanishes there, but a blend of those on the two sides does; and a blend that does not points along the crease.
/// </summary>
internal static class SubgradientStep
{
    // The rise in cost that is risked to get to the other side.
    private const double Crossing = 1e-5;

    /// <summary>From where a solver has stalled: the ending, or null after a step along the crease that paid.</summary>
    public static Termination? Follow(SingleShooting objective, double gradientTolerance)
    {
        BoundedStep model = objective.Model;
        (double predicted, double cost) = (objective.Propose(1), objective.Cost);
        (double[] near, double[] nearStep) = ([.. model.Gradient], [.. model.Step]);
        if (TryPart(objective, nearStep, Math.Min(1, Crossing / predicted)) is var across && !(across < cost + gradientTolerance))
            return Termination.Stalled;
        objective.Accept(across);
        if (!objective.Linearize() || double.IsNaN(objective.Propose(1)))
            return Termination.Stalled;

        // The blend of least length in the metric of the inverse curvature.
        double[] far = [.. model.Gradient];
        double a = -Cholesky.Dot(near, nearStep), b = -Cholesky.Dot(far, model.Step), c = -Cholesky.Dot(near, model.Step);
        double share = a + b - (2 * c) > 0 ? Math.Clamp((b - c) / (a + b - (2 * c)), 0, 1) : 0;
        for (int i = 0; i < far.Length; i++)
            model.Gradient[i] = far[i] + (share * (near[i] - far[i]));
        predicted = model.Solve(1);
        double[] along = [.. model.Step];
        for (double part = 1; part > 0.01 && predicted > Crossing; part /= 3)
        {
            if (TryPart(objective, along, part) is var lower && lower < cost - Crossing)
            {
                objective.Accept(lower);
                return null;
            }
        }
        return predicted < gradientTolerance ? Termination.Optimal : Termination.Stalled;
    }

    private static double TryPart(Objective objective, double[] step, double part)
    {
        for (int i = 0; i < step.Length; i++)
            objective.Model.Step[i] = part * step[i];
        return objective.Try();
    }
}
