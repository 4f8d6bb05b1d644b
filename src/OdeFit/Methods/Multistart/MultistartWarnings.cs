using OdeFit.Diagnostics;
using OdeFit.Integration;

namespace OdeFit.Methods.Multistart;

/// <summary>What a search says when it does not end at a plain, confirmed optimum.</summary>
internal static class MultistartWarnings
{
    public static FitWarning Collapse(LocalOptimum collapsed, bool isSetAside) => new(
        WarningCode.NoiseCollapsed,
        collapsed.HasCollapsedPrior
        ? $"The priors of {Spelling.List(collapsed.Collapsed)} have an estimated spread that can shrink to 0, where their "
            + $"density has no maximum. {(isSetAside ? "That fit is set aside. " : "")}Give the spread a value, or a prior "
            + "that keeps it from 0, such as lognormal. For a rate that changes, write param k(t)."
        : $"The model can pass exactly through a few values of {Spelling.List(collapsed.Collapsed)}, so that their noise scale "
        + $"shrinks to 0 and the likelihood has no maximum. {(isSetAside ? "That fit is set aside. " : "")}"
        + "Give the scale (noise y ~ normal(0.1)), share one (noise x, y ~ normal(sigma)), or measure more.");

    public static FitWarning NothingIntegrated(IntegrationFailure? first, bool wasStopped) => new(
        WarningCode.IntegrationFailed,
        wasStopped
            ? "It was stopped before any start could be integrated."
            : "No start could be integrated. In the first, " + (first?.Describe() ?? "the predictions have no likelihood: under "
                + "lognormal or count noise they must be positive, and so must a noise scale."));

    public static FitWarning NotOptimal() => new(
        WarningCode.NotOptimal,
        "The best fit found did not pass the test of optimality: the likelihood still slopes, but no step improves it. It may "
        + "jump there (a threshold, or a dose that moves past a sample), or be too rough; try a smaller "
        + $"{Setting.RelativeTolerance}.");

    public static FitWarning Rival(double loss, IEnumerable<(string Label, double Value)> values) => new(
        WarningCode.RivalOptimum,
        FormattableString.Invariant($"Another optimum, outside the intervals, is only {loss:G2} lower in log-likelihood: ")
        + $"{Spelling.List(values.Select(each => FormattableString.Invariant($"{each.Label} = {each.Value:G4}")), 8)}. "
        + "The data does not decide between the two. Report both, or rule one out with bounds or priors.");

    public static FitWarning NotRepeated(int starts, int hits = 1) => new(
        WarningCode.OptimumNotRepeated,
        (starts == 1 ? "Only one start ran"
            : hits > 1 ? FormattableString.Invariant($"Of {starts} starts, only {hits} reached the best value")
            : FormattableString.Invariant($"Of {starts} starts, no second one reached the best value on its own"))
        + $", so a better fit may exist. Run more with {Setting.Starts}, or give bounds.");
}
