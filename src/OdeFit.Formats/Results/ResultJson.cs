using System.Globalization;
using System.Text.Json;
using OdeFit.Data;
using OdeFit.Formats.Results.Json;

namespace OdeFit.Formats.Results;

/// <summary>Writes result.json. Numbers read back exactly, and what is not given or not finite is null.</summary>
internal static class ResultJson
{
    public const int Format = 1;

    // The correlations of more parameters than this would swamp the file.
    private const int MaxCorrelated = 200;

    public static string StatusName(FitStatus status) => status switch
    {
        FitStatus.Converged => "converged",
        FitStatus.IterationLimit => "iteration-limit",
        FitStatus.TimeLimit => "time-limit",
        FitStatus.Cancelled => "cancelled",
        _ => "failed",
    };

    public static string ToText(FitResult result) => JsonText.Of(DocumentOf(result), ReportedJson.Default.ResultDocument);

    private static ResultDocument DocumentOf(FitResult result)
    {
        TimeAxis axis = result.Data.Axis;
        OrderedDictionary<string, EstimateEntry>? Derived(IReadOnlyDictionary<string, Estimate> estimates) =>
            result.Problem.System.Reported.Count == 0 ? null : estimates.Map((_, estimate) => EstimateEntry.Of(estimate));
        return new ResultDocument(
            Format, result.Method, StatusName(result.Status), Estimates(result.Parameters, result),
            [
                .. result.Experiments.Select(each =>
                    new ExperimentEntry(
                        each.Name, each.Start, Estimates(each.Initial, result), Estimates(each.Parameters, result),
                        Derived(each.Derived))),
            ],
            result.Observables.Map((_, each) => new ObservableEntry(each.Count, each.Rss, each.Sigma)),
            result.Rss, result.LogLikelihood, result.Aic, result.Bic, Correlations(result),
            result.Iterations, result.Starts, result.StartsAtBest, result.Fidelity,
            new TimeEntry(
                axis.Column, axis.Origin?.ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture),
                axis.Unit?.TotalSeconds),
            WarningEntry.Of(result.Warnings),
            new SecondsEntry(result.Seconds.Read, result.Seconds.Compile, result.Seconds.Fit), Derived(result.Derived),
            result.RandomEffects.Count == 0 ? null : result.RandomEffects.Map((_, effect) => RandomEntry.Of(effect)),
            ChoiceEntry.Of(result.Data.Choice));
    }

    private static OrderedDictionary<string, EstimateEntry> Estimates(
        IReadOnlyDictionary<string, Estimate> estimates, FitResult result) =>
        estimates.Map((_, estimate) => EstimateEntry.Of(estimate) with
        {
            Diagnostics = result.Solution.Diagnostics.Count == 0 ? null : result.Solution.Diagnostics.ToDictionary(
                each => each.Key,
                each => JsonSerializer.SerializeToElement(
                    estimate.Unknown < 0 ? double.NaN : each.Value[estimate.Unknown], ReportedJson.Default.Double)),
        });

    private static OrderedDictionary<string, OrderedDictionary<string, double?>>? Correlations(FitResult result)
    {
        KeyValuePair<string, Estimate>[] estimated = [.. result.Parameters.Where(each => each.Value.StandardError is not null)];
        return result.Covariance is not { } covariance || estimated.Length > MaxCorrelated
            ? null
            : estimated.Map((_, first) =>
                estimated.Map((_, second) => first == second ? 1 : covariance.Correlation(first.Unknown, second.Unknown)));
    }
}
