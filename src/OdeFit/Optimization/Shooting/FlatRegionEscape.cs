using OdeFit.Models;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// An unknown that is many powers of ten too small or too large has no slope that a moderate step can use, even where the data
/// wants it back. These moves change one such unknown at a time, by any amount.
/// </summary>
internal static class FlatRegionEscape
{
    // The curvature in local coordinates below which doubling an unknown changes nothing that the data can see.
    private const double FlatCurvature = 1e-2;

    // The change in cost that ends a flat region, and how many powers of ten it may span.
    private const double ClearChange = 0.1;
    private const int MaxDecades = 32;

    /// <summary>Whether some such move lowered the cost of a linearised objective by <paramref name="worth"/>.</summary>
    public static bool Try(SingleShooting objective, double worth, bool triesDecades) =>
        ByNewton(objective, worth) || (triesDecades && ByDecades(objective, worth)) || ByBlocks(objective, worth, triesDecades);

    /// <summary>Each block's own unknowns are tried on its experiments alone, and all the blocks move at once.</summary>
    private static bool ByBlocks(SingleShooting objective, double worth, bool triesDecades)
    {
        bool IsCandidate(int i) => NewtonLength(objective, i, worth) > 1 || (triesDecades && IsFlat(objective, i));
        return objective.Pattern is { Blocks: var blocks } && BlockDescent.Move(
            objective, Enumerable.Range(0, blocks.Length).Where(index => blocks[index].Own.Any(IsCandidate)), worth,
            block => block.Start() && block.Linearize() && Try(block, worth, triesDecades));
    }

    /// <summary>The length of Newton's step in one unknown alone; 0 if it would gain too little.</summary>
    private static double NewtonLength(SingleShooting objective, int i, double worth)
    {
        (double slope, double curvature) = (objective.Equations.Gradient[i], objective.Equations[i, i]);
        bool canMove = slope < 0 ? objective.Coordinates.Upper[i] > 0 : objective.Coordinates.Lower[i] < 0;
        return canMove && curvature > 0 && slope * slope / curvature > 2 * worth ? Math.Abs(slope) / curvature : 0;
    }

    private static bool IsFlat(SingleShooting objective, int i) =>
        !objective.Coordinates.IsHeld(i) && objective.Equations[i, i] < FlatCurvature && objective.Point[i] != 0;

    /// <summary>
    /// The cost is about quadratic in a vanished unknown, or in the reciprocal of a saturated one, and Newton's step in that
    /// brings it back.
    /// </summary>
    private static bool ByNewton(SingleShooting objective, double worth)
    {
        for (int i = 0; i < objective.Point.Length; i++)
        {
            (double slope, double longest) = (objective.Equations.Gradient[i], NewtonLength(objective, i, worth));
            if (longest == 0 || !objective.Problem.IsShared(i))
                continue;
            (Bounds bounds, double value, double unit) =
                (objective.Problem.Unknowns[i].Bounds, objective.Point[i], objective.Coordinates.Scales[i]);
            bool isShrinking = Math.Abs(value) == unit && slope * value > 0;
            for (double length = longest, least = Math.Max(1, length / 1e4); length > least; length /= 10)
            {
                double moved = bounds.Clamp(isShrinking ? value / (1 + length) : value - (Math.Sign(slope) * length * unit));
                if (objective.TryValue(i, moved) is var cost && cost < objective.Cost - worth)
                {
                    objective.Accept(cost);
                    return true;
                }
            }
        }
        return false;
    }

    /// <summary>
    /// The same where there is no slope at all, as under exp(−k·t) with a huge k, by trying other powers of ten.
    /// </summary>
    private static bool ByDecades(SingleShooting objective, double worth)
    {
        for (int i = 0; i < objective.Point.Length; i++)
        {
            if (!IsFlat(objective, i) || !objective.Problem.IsShared(i))
                continue;
            foreach (int direction in (int[])[1, -1])
            {
                if (BestDecade(objective, i, direction) is var (value, cost) && cost < objective.Cost - worth)
                {
                    objective.Accept(objective.TryValue(i, value));
                    return true;
                }
            }
        }
        return false;
    }

    /// <summary>Strides double across the flat region, whose end is then walked one power at a time.</summary>
    private static (double Value, double Cost) BestDecade(SingleShooting objective, int unknown, int direction)
    {
        Bounds bounds = objective.Problem.Unknowns[unknown].Bounds;
        double At(int decades) => bounds.Clamp(objective.Point[unknown] * Math.Pow(10, direction * decades));
        (double Value, double Cost) best = (objective.Point[unknown], objective.Cost);
        bool isStriding = true;
        for (int flat = 0, next = 1; next <= MaxDecades && At(next) != At(flat); next = isStriding ? 2 * flat : flat + 1)
        {
            double cost = objective.TryValue(unknown, At(next));
            if (next > flat + 1 && !(Math.Abs(cost - objective.Cost) < ClearChange))
            {
                isStriding = false;
                continue;
            }
            if (!(cost < best.Cost + ClearChange))
                break;
            (best, flat) = (cost < best.Cost ? (At(next), cost) : best, next);
            isStriding &= cost > objective.Cost - ClearChange;
        }
        return best;
    }
}
