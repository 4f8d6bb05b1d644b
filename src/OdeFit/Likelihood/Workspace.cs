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

    private readonly Worker?[] _workers = new Worker?[Math.Max(1, threads)];
    private long _lastPassWork;

    public Problem Problem => problem;

    public CancellationToken Cancellation => cancellation;

    public Worker Main => _workers[0] ??= new Worker(this);

    /// <summary>Operations done so far: a measure of effort that does not depend on the clock or the number of threads.</summary>
    public long Work => _workers.Sum(worker => worker?.Simulator.Rhs.Work ?? 0);

    /// <summary>Why the last integration that failed did so. It is for messages, and decides nothing.</summary>
    public IntegrationFailure? Failure { get; set; }

    /// <summary>Another like it that cannot be cancelled, for looking over what has been found.</summary>
    public Workspace Uninterrupted() => new(problem, threads, CancellationToken.None);

    /// <summary>Does every piece, in any order and on any thread. False if one of them returns false.</summary>
    public bool All(int count, Func<Worker, int, bool> piece)
    {
        long before = Work;
        bool isShared =
            _workers.Length > 1 && count > 1 && (problem.MeasurementCount > ManyMeasurements || _lastPassWork >= WorthSharing);
        bool succeeded = isShared ? AllInParallel(count, piece) : Enumerable.Range(0, count).All(index => piece(Main, index));
        // How much of a failed pass was done depends on the threads, so it is not counted.
        if (succeeded)
            _lastPassWork = Work - before;
        else
            Main.Simulator.Rhs.Work -= Work - before - _lastPassWork;
        return succeeded;
    }

    private bool AllInParallel(int count, Func<Worker, int, bool> piece)
    {
        bool succeeded = true;
        Threads.Share(_workers.Length, count, (thread, index) =>
        {
            if (succeeded && !piece(_workers[thread] ??= new Worker(this), index))
                succeeded = false;
        });
        return succeeded;
    }
}
