using OdeFit.Diagnostics;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Takes the starts in the order of their numbers, polishes those that may be the best, and decides when there are enough.
/// What it concludes depends on that order alone, not on the threads or machines that ran the starts.
/// </summary>
internal sealed class MultistartState(Problem problem, Strategies strategies)
{
    /// <summary>Optima whose log-likelihoods are this close tie.</summary>
    public const double Tie = 0.01;

    private const int MinStarts = 30,
        HitsNeeded = 3;

    // Each other optimum seen hints at more unseen, so it buys more starts, within a budget of work: about two seconds of
    // processor time for five unknowns, growing with their square, as the room for optima to hide in grows.
    private const int StartsPerOptimum = 10,
        MaxExtraStarts = 170;
    private readonly double _workForExtraStarts = Math.Clamp(
        1e8 * Math.Pow(problem.IsNoiseOnly.Count(isNoise => !isNoise), 2),
        2.5e9,
        5e10
    );

    // A coarse cost this far above the best is not expected to overtake it when polished.
    private readonly double _worthPolishing = 10 * SolverOptions.CoarseStallTolerance(problem.MeasurementCount);

    private readonly List<Entry> _entries = [];
    private readonly List<LocalOptimum> _optima = [];
    private StartResult? _firstAttempt;
    private Integration.IntegrationFailure? _failure;
    private LocalOptimum? _collapsed;

    public int Count => _entries.Count;

    public long Work { get; private set; }

    public double? BestCost { get; private set; }

    /// <summary>Whether the best value has been confirmed.</summary>
    public bool IsSettled
    {
        get
        {
            if (Winner() is not { } winner)
                return _collapsed is not null && Count >= 2 * MinStarts;
            // White residuals rule out a better fit, but with hidden states or few samples not an equal one.
            bool isDense =
                strategies.IsEveryStateMeasured && problem.Experiments.All(each => each.Times.Length >= LocalOptimum.LongSeries);
            if (winner is { IsWhite: true, Optimum.Termination: Termination.Optimal }
                && Count >= (isDense ? 1 : Strategies.RoundLength))
                return true;
            int[] hits = IndependentHits();
            int others = _entries.Where(entry => entry.Cost > BestCost + Tie).DistinctBy(entry => Math.Round(entry.Cost)).Count();
            int wanted = MinStarts + (Work < _workForExtraStarts ? Math.Min(MaxExtraStarts, StartsPerOptimum * others) : 0);
            return Count >= Math.Max(wanted, 2 * (hits[0] + 1)) && hits.Length >= HitsNeeded;
        }
    }

    public Iterate? Best => _optima.MinBy(local => local.Cost)?.Optimum.Iterate;

    /// <summary>
    /// The numbers of the starts that reached the best value. A perturbed copy of the best that falls back into it confirms
    /// little, so only the one that discovers it counts.
    /// </summary>
    public static int[] IndependentHits(IReadOnlyList<StartSummary> starts) =>
        [
            .. Enumerable
                .Range(0, starts.Count)
                .Where(index => starts[index].ReachedBest)
                .Where((index, earlier) => earlier == 0 || starts[index].Strategy != NameOf(Strategy.Perturbation)),
        ];

    public void Add(StartResult attempt, Workspace workspace)
    {
        (_firstAttempt, _failure) = (_firstAttempt ?? attempt, _failure ?? attempt.Failure);
        long before = workspace.Work;
        double cost = attempt.Optimum.Cost;
        Trace? trace = null;
        if (cost < (BestCost ?? double.MaxValue) + _worthPolishing)
            (cost, trace) = _optima.Find(known => IsSame(known.Optimum, attempt.Optimum)) is { } same
                ? (same.Cost, null)
                : Polish(attempt.Optimum, workspace);
        _entries.Add(new Entry(attempt.Strategy, cost, trace));
        Work += attempt.Work + workspace.Work - before;
    }

    /// <param name="interruption">Why the search was cut short, if it was.</param>
    public Solution Conclude(FitStatus? interruption)
    {
        List<FitWarning> warnings = [];
        LocalOptimum? winner = Winner();
        if (_collapsed is not null)
            warnings.Add(CollapseWarning(_collapsed, isSetAside: winner is not null));
        if ((winner ?? _collapsed ?? Salvage()) is not { } reported)
        {
            string reason = _failure?.Describe()
                ?? "the predictions have no likelihood: under lognormal or count noise they must be positive, and so must a "
                    + "noise scale.";
            warnings.Add(
                new FitWarning(
                    WarningCode.IntegrationFailed,
                    interruption is null
                        ? $"No start could be integrated. In the first, {reason}"
                        : "It was stopped before any start could be integrated."
                )
            );
            return new Solution(_firstAttempt!.Optimum.Point, interruption ?? FitStatus.Failed, 0)
            {
                Warnings = warnings,
                Starts = Summaries(double.NaN),
            };
        }

        Optimum optimum = reported.Optimum;
        StartSummary[] starts = Summaries(BestCost ?? double.NaN);
        FitStatus status = interruption
            ?? (
                optimum.Termination == Termination.IterationLimit ? FitStatus.IterationLimit
                : optimum.Termination == Termination.Optimal && winner is not null ? FitStatus.Converged
                : FitStatus.Failed
            );
        if (interruption is null && optimum.Termination is Termination.Stalled or Termination.Failed)
        {
            warnings.Add(
                new FitWarning(
                    WarningCode.NotOptimal,
                    "The best fit found did not pass the test of optimality: the likelihood still slopes, but no step "
                        + "improves it. It may jump there (a threshold, or a dose that moves past a sample), or be too rough; "
                        + $"try a smaller {Setting.RelativeTolerance}."
                )
            );
        }
        if (winner is { IsWhite: false } && IndependentHits().Length < 2)
        {
            warnings.Add(
                new FitWarning(
                    WarningCode.OptimumNotRepeated,
                    Invariant($"Of {Count} starts, no second one reached the best value on its own, so a better fit may exist. ")
                        + $"Run more with {Setting.Starts}, or give bounds."
                )
            );
        }
        return new Solution(optimum.Point, status, optimum.Iterations)
        {
            Optimum = optimum,
            Inspection = reported.Inspector?.Finish(wantsCovariance: status != FitStatus.Failed),
            Starts = starts,
            Trace = _entries.Find(entry => entry.Cost == reported.Cost && entry.Trace is not null)?.Trace,
            Rivals =
            [
                .. Tied()
                    .Where(local => !ReferenceEquals(local, reported))
                    .OrderBy(local => local.TotalVariation.Sum())
                    .Select(local => local.Optimum.Point),
            ],
            Warnings = warnings,
        };
    }

    private static string NameOf(Strategy strategy) => strategy switch
    {
        Strategy.Collocation => "anchored",
        Strategy.Shooting => "shooting",
        Strategy.Window => "window",
        Strategy.BcdProx => "bcd-prox",
        Strategy.Wide => "wide",
        _ => "shake",
    };

    private static FitWarning CollapseWarning(LocalOptimum collapsed, bool isSetAside) =>
        new(
            WarningCode.NoiseCollapsed,
            $"The model can pass exactly through a few values of {Spelling.List(collapsed.Collapsed)}, so that their noise "
                + "scale shrinks to 0 and the "
                + "likelihood has no maximum. "
                + (isSetAside ? "That fit is set aside. " : "")
                + "Give the scale (noise y ~ normal(0.1)), "
                + "share one (noise x, y ~ normal(sigma)), or measure more."
        );

    private StartSummary[] Summaries(double best) =>
        [
            .. _entries.Select(entry => new StartSummary(
                NameOf(entry.Strategy),
                -entry.Cost,
                entry.Cost <= best + Tie
            )),
        ];

    private int[] IndependentHits() => IndependentHits(Summaries(BestCost ?? double.NaN));

    private IEnumerable<LocalOptimum> Tied() => _optima.Where(local => local.Cost <= BestCost + Tie);

    /// <summary>Of the optima that tie, the one whose states travel least, unless the difference is only rounding.</summary>
    private LocalOptimum? Winner()
    {
        LocalOptimum[] tied =
            [.. Tied().OrderBy(local => local.Optimum.Termination != Termination.Optimal).ThenBy(local => local.Cost)];
        return tied.Length == 0
            ? null
            : tied.Aggregate(
                (kept, next) =>
                    next.Optimum.Termination == kept.Optimum.Termination
                    && next.TotalVariation.Zip(kept.TotalVariation, (a, b) => a + b > 0 ? (a - b) / (a + b) : 0).Sum() < -0.01
                        ? next
                        : kept
            );
    }

    private bool IsSame(Optimum polished, Optimum coarse) =>
        Math.Abs(polished.Cost - coarse.Cost) < 5 * Tie
        && polished.Termination == Termination.Optimal
        && Enumerable
            .Range(0, polished.Point.Length)
            .All(i =>
                Math.Abs(polished.Point[i] - coarse.Point[i])
                <= 0.03
                    * Math.Max(
                        Math.Abs(polished.Point[i]),
                        problem.Unknowns[i].Bounds.IsLogScale ? 0 : polished.Iterate.Typical[i]
                    )
            );

    private (double Cost, Trace Trace) Polish(Optimum coarse, Workspace workspace)
    {
        (Trace trace, int[] shown) = FitContext.NewTrace(problem, includesNoise: true);
        trace.Add([coarse.Iterations, coarse.Cost, .. shown.Select(i => coarse.Point[i])]);
        Polisher polisher = strategies.PolisherFor(workspace, objective =>
            trace.Add([coarse.Iterations + trace.RowCount, objective.Cost, .. shown.Select(i => objective.Point[i])])
        );
        Optimum polished;
        try
        {
            polished = polisher.Polish(coarse);
        }
        catch (OperationCanceledException)
        {
            polished = coarse with { Termination = Termination.Interrupted };
        }
        if (double.IsNaN(polished.Cost))
            polished = coarse with { Termination = polished.Termination };
        LocalOptimum local = LocalOptimum.Of(polished, workspace.Uninterrupted(), polisher.Last);
        if (local.Collapsed.Length > 0)
            _collapsed ??= local;
        else if (double.IsFinite(local.Cost))
            _optima.Add(local);
        BestCost = _optima.Min(each => (double?)each.Cost);
        LocalOptimum? winner = Winner();
        _optima.ForEach(each => each.Inspector = ReferenceEquals(each, winner) ? each.Inspector : null);
        return (local.Collapsed.Length > 0 ? double.NaN : local.Cost, trace);
    }

    /// <summary>When the search was stopped before any start had a likelihood, the point that the first had reached.</summary>
    private LocalOptimum? Salvage() =>
        _firstAttempt?.Optimum is { Termination: Termination.Interrupted } cut
        && LocalOptimum.Of(cut, new Workspace(problem, 1, CancellationToken.None)) is { Cost: > double.MinValue } local
            ? local
            : null;

    private sealed record Entry(Strategy Strategy, double Cost, Trace? Trace);
}
