using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// The coordinates in which steps are taken from a point: the logarithm of a positive unknown, else units of its size.
/// </summary>
/// <param name="bounds">For each unknown.</param>
/// <param name="typical">For each unknown that may be 0 or change sign, the size of a step that counts as large.</param>
/// <param name="isHeld">The unknowns that steps leave alone.</param>
internal sealed class LocalCoordinates(Bounds[] bounds, double[] typical, bool[] isHeld)
{
    // No unknown changes by more than a factor e², or twice its size, in one step.
    private const double MaxStep = 2;

    private const double MinBentStep = 0.02;

    public double[] Typical => typical;

    /// <summary>∂(unknown)/∂(step) at the centre.</summary>
    public double[] Scales { get; } = new double[bounds.Length];

    /// <summary>The least step from the centre.</summary>
    public double[] Lower { get; } = new double[bounds.Length];

    /// <summary>The greatest step from the centre.</summary>
    public double[] Upper { get; } = new double[bounds.Length];

    /// <summary>For a problem's unknowns. The fixed ones are held, and those that <paramref name="holds"/> picks.</summary>
    public static LocalCoordinates Of(Problem problem, Iterate start, Predicate<int> holds) => new(
        [.. problem.Unknowns.Select(unknown => unknown.Bounds)],
        start.Typical,
        [.. problem.Unknowns.Select((unknown, i) => unknown.IsFixed || holds(i))]);

    public bool IsHeld(int unknown) => isHeld[unknown];

    public void CenterAt(double[] point)
    {
        for (int i = 0; i < point.Length; i++)
        {
            Scales[i] = bounds[i].IsLogScale ? point[i] : Math.Max(Math.Abs(point[i]), typical[i]);
            Lower[i] = isHeld[i] ? 0 : Math.Max(-MaxStep, StepTo(point, i, bounds[i].Lower));
            Upper[i] = isHeld[i] ? 0 : Math.Min(MaxStep, StepTo(point, i, bounds[i].Upper));
        }
    }

    /// <summary>A step to a bound lands on it exactly. Returns the step's squared length.</summary>
    public double Move(double[] center, double[] step, double[] moved)
    {
        double squared = 0;
        for (int i = 0; i < center.Length; i++)
        {
            moved[i] =
                step[i] == 0 ? center[i]
                : step[i] == StepTo(center, i, bounds[i].Lower) ? bounds[i].Lower
                : step[i] == StepTo(center, i, bounds[i].Upper) ? bounds[i].Upper
                : bounds[i].Clamp(bounds[i].IsLogScale ? center[i] * Math.Exp(step[i]) : center[i] + (step[i] * Scales[i]));
            squared += step[i] * step[i];
        }
        return squared;
    }

    /// <summary>
    /// The same step with each unknown that is well away from 0 moved by a factor, which follows valleys such as Arrhenius's,
    /// where a product must stay constant. Null if that is much the same step.
    /// </summary>
    public double[]? Geometric(double[] center, double[] step)
    {
        double[]? bent = null;
        for (int i = 0; i < center.Length; i++)
        {
            if (bounds[i].IsLogScale || Math.Abs(center[i]) <= typical[i] || Math.Abs(step[i]) < MinBentStep)
                continue;
            double sign = Math.Sign(center[i]);
            (bent ??= [.. step])[i] = sign * (Math.Exp(sign * step[i]) - 1);
        }
        return bent;
    }

    private double StepTo(double[] center, int unknown, double value) =>
        bounds[unknown].IsLogScale ? Math.Log(value / center[unknown]) : (value - center[unknown]) / Scales[unknown];
}
