using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Inference;

/// <summary>The 95% interval that a standard error gives. An upper end that overflows is infinite.</summary>
internal sealed record WaldInterval(double Lower, double Upper)
{
    /// <summary>Null if the unknown has no standard error.</summary>
    public static WaldInterval? Of(Problem problem, Covariance covariance, double[] point, int unknown) =>
        covariance.StandardError(unknown) is { } error
            ? About(point[unknown], error * SmallSample.Of(problem, covariance, unknown).Quantile,
                problem.Unknowns[unknown].Bounds)
            : null;

    /// <summary>On the log scale for a positive value, and within the bounds.</summary>
    public static WaldInterval About(double value, double halfWidth, Bounds bounds) => bounds.IsLogScale
        ? new(bounds.Clamp(value * Math.Exp(-halfWidth / value)), bounds.Clamp(value * Math.Exp(halfWidth / value)))
        : new(bounds.Clamp(value - halfWidth), bounds.Clamp(value + halfWidth));

    public bool Contains(double value) => value >= Lower && value <= Upper;
}
