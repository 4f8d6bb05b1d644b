using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// The optima that a search has found. Those that may be the best are polished, and near misses are kept coarse.
/// </summary>
internal sealed class LocalOptima(Problem problem, Strategies strategies)
{
    /// <summary>Optima whose log-likelihoods are this close tie.</summary>
    public const double Tie = 0.01;

    // A near miss may prove to lie within a 95% likelihood-ratio limit, which passes this only with three values or fewer.
    public const double NearMiss = 8;
    private const int MaxNearMisses = 20;

    // Optima whose polishes have paused count as one if they are this close.
    private const double PausedTie = 0.1;

    // A coarse cost this far above the best is not expected to overtake it when polished.
    private readonly double _worthPolishing = 10 * SolverOptions.CoarseStallTolerance(problem.MeasurementCount);

    private readonly List<LocalOptimum> _polished = [];
    private readonly List<Optimum> _nearMisses = [];
    private readonly Dictionary<double, Trace> _traces = [];
    private bool _mayPause = strategies.IsSparse;

    /// <summary>
    /// The operations after which a polish in a sparse problem pauses. Its valleys can take ten starts' work to follow to their
    /// end, and most belong to optima that are later beaten.
    /// </summary>
    public double PauseAfter { get; init; } = 2e9;

    /// <summary>Of those that tie for the best, the one to report.</summary>
    public LocalOptimum? Winner { get; private set; }

    public double? BestCost { get; private set; }

    /// <summary>A start that ends this near the best has reached it.</summary>
    public double Reach { get; private set; } = Tie;

    public Iterate? Best => _polished.MinBy(local => local.Cost)?.Optimum.Iterate;

    /// <summary>The first fit at which a noise scale collapsed. It does not compete.</summary>
    public LocalOptimum? Collapsed { get; private set; }

    /// <summary>The best fit that could be integrated only loosely. It does not compete either.</summary>
    public LocalOptimum? Unverified { get; private set; }

    public IReadOnlyList<LocalOptimum> Polished => _polished;

    /// <summary>The best first.</summary>
    public IReadOnlyList<Optimum> NearMisses => _nearMisses;

    public IEnumerable<LocalOptimum> Tied => _polished.Where(local => local.Cost <= BestCost + Tie);

    /// <summary>All that miss the best narrowly, polished or not, the best first.</summary>
    public IEnumerable<Optimum> Lesser => _polished.Except(Tied).Select(local => local.Optimum).Concat(_nearMisses)
        .Where(each => each.Cost < BestCost + NearMiss).OrderBy(each => each.Cost).Take(MaxNearMisses);

    /// <summary>Whether two fits give an unknown much the same value.</summary>
    public static bool IsNear(Problem problem, Optimum known, Optimum other, int i) => Math.Abs(known.Point[i] - other.Point[i])
        <= 0.03 * Math.Max(Math.Abs(known.Point[i]), problem.Unknowns[i].Bounds.IsLogScale ? 0 : known.Iterate.Typical[i]);

    public Trace? TraceOf(LocalOptimum local) => _traces.GetValueOrDefault(local.Cost);

    /// <summary>Takes in a coarse optimum, and returns it as it now stands. Its cost is NaN if it does not compete.</summary>
    public Optimum Add(Optimum coarse, Workspace workspace)
    {
        if (coarse.Cost < (BestCost ?? double.MaxValue) + _worthPolishing)
            return _polished.Find(known => IsSame(known.Optimum, coarse))?.Optimum ?? Polish(coarse, workspace);
        if (coarse.Cost < BestCost + NearMiss && coarse.Termination == Termination.Optimal
            && !_nearMisses.Exists(known => IsSame(known, coarse)))
        {
            _nearMisses.Insert(_nearMisses.Count(known => known.Cost <= coarse.Cost), coarse);
            if (_nearMisses.Count > MaxNearMisses)
                _nearMisses.RemoveAt(MaxNearMisses);
        }
        return coarse;
    }

    /// <summary>Takes a paused winner to its end, and pauses no later polish. False if that is cancelled.</summary>
    public bool Finish(Workspace workspace)
    {
        _mayPause = false;
        while (Reach > Tie && Winner is { Optimum.Termination: Termination.Interrupted } paused)
        {
            if (workspace.Cancellation.IsCancellationRequested)
                return false;
            _polished.Remove(paused);
            (Winner, BestCost) = (null, _polished.Min(each => (double?)each.Cost));
            Polish(paused.Optimum, workspace);
            if (Winner is null && _polished.Count > 0)
                Elect(_polished[^1], workspace);
        }
        return true;
    }

    public Optimum Polish(Optimum coarse, Workspace workspace)
    {
        _nearMisses.Remove(coarse);
        (Trace trace, int[] shown) = FitContext.NewTrace(problem, includesNoise: true);
        trace.Add([coarse.Iterations, coarse.Cost, .. shown.Select(i => coarse.Point[i])]);
        double pause = workspace.Work + PauseAfter;
        Polisher polisher = strategies.PolisherFor(workspace, objective =>
        {
            trace.Add([coarse.Iterations + trace.RowCount, objective.Cost, .. shown.Select(i => objective.Point[i])]);
            if (!_mayPause || workspace.Work <= pause)
                return;
            Reach = PausedTie;
            throw new OperationCanceledException();
        });
        Optimum polished;
        try
        {
            polished = polisher.Polish(coarse);
        }
        catch (OperationCanceledException)
        {
            polished = coarse with { Termination = Termination.Interrupted };
        }
        bool isUnverified = double.IsNaN(polished.Cost) && polished.Termination != Termination.Interrupted;
        if (double.IsNaN(polished.Cost))
            polished = coarse with { Termination = polished.Termination, Obstacle = isUnverified ? workspace.Failure : null };
        LocalOptimum local = LocalOptimum.Of(polished, workspace.Uninterrupted(), polisher.Last);
        _traces.TryAdd(local.Cost, trace);
        if (local.Collapsed.Length > 0)
            Collapsed ??= local;
        else if (isUnverified)
            Unverified = local.Cost < (Unverified?.Cost ?? double.MaxValue) ? local : Unverified;
        else if (double.IsFinite(local.Cost))
            Admit(local, workspace);
        return local.Optimum with { Cost = local.Collapsed.Length > 0 || isUnverified ? double.NaN : local.Cost };
    }

    private void Admit(LocalOptimum local, Workspace workspace)
    {
        _polished.Add(local);
        BestCost = Math.Min(BestCost ?? double.MaxValue, local.Cost);
        Elect(local, workspace);
    }

    private void Elect(LocalOptimum local, Workspace workspace)
    {
        bool IsOptimal(LocalOptimum each) => each.Optimum.Termination == Termination.Optimal;
        bool Beats(LocalOptimum challenger, LocalOptimum holder) =>
            IsOptimal(challenger) != IsOptimal(holder) ? IsOptimal(challenger) : TieBreak.Prefers(problem, challenger, holder);
        if (!(Winner?.Cost <= BestCost + Tie))
            Winner = Tied.OrderBy(each => each.Cost).Aggregate((holder, next) => Beats(next, holder) ? next : holder);
        else if (local.Cost <= BestCost + Tie && (Beats(local, Winner) || (local.Cost < Winner.Cost && !Beats(Winner, local))))
            Winner = local;
        _polished.ForEach(each => each.Inspector = ReferenceEquals(each, Winner) ? each.Inspector : null);
        Winner.Inspector ??= new Inspector(Winner.Optimum, workspace.Uninterrupted());
    }

    private bool IsSame(Optimum known, Optimum coarse) =>
        Math.Abs(known.Cost - coarse.Cost) < 5 * Tie
        && known.Termination == Termination.Optimal
        && Enumerable.Range(0, known.Point.Length).All(i => IsNear(problem, known, coarse, i));
}
