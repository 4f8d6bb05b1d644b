using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Runs starts on several threads and hands them to the multistart state in order. Threads run ahead, and what they did beyond
/// the last start needed is dropped, so the result is the same at any number of threads.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="context">The options, and when to stop.</param>
/// <param name="starts">How many to run; null for as many as confirm the best.</param>
internal sealed class MultistartSearch(Problem problem, FitContext context, int? starts)
{
    // Unless the user gives a number or a time, a search whose best never repeats ends after this many starts, or operations.
    private const int MaxStarts = 1000;
    private const long MaxWork = 90_000_000_000;

    // A confirmed fit whose time has run out still gets this long to have its intervals checked.
    private static readonly TimeSpan ReviewGrace = TimeSpan.FromSeconds(0.5);

    private readonly Strategies _strategies = new(problem, context.Options);
    private readonly Dictionary<int, StartResult> _finished = [];
    private readonly List<Iterate?> _bests = [];
    private readonly object _gate = new();
    private int _next = 1,
        _recorded;
    private bool _isRecording, _isOver, _wasCutShort;

    public Solution Run()
    {
        var state = new MultistartState(problem, _strategies);

        // The first start often is enough, so it has all the threads to itself.
        StartResult first =
            _strategies.Run(0, Strategies.Planned(0), null, new Workspace(problem, context.Threads, context.Stop));
        _finished[0] = first;
        Record(state, first, context.Threads);
        if (!_isOver)
        {
            int threads = Math.Min(_strategies.MaxAtOnce, context.Threads);
            using var spare = CancellationTokenSource.CreateLinkedTokenSource(context.Stop);
            Threads.Run(threads, _ => Work(state, threads, spare));
        }
        using CancellationTokenSource? grace = context.Stop.IsCancellationRequested ? new(ReviewGrace) : null;
        var workspace = new Workspace(problem, context.Threads, grace?.Token ?? context.Stop);
        return state.Conclude(Interruption(state) ?? (state.Finish(workspace) ? null : context.StopStatus), workspace);
    }

    /// <summary>
    /// The best fit before <paramref name="index"/> in its round. With a set number of starts this is what is perturbed, so
    /// that whole rounds can run on separate machines.
    /// </summary>
    internal static Iterate? BestOfRound(int index, Func<int, StartResult> attemptAt) =>
        Enumerable
            .Range(index - (index % Strategies.RoundLength), index % Strategies.RoundLength)
            .Select(attemptAt)
            .Where(attempt => double.IsFinite(attempt.Optimum.Cost))
            .MinBy(attempt => attempt.Optimum.Cost)
            ?.Optimum.Iterate;

    /// <summary>
    /// How many starts must be recorded before this perturbation can begin. The lag grows, and with it the room for threads.
    /// </summary>
    private static int Needs(int index) => index - Math.Max(2, index / 4);

    /// <summary>Null if the search ran its course, or had confirmed its best by the time that it was allowed.</summary>
    private FitStatus? Interruption(MultistartState state) =>
        (!_wasCutShort && IsEnough(state)) || (starts is null && context.StopStatus == FitStatus.TimeLimit && state.IsConfirmed)
            ? null
            : context.StopStatus;

    private bool IsEnough(MultistartState state) =>
        starts is { } count
            ? state.Count >= count
            : state.IsSettled
                || (
                    (context.Options.TimeLimit is null || state.BestCost is null)
                    && (state.Count >= MaxStarts || state.Work > MaxWork)
                );

    private void Record(MultistartState state, StartResult attempt, int threads)
    {
        state.Add(attempt, new Workspace(problem, threads, context.Stop));
        context.Report("start", state.Count, starts, -state.BestCost);
        lock (_gate)
        {
            _bests.Add(state.Best);
            _finished.Remove(_recorded++ - Strategies.RoundLength);
            _wasCutShort = context.Stop.IsCancellationRequested;
            (_isRecording, _isOver) = (false, _isOver || IsEnough(state));
            Monitor.PulseAll(_gate);
        }
    }

    private void Work(MultistartState state, int threads, CancellationTokenSource spare)
    {
        try
        {
            while (Take(state, threads, spare.Token) is { } job)
                job();
        }
        finally
        {
            lock (_gate)
            {
                _isOver = true;
                Monitor.PulseAll(_gate);
            }
            spare.Cancel();
        }
    }

    /// <summary>
    /// The next thing to do: record the next start if it has finished, else begin another. Null when the search is over.
    /// </summary>
    private Action? Take(MultistartState state, int threads, CancellationToken spare)
    {
        lock (_gate)
        {
            for (; !_isOver; Monitor.Wait(_gate))
            {
                if (!_isRecording && _finished.TryGetValue(_recorded, out StartResult? done))
                {
                    _isRecording = true;
                    return () => Record(state, done, 1);
                }
                if (context.Stop.IsCancellationRequested && _recorded == _next)
                    return null;
                if (
                    !context.Stop.IsCancellationRequested
                    && _next < Math.Min(starts ?? int.MaxValue, _recorded + (8 * threads))
                    && TryBest(_next, out Iterate? best)
                )
                {
                    int index = _next++;
                    return () =>
                        Finish(
                            _strategies.Run(
                                index,
                                Strategies.Planned(index),
                                best,
                                new Workspace(problem, context.Threads / threads, spare)
                            )
                        );
                }
            }
            return null;
        }
    }

    private bool TryBest(int index, out Iterate? best)
    {
        best = null;
        if (Strategies.Planned(index) != Strategy.Perturbation)
            return true;
        bool isReady = starts is null
            ? _recorded >= Needs(index)
            : Enumerable
                .Range(index - (index % Strategies.RoundLength), index % Strategies.RoundLength)
                .All(_finished.ContainsKey);
        if (isReady)
            best = starts is null ? _bests[Needs(index) - 1] : BestOfRound(index, earlier => _finished[earlier]);
        return isReady;
    }

    private void Finish(StartResult attempt)
    {
        lock (_gate)
        {
            _finished[attempt.Index] = attempt;
            Monitor.PulseAll(_gate);
        }
    }
}
