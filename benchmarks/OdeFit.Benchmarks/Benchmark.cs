using System.Diagnostics;
using System.Runtime;

namespace OdeFit.Benchmarks;

/// <summary>One study that the command line can name. Each subclass is found by reflection and prints Markdown.</summary>
internal abstract class Benchmark
{
    public abstract string Name { get; }

    public abstract string Summary { get; }

    /// <summary>The median wall time of <paramref name="repeats"/> runs, after one that warms the code up.</summary>
    public static double MedianSeconds(int repeats, Action work)
    {
        work();
        return Median(Enumerable.Range(0, repeats).Select(_ => Seconds(work)));
    }

    /// <summary>
    /// Repeats the work until the runtime has recompiled what is hot, which takes it some seconds, and returns its result.
    /// </summary>
    public static T WarmUp<T>(Func<T> work)
    {
        const int FewMethods = 20;
        T result;
        long compiled;
        do
        {
            compiled = JitInfo.GetCompiledMethodCount();
            long start = Stopwatch.GetTimestamp();
            do
                result = work();
            while (Stopwatch.GetElapsedTime(start).TotalSeconds < 1.5);
        } while (JitInfo.GetCompiledMethodCount() - compiled > FewMethods);
        return result;
    }

    public static double Seconds(Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return (sorted[sorted.Length / 2] + sorted[(sorted.Length - 1) / 2]) / 2;
    }

    public static void PrintHeader(params string[] cells)
    {
        PrintRow(cells);
        Console.WriteLine("|" + string.Concat(cells.Select(_ => "---|")));
    }

    public static void PrintRow(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");

    public abstract void Run(string[] arguments);
}
