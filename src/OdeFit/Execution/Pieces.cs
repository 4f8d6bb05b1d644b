using OdeFit.Diagnostics;
using OdeFit.Numerics;

namespace OdeFit.Execution;

/// <summary>
/// Work made of numbered pieces. A piece depends on its number alone, so it may run at any time on any machine.
/// </summary>
internal interface IDivisible<out TPiece>
{
    /// <summary>What progress calls a piece.</summary>
    string Step { get; }

    int Count { get; }

    /// <summary>How many pieces fit in memory together.</summary>
    int MaxAtOnce => int.MaxValue;

    /// <summary>Safe to call from several threads. What it returns after being cancelled is dropped.</summary>
    TPiece Run(int index, int threads, CancellationToken cancellation);
}

/// <summary>Runs pieces of work on the threads of this machine.</summary>
internal static class Pieces
{
    public static TPiece[] RunAll<TPiece>(
        IDivisible<TPiece> work, int? threads, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var pieces = new TPiece[work.Count];
        int[] all = [.. Enumerable.Range(0, work.Count)];
        Run(work, all, threads, (index, piece) => pieces[index] = piece, progress, cancellation);
        return pieces;
    }

    /// <summary>Hands each piece to <paramref name="finished"/> as it ends, one at a time and in no set order.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled before the last piece ended.</exception>
    public static void Run<TPiece>(
        IDivisible<TPiece> work, int[] indices, int? threads, Action<int, TPiece> finished,
        IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        OptionChecks.Threads(threads);
        int available = threads ?? Environment.ProcessorCount;
        int running = Math.Max(1, Math.Min(Math.Min(indices.Length, work.MaxAtOnce), available));
        (int taken, int done, long nextReport, var gate) = (0, 0, 0, new Lock());
        Threads.Run(running, _ =>
        {
            try
            {
                for (int at; (at = Interlocked.Increment(ref taken) - 1) < indices.Length;)
                {
                    cancellation.ThrowIfCancellationRequested();
                    TPiece piece = work.Run(indices[at], available / running, cancellation);
                    cancellation.ThrowIfCancellationRequested();
                    Finish(indices[at], piece);
                }
            }
            finally
            {
                // After a fault, such as a full disk, the other threads begin nothing more.
                Volatile.Write(ref taken, indices.Length);
            }
        });

        void Finish(int index, TPiece piece)
        {
            lock (gate)
            {
                finished(index, piece);
                if (++done < indices.Length && Environment.TickCount64 < nextReport)
                    return;
                nextReport = Environment.TickCount64 + 100;
                progress?.Report(new FitProgress(work.Step, done, indices.Length, null));
            }
        }
    }
}
