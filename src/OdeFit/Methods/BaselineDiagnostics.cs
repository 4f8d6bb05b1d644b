using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Methods;

/// <summary>
/// Filters and smoothers follow the data whatever their parameters, so their results are checked against the model itself.
/// </summary>
internal static class BaselineDiagnostics
{
    public static IEnumerable<FitWarning> Find(
        Problem problem, Iterate found, double[][][] states, Covariance? covariance = null, CancellationToken stop = default)
    {
        double[] point = found.Point;
        if (AtBound(problem, found) is { } atBound)
            yield return atBound;
        Predictions[] filtered = [.. states.Select((each, e) => Predictions.Of(problem, e, point, each))];
        foreach (FitWarning warning in FitDiagnostics.Find(problem, point, filtered, null, []))
            yield return warning;
        var workspace = new Workspace(problem, 1, CancellationToken.None);
        Predictions[] run = SingleShooting.LeastSquares(workspace, found, 1e-7, StepBudgets.Diagnosis).Record();
        (double near, double far) = (Unexplained(problem, filtered), Unexplained(problem, run));
        if (!(far < (1.5 * near) + 0.05) || far > 0.9)
        {
            string size = !double.IsFinite(far) ? "breaks down"
                : Invariant($"leaves {100 * far:F0}% of the data's variance unexplained, the filtered states {100 * near:F0}%");
            yield return new FitWarning(
                WarningCode.PoorPrediction, $"Run from its fitted start, the model {size}. Unless the system is chaotic "
                + "or the record very long, the method is lost or biased, or the model is wrong. Compare with "
                + $"{Setting.AutoMethod}.");
        }
        else if (covariance is not null && Disagreement(found, covariance, new Workspace(problem, 1, stop)) is { } warning)
        {
            yield return warning;
        }
    }

    /// <summary>For a method with no Fisher information, by which to tell whether a positive value is in effect 0.</summary>
    public static FitWarning? AtBound(Problem problem, Iterate found)
    {
        bool HasVanished(Unknown unknown, int i) =>
            unknown.Bounds.IsLogScale && !problem.IsNoiseOnly[i] && found.Point[i] < 1e-12 * found.Typical[i];
        string[] bound =
        [
            .. problem.Unknowns.Where((each, i) => !each.IsFixed && (each.Bounds.IsAtEnd(found.Point[i]) || HasVanished(each, i)))
                .Select(each => each.Label),
        ];
        return bound.Length == 0
            ? null
            : new FitWarning(
                WarningCode.AtBound, $"On a bound: {Spelling.List(bound)}. The data would go further; check the bounds.");
    }

    /// <summary>
    /// A method's intervals know nothing of its own approximations, so they are held against the nearest optimum of the
    /// likelihood.
    /// </summary>
    private static FitWarning? Disagreement(Iterate found, Covariance covariance, Workspace workspace)
    {
        Optimum optimum = new CoarseFitter(workspace) { MaxIterations = 20 }.Maximize(found, 0);
        string[] far =
        [
            .. from each in workspace.Problem.Unknowns.Index()
               where each.Item.Role == Models.ParameterRole.Named && !workspace.Problem.IsNoiseOnly[each.Index]
               where Math.Abs(optimum.Point[each.Index] - found.Point[each.Index]) > 3 * covariance.StandardError(each.Index)
               select Invariant($"{each.Item.Label} = {optimum.Point[each.Index]:G4}"),
        ];
        return optimum.Termination != Termination.Optimal || far.Length == 0 ? null : new FitWarning(
            WarningCode.Biased, $"The likelihood peaks more than three standard errors away, at {Spelling.List(far, 6)}. "
            + $"This method's approximations bias it here; compare with {Setting.AutoMethod}.");
    }

    private static double Unexplained(Problem problem, Predictions[] predictions) =>
        predictions.Select((fitted, e) => problem.Statistics[e]
        .Select((statistics, s) =>
            fitted.Residuals(s).Sum(residual => residual * residual) / (statistics.Spread * statistics.Spread)).Sum())
        .Sum() / problem.MeasurementCount;
}
