using OdeFit.Integration;

namespace OdeFit.Likelihood;

/// <summary>All that an evaluation of the likelihood depends on, besides the problem and the point.</summary>
/// <param name="Criterion">The likelihood, or a search's least squares.</param>
/// <param name="Tolerance">The integrator's.</param>
/// <param name="StateSizes">How large each state is expected to get, which scales its absolute tolerance. Never changed.</param>
/// <param name="StepsPerTime">One of the <see cref="StepBudgets"/>.</param>
internal sealed record EvaluationSettings(
    Criterion Criterion, Tolerance Tolerance, double[] StateSizes, int StepsPerTime = StepBudgets.Final);

/// <summary>Asks for the gradient, and perhaps the Gauss-Newton or Fisher curvature.</summary>
/// <param name="Scales">For each unknown u, the unit of its derivatives: they are of the form <c>Scales[u]·∂/∂u</c>.</param>
/// <param name="HasCurvature">Whether the curvature is wanted too.</param>
internal sealed record DerivativeRequest(double[] Scales, bool HasCurvature);
