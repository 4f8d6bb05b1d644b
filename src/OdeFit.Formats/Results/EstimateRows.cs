using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Models;

namespace OdeFit.Formats.Results;

/// <summary>Estimates as the cells of a table, alike in the terminal and in the report.</summary>
internal static class EstimateRows
{
    /// <summary>
    /// The estimates that are not shared: the experiments' own parameters, then their initial values. Random ones are left out.
    /// </summary>
    public static Estimate[] Own(FitResult fit) =>
    [
        .. fit.Experiments.SelectMany(experiment => experiment.Parameters.Values)
            .Concat(fit.Experiments.SelectMany(experiment => experiment.Initial.Values)
                .Where(each => each.Unknown >= 0 && fit.Problem.Unknowns[each.Unknown].Role == ParameterRole.InitialValue))
            .Where(each => !fit.Problem.IsIndividual(each.Unknown)).DistinctBy(each => each.Unknown),
    ];

    /// <summary>The shared estimates and then those of <see cref="Own"/>, with names such as <c>r@A</c>.</summary>
    public static IEnumerable<(string Name, Estimate Estimate)> Shown(FitResult fit) =>
        fit.Parameters.Values.Concat(Own(fit)).Select(each => (fit.Problem.Unknowns[each.Unknown].Label, each));

    /// <summary>The reported quantities that differ between experiments, with names such as <c>AUC@A</c>.</summary>
    public static (string Name, Estimate Estimate)[] OwnDerived(FitResult fit) =>
        [.. fit.Quantities.Where(each => !fit.Derived.ContainsKey(each.Key)).Select(each => (each.Key, each.Estimate))];

    /// <summary>The name, the value, the standard error, the interval and a remark.</summary>
    public static string[] Cells(Estimate estimate, FitResult fit) =>
    [
        fit.Problem.Unknowns[estimate.Unknown].Label,
        double.IsNaN(estimate.Value) ? "" : estimate.Round(estimate.Value),
        estimate.StandardError is { } error ? estimate.Round(error) : "",
        Interval(estimate),
        fit.Problem.Unknowns[estimate.Unknown].IsChosenByEvidence ? "chosen"
            : estimate.IsFixed ? "fixed"
            : estimate.IsIdentifiable == false ? "undetermined"
            : fit.Covariance?.Statuses[estimate.Unknown] == EstimateStatus.AtBound ? "on bound"
            : "",
    ];

    /// <summary>The same for a reported quantity.</summary>
    public static string[] Cells(string name, Estimate estimate) =>
    [
        name,
        double.IsNaN(estimate.Value) ? "none" : Rounded(estimate, estimate.Value),
        estimate.StandardError is { } error ? estimate.Round(error) : "",
        Interval(estimate),
        estimate.IsFixed ? "fixed" : estimate.IsIdentifiable == false ? "undetermined" : "",
    ];

    /// <summary>A sentence for each reason why reported quantities lack a value or an error, if no remark gives it.</summary>
    public static IEnumerable<string> Reasons(IEnumerable<(string Name, Estimate Estimate)> quantities) => quantities
        .Where(each => each.Estimate is { Reason: not null, IsIdentifiable: not false })
        .GroupBy(each => (Lack: double.IsNaN(each.Estimate.Value) ? "value" : "error", each.Estimate.Reason), each => each.Name)
        .Select(names => $"No {names.Key.Lack} for {Spelling.List(names)}: {names.Key.Reason}.");

    public static string Interval(Estimate estimate) =>
        estimate is { Lower: { } lower, Upper: { } upper } ? $"{Rounded(estimate, lower)} to {Rounded(estimate, upper)}" : "";

    /// <summary>A profile's interval, to the digits that <paramref name="estimate"/> has.</summary>
    public static string Interval(Profile profile, Estimate estimate)
    {
        string End(double? limit, IntervalEnd end) => limit is not { } value ? end.ToString().ToLowerInvariant()
            : Rounded(estimate, value) + (end == IntervalEnd.Bound ? " (bound)" : "");
        return $"{End(profile.Lower, profile.LowerEnd)} to {End(profile.Upper, profile.UpperEnd)}";
    }

    /// <summary>The near end of a lopsided interval may be far smaller than the error, and must not be rounded to 0.</summary>
    public static string Rounded(Estimate estimate, double value) => value != 0 && Math.Abs(value) < estimate.StandardError / 10
        ? (estimate with { StandardError = Math.Abs(value) }).Round(value)
        : estimate.Round(value);
}
