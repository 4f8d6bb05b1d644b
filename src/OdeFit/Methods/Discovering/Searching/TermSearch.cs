using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Judging;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>
/// Searches for the terms that score best. Starts run in rounds of a fixed size and are judged in order, so the result is the
/// same at any number of threads.
/// </summary>
internal sealed class TermSearch(TermSpace first, FitContext context)
{
    public const int MaxHalvings = 4;

    private const int FirstRound = 3, LaterRound = 2, QuietMilliseconds = 500;

    // Records with no more samples than this have more local optima, and their starts cost less.
    private const int FewSamples = 100;

    // For the weights: how many of the best's neighbours are fitted, if they are expected within so many points.
    private const int Neighbours = 16, MaxNeighbourRounds = 4;
    private const double NeighbourMargin = 12;

    // Halving the steps must move the best's coefficients by less than two standard errors, and its score by less than 2.
    private const double MaxWald = 4, MaxScoreChange = 2;

    // For each measurement: a fall of a fifth in the residuals' variance.
    private const double LeastHelp = 0.2;

    private readonly bool _hasKnownRates = first.Data.Problem.System.States.Any(state => !state.Rate.Is(0));
    private readonly bool _isSparse = first.Data.Span / first.Data.Spacing <= FewSamples;
    private readonly int _threads = (int)Math.Clamp(
        MemoryCheck.Available / 2 / DiscoveryLimits.Bytes(first.Data.Problem, first.Count), 1, context.Threads);

    private readonly long _began = Environment.TickCount64;
    private int _ended;

    public CandidatePool Pool { get; private set; } = new(first);

    /// <summary>Whether the search ran its course, rather than being stopped.</summary>
    public bool IsComplete { get; private set; }

    /// <summary>Whether shorter steps would change nothing.</summary>
    public bool IsResolved { get; private set; }

    private int AgreementNeeded => _isSparse ? 4 : 3;

    private int MaxStarts => _isSparse ? 29 : 11;

    public void Run()
    {
        try
        {
            for (var pool = Pool; ;)
            {
                Search(pool);
                (CandidatePool coarser, Pool) = (Pool, pool);
                pool = Refine(pool);
                if (IsResolved || Pool.Space.Grid.Halvings == MaxHalvings || IsBeyondHelp(coarser))
                    break;
            }
            IsComplete = true;
        }
        catch (OperationCanceledException)
        {
            // The pool holds the best so far.
        }
    }

    private static bool Fits(CandidatePool pool) => pool.Best is { } best && Misfit.Of(pool.Space, best) is null;

    /// <summary>Whether nothing fits, and halving the steps has done little about that.</summary>
    private bool IsBeyondHelp(CandidatePool coarser) =>
        coarser != Pool && !Fits(Pool) && Pool.Best?.Score > coarser.Best?.Score - (LeastHelp * Pool.Space.Measurements);

    /// <summary>In a large library one start can take minutes.</summary>
    private void ReportIfSlow()
    {
        if (Environment.TickCount64 - _began > QuietMilliseconds)
            context.Report("start", _ended, null, null);
    }

    private void Search(CandidatePool pool)
    {
        TermFitter[] fitters =
        [
            new TermFitter(pool.Space, context.Stop) { Fitting = ReportIfSlow },
            .. Enumerable.Range(1, Math.Min(_threads, FirstRound) - 1).Select(_ => new TermFitter(pool.Space, context.Stop)),
        ];
        RunStarts(pool, fitters, FirstRound);
        do
        {
            while (!IsEnough(pool))
                RunStarts(pool, fitters, LaterRound);
            FitKnownAlone(pool, fitters[0]);
            Surround(pool, fitters);
        } while (!IsEnough(pool));
    }

    /// <summary>Fits the best's neighbours, for the weights. One may turn out better, and then needs confirming.</summary>
    private static void Surround(CandidatePool pool, TermFitter[] fitters)
    {
        for (int round = 0; round < MaxNeighbourRounds && pool.Best is { } best; round++)
        {
            FitNeighbours(pool, fitters, best);
            if (pool.Best.Support.Key == best.Support.Key)
                break;
        }
    }

    private bool IsEnough(CandidatePool pool) =>
        pool.Starts >= MaxStarts || pool.StartsAtBest >= (Fits(pool) ? 1 : 2) * AgreementNeeded;

    private void RunStarts(CandidatePool pool, TermFitter[] fitters, int count)
    {
        (int done, TermFit? best) = (pool.Starts, pool.Best);
        (var descents, var ends, bool[] isOver) = (new Descent?[count], new TermFit?[count], new bool[count]);
        try
        {
            Threads.Share(fitters.Length, count, (thread, start) =>
            {
                Descent descent = descents[start] = new Descent(fitters[thread]);
                (TermFit from, double memory) =
                    new StartPlan(fitters[thread], context.Options.Seed, _hasKnownRates).Begin(done + start, best);
                (ends[start], isOver[start]) = (descent.Anneal(from, memory), true);
                Interlocked.Increment(ref _ended);
                if (thread == 0)
                    context.Report("start", _ended, null, null);
            });
        }
        finally
        {
            for (int start = 0; start < count; start++)
            {
                pool.Add(descents[start]?.ExactFits ?? []);
                pool.Unfinished ??= descents[start]?.Latest;
                if (isOver[start])
                    pool.EndStart(ends[start]);
            }
        }
    }

    /// <summary>What every other candidate must beat.</summary>
    private static void FitKnownAlone(CandidatePool pool, TermFitter fitter)
    {
        TermFit start = pool.Space.Start(pool.Space.Known.Fitted);
        double toBeat = (pool.Best?.Score ?? double.MaxValue) + NeighbourMargin;
        if (pool.Find(start.Support) is null && fitter.Fit(start, start.Support, TermFitter.Exact, toBeat) is { } fit)
            pool.Add([fit]);
    }

    private static void FitNeighbours(CandidatePool pool, TermFitter[] fitters, TermFit best)
    {
        List<Proposal> near = new Descent(fitters[0]).Propose(best, TermFitter.Exact, Neighbours)
            .FindAll(each => each.Change < NeighbourMargin && !(pool.Find(each.Support)?.Score < best.Score + each.Change + 1));
        var fits = new TermFit?[near.Count];
        Threads.Share(fitters.Length, near.Count, (thread, i) =>
            fits[i] = fitters[thread].Fit(best, near[i].Support, TermFitter.Exact, best.Score + NeighbourMargin));
        pool.Add(fits.OfType<TermFit>());
    }

    /// <summary>
    /// Fits the best candidate with steps half as long, and begins a pool with it. Were they too long, the terms that were found
    /// might only mend the integrator's error.
    /// </summary>
    private CandidatePool Refine(CandidatePool pool)
    {
        TermSpace coarse = pool.Space;
        var fine = new TermSpace(new NodeGrid(coarse.Data, coarse.Grid.Halvings + 1), coarse.Known, coarse.Kernels);
        (var refined, var fitter) = (new CandidatePool(fine), new TermFitter(fine, context.Stop));
        if (pool.Best is not { } best)
            return refined;
        TermFit start = best with { States = fine.Grid.Interpolate(coarse.Grid, best.States) };
        if (fitter.Fit(start, best.Support, TermFitter.Exact) is not { } fit)
            return refined;
        Quadratic quadratic = fitter.Linearize(fit, TermFitter.Exact, isWhole: false);
        double[] change = [.. quadratic.Columns.Select(column => best.Coefficients[column] - fit.Coefficients[column]), 0];
        IsResolved = quadratic.At(change) < MaxWald && Math.Abs(fit.Score - best.Score) < MaxScoreChange;
        refined.Add([fit]);
        return refined;
    }
}
