namespace OdeFit.Optimization.Shooting;

/// <summary>
/// A positive unknown that has run off towards 0 or ∞ has no slope on the log scale, even where the data wants it back.
/// The cost is then about quadratic in the unknown itself, or in its reciprocal, and Newton's step in that brings it back.
/// </summary>
internal static class LogBoundaryEscape
{
    private const double WorthLeaving = 1e-3;

    /// <summary>
    /// From a point that looks optimal and has been linearised: whether a step back from a log-scale boundary lowered the cost.
    /// </summary>
    public static bool Leave(SingleShooting objective)
    {
        (double[] step, int n) = (new double[objective.Point.Length], objective.Point.Length);
        for (int i = 0; i < n; i++)
        {
            (double slope, double curvature) = (objective.Equations.Gradient[i], objective.Equations[i, i]);
            bool canMove = slope < 0 ? objective.Coordinates.Upper[i] > 0 : objective.Coordinates.Lower[i] < 0;
            if (
                !objective.Problem.Unknowns[i].Bounds.IsLogScale
                || !canMove
                || !(curvature > 0 && slope * slope / curvature > 2 * WorthLeaving)
            )
                continue;
            for (double factor = Math.Abs(slope) / curvature, least = Math.Max(1, factor / 1000); factor > least; factor /= 10)
            {
                Array.Clear(step);
                step[i] = -Math.Sign(slope) * Math.Log(1 + factor);
                if (objective.Try(step) is var cost && cost < objective.Cost - WorthLeaving)
                {
                    objective.Accept(cost);
                    return true;
                }
            }
        }
        return false;
    }
}
