using OdeFit.Diagnostics;
using OdeFit.Likelihood;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Inference;

/// <summary>Looks a maximum-likelihood fit over for reasons to doubt it.</summary>
internal static class FitDiagnostics
{
    public static IEnumerable<FitWarning> Find(
        Problem problem,
        double[] point,
        Predictions[] predictions,
        Covariance? covariance,
        IEnumerable<double[]> rivals
    ) =>
        new[]
        {
            covariance is null ? null : Identifiability.Describe(problem, point, covariance),
            covariance is null ? null : AtBound(problem, point, covariance),
            Correlated(problem, predictions),
            covariance is null ? null : Equivalent(problem, point, covariance, rivals),
        }.OfType<FitWarning>();

    private static FitWarning? AtBound(Problem problem, double[] point, Covariance covariance)
    {
        string[] bound =
        [
            .. problem
                .Unknowns.Index()
                .Where(each => covariance.Statuses[each.Index] == EstimateStatus.AtBound)
                .Select(each => (each.Item.Label, each.Item.Bounds, Value: point[each.Index]))
                .Select(each =>
                    Invariant($"{each.Label} = {(each.Value >= each.Bounds.Upper ? each.Bounds.Upper : each.Bounds.Lower):G6}")),
        ];
        return bound.Length == 0
            ? null
            : new FitWarning(
                WarningCode.AtBound,
                $"On a bound: {Spelling.List(bound)}. The data would go further, so "
                    + "there is no standard error, and the others' take it as fixed. Check the bound, or whether the model "
                    + "needs that term."
            );
    }

    private static FitWarning? Correlated(Problem problem, Predictions[] predictions)
    {
        var observables = problem
            .Experiments.SelectMany(
                (experiment, e) => experiment.Series.Select((series, s) => (series.Observable.Name, Experiment: e, Series: s))
            )
            .Where(each =>
                !ResidualChecks.IsNoiseFree(
                    predictions[each.Experiment].Residuals(each.Series),
                    problem.Statistics[each.Experiment][each.Series]
                )
            )
            .GroupBy(each => each.Name)
            .ToList();
        string[] correlated =
        [
            .. from observable in observables
            let lag = ResidualChecks.Autocorrelation(
                observable.Select(each => predictions[each.Experiment].StandardResiduals(each.Series))
            )
            where lag.Correlation > Math.Max(0.1, ResidualChecks.Threshold(lag.Count, observables.Count))
            select Invariant($"{observable.Key} ({lag.Correlation:F2})"),
        ];
        return correlated.Length == 0
            ? null
            : new FitWarning(
                WarningCode.CorrelatedResiduals,
                "Residuals are correlated from one time to the next: "
                    + $"{Spelling.List(correlated)}. The model misses something in the data, so the standard errors "
                    + "are too small."
            );
    }

    /// <summary>
    /// A rival counts only where it differs in what the data determines; along a flat direction every point is one.
    /// </summary>
    private static FitWarning? Equivalent(Problem problem, double[] point, Covariance covariance, IEnumerable<double[]> rivals)
    {
        foreach (double[] rival in rivals)
        {
            int[] different =
            [
                .. Enumerable
                    .Range(0, point.Length)
                    .Where(i =>
                        Math.Abs(rival[i] - point[i])
                        > Math.Max(covariance.StandardError(i) ?? double.MaxValue, 1e-3 * Math.Abs(point[i]))
                    ),
            ];
            if (different.Length > 0)
            {
                return new FitWarning(
                    WarningCode.EquivalentOptima,
                    "Other values fit the data equally well, such as "
                        + $"{Spelling.List(different.Select(i => Invariant($"{problem.Unknowns[i].Label} = {rival[i]:G4}")), 6)}. "
                        + "The fit whose states travel least is reported. Bounds can rule the others out."
                );
            }
        }
        return null;
    }
}
