using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Inference;

/// <summary>
/// What is owed to estimating the noise from few values. Each is exact for a linear model with one normal scale.
/// </summary>
internal static class SmallSample
{
    public static bool IsScaleEstimated(Problem problem, Protocol protocol, Noise noise) =>
        Graph.Indices(VariableKind.Parameter, noise.Scale).Select(parameter => protocol.Parameters[parameter].Unknown)
            .Any(unknown => unknown >= 0 && problem.IsNoiseOnly[unknown] && !problem.Unknowns[unknown].IsFixed);

    /// <summary>√(n/(n − p)): a fit's residuals are smaller than the noise by this factor.</summary>
    public static double ScaleFactor(Problem problem, Covariance covariance) =>
        double.IsFinite(covariance.DegreesOfFreedom) ? Math.Sqrt(problem.MeasurementCount / covariance.DegreesOfFreedom) : 1;

    /// <summary>
    /// The fall in log-likelihood at the ends of a 95% interval: (n/2)·log(1 + t²/(n − p)), or 1.92 for known noise.
    /// </summary>
    public static double Threshold(Problem problem, Covariance covariance)
    {
        double square = covariance.Quantile * covariance.Quantile, freedom = covariance.DegreesOfFreedom;
        return double.IsFinite(freedom) ? problem.MeasurementCount * Math.Log(1 + (square / freedom)) / 2 : square / 2;
    }
}
