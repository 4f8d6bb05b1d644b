using MathNet.Numerics.Statistics;
using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Methods.Discovering.Judging;
using static System.FormattableString;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>What to know before using a posterior, each with its remedy.</summary>
internal sealed class PosteriorWarnings(Target target, ChainState[] chains, PosteriorSummary summary)
{
    // A mode with less than this share of the draws is not remarked on. Nor is the limit on depth, if it is met as seldom.
    private const double Rare = 0.01;

    private const int MostNamed = 4;

    // What the fit warns of and sampling does not mend.
    private static readonly string[] Inherited =
    [
        WarningCode.CorrelatedResiduals, WarningCode.OptimumNotRepeated, WarningCode.EdgeOfRun, WarningCode.Extrapolated,
        .. Verdict.Doubts,
    ];

    private readonly int _iterations = summary.Count(_ => true);

    private string[] Names => target.Columns.Names;

    /// <summary>Enough for the least effective size with some to spare, and at least twice as many.</summary>
    private Setting MoreDraws
    {
        get
        {
            double least = summary.Sparse.Select(Effective).DefaultIfEmpty(double.MaxValue).Min();
            double needed = Math.Clamp(1.5 * StoppingRule.EnoughEffective / least, 2, 30) * summary.Length;
            return Setting.Draws.Is(Invariant($"{500 * Math.Ceiling(needed / 500):F0}"));
        }
    }

    public IEnumerable<FitWarning> All() =>
    [
        .. new[] { Modes(), Elsewhere(), Unstored(), Unmixed(), Sparse(), Divergent(), Deep() }.OfType<FitWarning>(),
        .. new[] { OutOfTime(), Undetermined(), Undefined() }.OfType<FitWarning>(),
        .. target.Fit.Warnings.Where(each => Inherited.Contains(each.Code))
            .Select(each => new FitWarning(each.Code, $"The fit's warning holds for the posterior too. {each.Message}")),
    ];

    private FitWarning? Modes()
    {
        (double[] labels, int missing) = (summary.Draws[DrawColumns.Mode], target.Landscape.ModesLeftOut);
        int[][] groups = [.. Enumerable.Range(0, labels.Length).GroupBy(draw => labels[draw]).Select(group => group.ToArray())
            .Where(group => group.Length >= Rare * labels.Length).OrderByDescending(group => group.Length)];
        if (groups.Length + missing < 2)
            return null;
        double[] In(int[] group, int column) => Array.ConvertAll(group, draw => summary.Draws[column][draw]);
        double Separation(int column) => groups.Max(group => Math.Abs(In(group, column).Median() - In(groups[0], column).Median())
            / (In(group, column).InterquartileRange() + In(groups[0], column).InterquartileRange()));
        int[] telling = [.. Enumerable.Range(DrawColumns.FirstValue, target.Space.Coordinates.Length)
            .OrderByDescending(Separation).Take(MostNamed - 1).Order()];
        IEnumerable<string> places = groups.Select(group => Invariant($"{100.0 * group.Length / labels.Length:F0}% near ")
            + string.Join(", ", telling.Select(column => Invariant($"{Names[column]} = {In(group, column).Median():G3}"))));
        return new FitWarning(WarningCode.SeveralModes,
            $"The posterior has {groups.Length} modes, with these shares of the draws: {string.Join("; ", places)}. "
            + (missing > 0 ? $"At least {missing} more are missing from the draws. "
                : summary.Unmixed.Length > 0 ? "The chains seldom pass between them, so the shares mean little. " : "")
            + "A mean or an interval spans them all, and may describe none. Report each, or rule some out by bounds or priors.");
    }

    private FitWarning? Elsewhere() =>
        summary.Count(draw => draw[DrawColumns.Mode] == target.Landscape.FittedMode) >= Rare * _iterations ? null
        : new FitWarning(WarningCode.BetterOptimum,
            "The posterior lies about another optimum than the fit's, so the fit's estimates and intervals do not describe it. "
            + $"To move the fit there, give the posterior's medians with {Setting.Guess}.");

    /// <summary>Earlier releases stored only the rivals that tie.</summary>
    private FitWarning? Unstored() =>
        target.Fit.Solution.LesserOptima.Count > 0 || target.Fit.Warnings.All(each => each.Code != WarningCode.RivalOptimum)
            ? null
            : new FitWarning(WarningCode.RivalOptimum,
                "The fit warns of a rival optimum but did not store it, so a second mode may be missing. Fit again, and sample "
                + "that result.");

    private FitWarning? Unmixed() => summary.Unmixed.Length == 0 ? null : new FitWarning(WarningCode.NotMixed,
        "The chains disagree, so do not use these draws. R-hat is "
        + Listed(summary.Unmixed.OrderByDescending(RHat), column => Invariant($"{RHat(column):F3}"))
        + Invariant($", and should be at most {PosteriorSummary.MaxRHat}. Try {MoreDraws}. ")
        + "If that fails, see in the report's traces where they part, and give those parameters priors or bounds.");

    private FitWarning? Sparse() => summary.Sparse.Length == 0 ? null : new FitWarning(WarningCode.FewEffectiveDraws,
        "The means and the intervals' ends are rough. The effective sample size, of the bulk or a tail, is "
        + Listed(summary.Sparse.OrderBy(Effective), column => Invariant($"{Effective(column):F0}"))
        + $", and should be {StoppingRule.EnoughEffective} or more. Try {MoreDraws}.");

    private FitWarning? Divergent()
    {
        int all = summary.Count(draw => draw[DrawColumns.Divergence] != 0);
        int undefined = summary.Count(draw => draw[DrawColumns.Divergence] == (int)Divergence.Undefined);
        string finer = chains.Min(chain => chain.Acceptance) is < 0.999 and var least
            ? $"Try {Setting.TargetAcceptance.Taking(least < 0.99 ? "0.99" : "0.999")} for shorter steps. If some remain, give"
            : "Give";
        return all == 0 ? null : new FitWarning(WarningCode.Divergences,
            $"{all} of {_iterations} iterations diverged, so part of the posterior may be missing. "
            + (2 * undefined > all
                ? $"{undefined} came to values at which the model cannot be integrated or the data has no likelihood. Keep the "
                    + "parameters from there with bounds or priors."
                : $"{finer} priors to the parameters where the report's pairs show them."));
    }

    private FitWarning? Deep()
    {
        int count = summary.Count(draw => draw[DrawColumns.Depth] >= target.Options.MaxDepth);
        return count <= Rare * _iterations ? null : new FitWarning(WarningCode.TreeDepth,
            $"{count} of {_iterations} iterations were cut off at a tree depth of {target.Options.MaxDepth}. That makes the "
            + $"chains slow, not wrong. Raise {Setting.MaxDepth}, or give priors to what the data hardly determines.");
    }

    private FitWarning? OutOfTime() =>
        chains.Length == target.Options.Chains && !Array.Exists(chains, chain => chain.RanOutOfTime) ? null
        : new FitWarning(WarningCode.OutOfTime,
            $"The time ran out with {summary.Length} draws from each of {chains.Length} of the {target.Options.Chains} chains, "
            + $"so another run will give other draws. Raise {Setting.PosteriorTimeLimit} for the rest.");

    /// <summary>Those that were not refused have bounds, or are held by other unknowns' priors.</summary>
    private FitWarning? Undetermined()
    {
        string[] names = [.. target.Space.Coordinates.Select(each => each.Unknown)
            .Where(i => target.Fit.Covariance!.Statuses[i] == EstimateStatus.Unidentifiable)
            .Select(i => target.Fit.Problem.Unknowns[i].Label)];
        return names.Length == 0 ? null : new FitWarning(WarningCode.Unidentifiable,
            $"The fit could not determine {Spelling.List(names)}, so the posterior there rests on the bounds and the priors. "
            + "Check that those say what you believe.");
    }

    private FitWarning? Undefined()
    {
        string[] names =
            [.. Names.Where((_, column) => target.Columns.IsDerived(column) && double.IsNaN(summary.Estimates[column].Mean))];
        return names.Length == 0 ? null : new FitWarning(WarningCode.UndefinedQuantity,
            $"Over 2% of the draws have no value for {Spelling.List(names)}, so there is no summary. The table of draws has the "
            + "values that there are.");
    }

    private double Effective(int column) => double.MaxNumber(summary.LeastEffective(column), 1);

    /// <summary>Chains that never move have no spread within them.</summary>
    private double RHat(int column) => summary.Estimates[column].RHat ?? double.PositiveInfinity;

    /// <summary>Such as "1.2 for a, 1.1 for b".</summary>
    private string Listed(IEnumerable<int> columns, Func<int, string> figure) =>
        Spelling.List(columns.Select(column => $"{figure(column)} for {Names[column]}"), MostNamed);
}
