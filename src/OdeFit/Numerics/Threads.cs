namespace OdeFit.Numerics;

internal static class Threads
{
    /// <summary>
    /// Runs <paramref name="work"/> for 0 on this thread and for 1 to count − 1 on others, and rethrows what any throws.
    /// </summary>
    public static void Run(int count, Action<int> work)
    {
        var others = new Task[Math.Max(0, count - 1)];
        for (int i = 0; i < others.Length; i++)
        {
            int thread = i + 1;
            others[i] = Task.Run(() => work(thread));
        }
        try
        {
            work(0);
        }
        finally
        {
            // Waiting runs a task here if no pool thread has taken it yet, so nested use cannot starve.
            foreach (Task other in others)
                WaitQuietly(other);
        }
        foreach (Task other in others)
            other.GetAwaiter().GetResult();
    }

    /// <summary>
    /// Does <paramref name="work"/>(thread, piece) for every piece. Threads take runs of pieces as they come free.
    /// </summary>
    public static void Share(int threads, int pieces, Action<int, int> work)
    {
        (int next, int run) = (0, Math.Max(1, pieces / (16 * threads)));
        Run(Math.Min(threads, pieces), thread =>
        {
            for (int from; (from = Interlocked.Add(ref next, run) - run) < pieces;)
            {
                for (int piece = from; piece < Math.Min(pieces, from + run); piece++)
                    work(thread, piece);
            }
        });
    }

    private static void WaitQuietly(Task task)
    {
        try
        {
            task.Wait();
        }
        catch (AggregateException)
        {
            // Rethrown, unwrapped, once every thread has ended.
        }
    }
}
