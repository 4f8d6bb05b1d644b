using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Takes the starts in the order of their numbers, scans about the best, and decides when there are enough. What it concludes
/// depends on that order alone, not on the threads or machines that ran the starts.
/// </summary>
internal sealed class MultistartState(Problem problem, Strategies strategies)
{
    private const int MinStarts = 30, HitsNeeded = 3;

    // Each other optimum seen hints at more unseen, so it buys more starts, within a budget of work: about two seconds of
    // processor time for five unknowns, growing with their square, as the room for optima to hide in grows.
    private const int StartsPerOptimum = 10, MaxExtraStarts = 170;

    // A sparse problem with more unknowns than this gets more extra starts in proportion.
    private const double FewUnknowns = 10;

    // Where optima may hide, a best fit that fewer starts than one in this many reach suggests others as hard to find.
    private const int RareHit = 20;

    // A scan that finds something is repeated, as there may be a second frequency. Later starts are scanned to confirm it.
    private const int MaxScanRounds = 4, MaxConfirmingScans = 12;

    // Checking the intervals may take this share of the search's work, and at least so many operations.
    private const double CheckingShare = 0.5, MinCheckingWork = 2e8;

    private readonly int _unknowns = problem.IsNoiseOnly.Count(isNoise => !isNoise);

    private readonly LocalOptima _optima = new(problem, strategies);
    private readonly ScanTarget[] _scanTargets = ScanTarget.In(problem);
    private readonly List<(Strategy Strategy, double Cost)> _starts = [];
    private StartResult? _first;
    private IntegrationFailure? _failure;
    private int _confirmingScans;

    public int Count => _starts.Count;

    public long Work { get; private set; }

    public double? BestCost => _optima.BestCost;

    public Iterate? Best => _optima.Best;

    /// <summary>Whether enough starts have reached the best value, though more would be run to look for a better.</summary>
    public bool IsConfirmed => _optima.Winner is { Optimum.Termination: Termination.Optimal } winner
        && (IndependentHits().Length >= HitsNeeded || winner.RulesOutBetter(problem))
        && !IsUnexplored;

    /// <summary>Whether there have been enough starts.</summary>
    public bool IsSettled
    {
        get
        {
            if (_optima.Winner is not { } winner)
                return _optima.Collapsed is not null && Count >= 2 * MinStarts;
            // With hidden states or few samples, residuals that rule out a better fit do not rule out an equal one.
            if (Count >= (IsDense ? 1 : Strategies.RoundLength) && winner.RulesOutBetter(problem))
                return true;
            int[] hits = IndependentHits();
            if (winner.IsWhite && Work > WorkForExtraStarts && hits.Length >= HitsNeeded)
                return true;
            double room = strategies is { IsSparse: true, Joint: null } ? Math.Max(1, _unknowns / FewUnknowns) : 1;
            int extra = (int)(room * Math.Min(room * MaxExtraStarts, StartsPerOptimum * OtherOptima));
            int wanted = MinStarts + (Work < WorkForExtraStarts ? extra : 0);
            // A joint start holds a round of starts for the shared unknowns, and every block is a trial for the others.
            if (strategies.Joint is not null)
                wanted = Math.Max(Strategies.RoundLength, wanted / Strategies.RoundLength);
            return hits.Length >= HitsNeeded && Count >= Math.Max(wanted, 2 * (hits[0] + 1));
        }
    }

    private double WorkForExtraStarts => strategies is { IsSparse: true, HasTimeLimit: true }
        ? double.PositiveInfinity
        : Math.Clamp(1e8 * _unknowns * _unknowns, 2.5e9, 5e10);

    /// <summary>A poor optimum may draw far more starts than the best does, but it leaves a pattern in the residuals.</summary>
    private bool MayHideOptima => strategies.IsLargeAndHidden && _optima.Winner is not { IsWhite: true };

    private bool IsUnexplored => MayHideOptima && strategies.Joint is null && Count < MinStarts && OtherOptima > 0;

    private int OtherOptima =>
        _starts.Where(start => start.Cost > BestCost + _optima.Reach).DistinctBy(start => Math.Round(start.Cost)).Count();

    private bool IsDense =>
        strategies.IsEveryStateMeasured && problem.Experiments.All(each => each.Times.Length >= LocalOptimum.LongSeries);

    /// <summary>
    /// The numbers of the starts that reached the best value. A perturbed copy of the best that falls back into it confirms
    /// little, so only the one that discovers it counts.
    /// </summary>
    public static int[] IndependentHits(IReadOnlyList<StartSummary> starts) =>
    [
        .. Enumerable.Range(0, starts.Count).Where(index => starts[index].ReachedBest)
            .Where((index, earlier) => earlier == 0 || starts[index].Strategy != NameOf(Strategy.Perturbation)),
    ];

    public void Add(StartResult start, Workspace workspace)
    {
        (_first, _failure) = (_first ?? start, _failure ?? start.Failure);
        (long before, double best) = (workspace.Work, BestCost ?? double.MaxValue);
        Optimum? leader = _optima.Winner?.Optimum;
        Optimum found = _optima.Add(start.Optimum, workspace);
        if (strategies.Joint is { } joint && leader is not null && Math.Abs(found.Cost - leader.Cost) > LocalOptima.Tie)
            found = Combine(joint, leader, found, workspace);
        if (_scanTargets.Length > 0 && (found.Cost < best - LocalOptima.Tie || ShouldConfirm(found, start.Strategy)))
            found = Scan(found, workspace);
        _starts.Add((start.Strategy, found.Cost));
        Work += start.Work + workspace.Work - before;
    }

    /// <inheritdoc cref="LocalOptima.Finish"/>
    public bool Finish(Workspace workspace) => _optima.Finish(workspace);

    /// <param name="interruption">Why the search was cut short, if it was.</param>
    /// <param name="workspace">For reviewing the best fit.</param>
    public Solution Conclude(FitStatus? interruption, Workspace workspace)
    {
        FitWarning[] reviewed = interruption is null ? Review(workspace) : [];
        (LocalOptimum? winner, StartSummary[] starts) = (_optima.Winner, Summaries());
        List<FitWarning> warnings =
            _optima.Collapsed is { } collapsed ? [MultistartWarnings.Collapse(collapsed, winner is not null)] : [];
        if ((winner ?? _optima.Collapsed ?? _optima.Unverified ?? Salvage()) is not { } reported)
        {
            warnings.Add(MultistartWarnings.NothingIntegrated(_failure, wasStopped: interruption is not null));
            return new Solution(_first!.Optimum.Point, interruption ?? FitStatus.Failed, 0)
            {
                Warnings = warnings,
                Starts = starts,
            };
        }

        Optimum optimum = reported.Optimum;
        FitStatus status = interruption ?? optimum.Termination switch
        {
            Termination.IterationLimit => FitStatus.IterationLimit,
            Termination.Optimal when winner is not null => FitStatus.Converged,
            _ => FitStatus.Failed,
        };
        if (interruption is null && optimum.Termination is Termination.Stalled or Termination.Failed)
            warnings.Add(MultistartWarnings.NotOptimal());
        if (FitDiagnostics.Obstacle(problem, optimum) is { } obstacle)
            warnings.Add(obstacle);
        int hits = IndependentHits().Length;
        bool isInDoubt = hits < 2 || IsUnexplored || (MayHideOptima && hits * RareHit < Count);
        if (isInDoubt && winner?.RulesOutBetter(problem) == false)
            warnings.Add(MultistartWarnings.NotRepeated(Count, hits));
        return new Solution(optimum.Point, status, optimum.Iterations)
        {
            Optimum = optimum,
            Inspection = reported.Inspector?.Finish(wantsCovariance: status != FitStatus.Failed),
            Starts = starts,
            Trace = _optima.TraceOf(reported),
            Rivals =
            [
                .. _optima.Tied.Where(local => !ReferenceEquals(local, reported)).OrderBy(local => local.TotalVariation.Sum())
                    .Select(local => local.Optimum.Point),
            ],
            LesserOptima = [.. _optima.Lesser.Select(each => each.Point)],
            Warnings = [.. warnings, .. reviewed],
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

    /// <summary>
    /// Takes the better of each block from a start's fit and the best before it. The start is credited only with a new best:
    /// one that it reaches by borrowing from the best confirms nothing.
    /// </summary>
    private Optimum Combine(JointStarts joint, Optimum leader, Optimum found, Workspace workspace)
    {
        try
        {
            return joint.Combine(leader, found, workspace) is { } combined && _optima.Add(combined, workspace) is var added
                && added.Cost < Math.Min(leader.Cost - LocalOptima.Tie, found.Cost) ? added : found;
        }
        catch (OperationCanceledException)
        {
            return found;
        }
    }

    /// <summary>A peak that only a scan finds would otherwise never be reached twice.</summary>
    private bool ShouldConfirm(Optimum found, Strategy strategy) =>
        found.Cost > BestCost + LocalOptima.Tie && strategy != Strategy.Perturbation && IndependentHits().Length < HitsNeeded
        && _confirmingScans++ < MaxConfirmingScans;

    /// <summary>The best optimum that scans lead to from this one.</summary>
    private Optimum Scan(Optimum found, Workspace workspace)
    {
        CoarseFitter fitter = strategies.FitterFor(workspace);
        try
        {
            double before = double.MaxValue;
            for (int round = 0; round < MaxScanRounds && found.Iterate.Nodes is null && found.Cost < before - 0.1; round++)
            {
                before = found.Cost;
                if (strategies.Joint?.Scan(found, _scanTargets, workspace) is { } scanned)
                    found = _optima.Add(scanned, workspace) is var added && added.Cost < found.Cost ? added : found;
                foreach (ScanTarget target in
                    _scanTargets.Where(each => strategies.Joint is null || problem.IsShared(each.Unknown)))
                {
                    IEnumerable<Optimum> peaks = new RangeScan(found.Iterate, workspace).Starts(target)
                        .Select(start => fitter.SingleShoot(start, found.Iterations)).Where(peak => double.IsFinite(peak.Cost));
                    foreach (Optimum peak in peaks.OrderBy(peak => peak.Cost))
                        found = _optima.Add(peak, workspace) is var added && added.Cost < found.Cost ? added : found;
                }
            }
        }
        catch (OperationCanceledException)
        {
            // The search sees the cancellation itself, and ends with what has been found.
        }
        return found;
    }

    private FitWarning[] Review(Workspace workspace)
    {
        // Where one start sufficed, there is so much data that the likelihood is a parabola.
        bool isAsymptotic = IsDense && _optima.Winner?.RulesOutBetter(problem) == true;
        int leader = IndependentHits().FirstOrDefault(-1);
        FitWarning[] warnings = [];
        try
        {
            warnings = new WinnerReview(problem, _optima, strategies.FitterFor(workspace), workspace)
                .Run(isAsymptotic ? 0 : Math.Max(MinCheckingWork, CheckingShare * Work));
        }
        catch (OperationCanceledException)
        {
            // The fit itself is complete.
        }
        if (leader >= 0)
            _starts[leader] =
                _starts[leader].Cost > BestCost + LocalOptima.Tie ? (_starts[leader].Strategy, BestCost!.Value) : _starts[leader];
        return warnings;
    }

    private StartSummary[] Summaries() =>
        [.. _starts.Select(
            start => new StartSummary(NameOf(start.Strategy), -start.Cost, start.Cost <= BestCost + _optima.Reach))];

    private int[] IndependentHits() => IndependentHits(Summaries());

    /// <summary>When the search was stopped before any start had a likelihood, the point that the first had reached.</summary>
    private LocalOptimum? Salvage() =>
        _first?.Optimum is { Termination: Termination.Interrupted } cut
        && LocalOptimum.Of(cut, new Workspace(problem, 1, CancellationToken.None)) is { Cost: > double.MinValue } local
            ? local
            : null;
}
