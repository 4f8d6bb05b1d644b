using OdeFit.Numerics;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// The likelihood has a kink where a delay or a threshold passes a sample, and its maximum often lies on one. No gradient
/// vanishes there, but a convex combination of those on the two sides does; and the shortest such subgradient, if it does not
/// vanish, points along the kink.
/// </summary>
internal static class SubgradientStep
{
    // The rise in cost that is risked to get to the other side.
    private const double Crossing = 1e-5;

    /// <summary>
    /// From where a solver has stalled: why it stops, or null after a step along the kink that lowered the cost.
    /// </summary>
    public static Termination? Take(SingleShooting objective, double gradientTolerance)
    {
        (var step, double[] gradient) = (new DampedStep(objective), objective.Equations.Gradient);
        (double predicted, double cost) = (step.Propose(1), objective.Cost);
        (double[] near, double[] nearStep) = ([.. gradient], [.. step.Values]);
        double across = TryPart(objective, nearStep, Math.Min(1, Crossing / predicted));
        if (!(across < cost + gradientTolerance))
            return Termination.Stalled;
        objective.Accept(across);
        if (!objective.Linearize() || double.IsNaN(step.Propose(1)))
            return Termination.Stalled;

        // The combination of least length in the metric of the inverse curvature.
        double[] far = [.. gradient];
        double a = -Dense.Dot(near, nearStep), b = -Dense.Dot(far, step.Values), c = -Dense.Dot(near, step.Values);
        double share = a + b - (2 * c) > 0 ? Math.Clamp((b - c) / (a + b - (2 * c)), 0, 1) : 0;
        for (int i = 0; i < far.Length; i++)
            gradient[i] = far[i] + (share * (near[i] - far[i]));
        predicted = step.Propose(1);
        for (double part = 1; part > 0.01 && predicted > Crossing; part /= 3)
        {
            if (TryPart(objective, step.Values, part) is var lower && lower < cost - Crossing)
            {
                objective.Accept(lower);
                return null;
            }
        }
        return predicted < gradientTolerance ? Termination.Optimal : Termination.Stalled;
    }

    private static double TryPart(Objective objective, double[] step, double part) =>
        objective.Try(Array.ConvertAll(step, value => part * value));
}
