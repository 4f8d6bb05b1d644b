using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>The buffers for one solve at a time, which may spread the pieces of a large problem over several threads.</summary>
internal sealed class Workspace(Problem problem, int threads, CancellationToken cancellation)
{
    // Below about this many operations a pass is over before another thread has woken.
    private const long WorthSharing = 1_000_000,
        ManyMeasurements = 10_000;

    // About what it takes to set up a small problem and its solvers.
    private const long SetUpWork = 100_000;

    private readonly Worker?[] _workers = new Worker?[Math.Max(1, threads)];
    private long _lastPassWork, _lentWork;

    public Problem Problem => problem;

    public CancellationToken Cancellation => cancellation;

    public Worker Main => _workers[0] ??= new Worker(this);

    /// <summary>Operations done so far: a measure of effort that does not depend on the clock or the number of threads.</summary>
    public long Work
    {
        get
        {
            long work = _lentWork;
            foreach (Worker? worker in _workers)
                work += worker?.Simulator.Rhs.Work ?? 0;
            return work;
        }
    }

    /// <summary>Why the last integration that failed did so. It is for messages, and decides nothing.</summary>
    public IntegrationFailure? Failure { get; set; }

    /// <summary>Another like it that cannot be cancelled, for looking over what has been found.</summary>
    public Workspace Uninterrupted() => new(problem, threads, CancellationToken.None);

    /// <summary>Solves a smaller problem in a workspace of its own, on this thread, and counts that work here.</summary>
    public T Lend<T>(Problem part, Func<Workspace, T> solve)
    {
        var own = new Workspace(part, 1, cancellation);
        T result = solve(own);
        Interlocked.Add(ref _lentWork, SetUpWork + own.Work);
        return result;
    }

    /// <summary>Does pieces that need no worker, in any order and on any thread.</summary>
    public void Each(int count, Action<int> piece) => Threads.Share(_workers.Length, count, (_, index) =>
    {
        cancellation.ThrowIfCancellationRequested();
        piece(index);
    });

    /// <summary>Does every piece, in any order and on any thread. False if one of them returns false.</summary>
    public bool All(int count, Func<Worker, int, bool> piece)
    {
        long before = Work;
        bool isShared =
            _workers.Length > 1 && count > 1 && (problem.MeasurementCount > ManyMeasurements || _lastPassWork >= WorthSharing);
        bool succeeded = !isShared || AllInParallel(count, piece);
        for (int index = 0; !isShared && succeeded && index < count; index++)
            succeeded = piece(WorkerFor(0, index), index);
        // How much of a failed pass was done depends on the threads, so it is not counted.
        if (succeeded)
            _lastPassWork = Work - before;
        else
            Main.Simulator.Rhs.Work -= Work - before - _lastPassWork;
        return succeeded;
    }

    /// <summary>A short integration ends before it looks for a cancellation, so a pass over many must look for itself.</summary>
    private Worker WorkerFor(int thread, int piece)
    {
        if (piece % 32 == 31)
            cancellation.ThrowIfCancellationRequested();
        return _workers[thread] ??= new Worker(this);
    }

    private bool AllInParallel(int count, Func<Worker, int, bool> piece)
    {
        bool succeeded = true;
        Threads.Share(_workers.Length, count, (thread, index) =>
        {
            if (succeeded && !piece(WorkerFor(thread, index), index))
                succeeded = false;
        });
        return succeeded;
    }
}
