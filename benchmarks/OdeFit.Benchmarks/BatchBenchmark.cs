using OdeFit.Formats;
using static System.FormattableString;

namespace OdeFit.Benchmarks;

/// <summary>How a batch's time grows with its fits and falls with its threads, with the parts and summary.csv written.</summary>
internal sealed class BatchBenchmark : Benchmark
{
    private const int Few = 1000, Many = 10_000;

    private static readonly Model Growth = Model.Parse("od' = r*od*(1 - od/K)\nparam r, K, od > 0");

    public override string Name => "batch";

    public override string Summary => "Two threads against one, and 10,000 fits against 1,000.";

    public override void Run(string[] arguments)
    {
        (Dataset few, Dataset many) = (Wells(Few), Wells(Many));
        Fit(few, threads: 2);
        // Taken in turns, so that a change in the machine's load falls on both alike.
        (double One, double Two)[] pairs = [.. Enumerable.Range(0, 3).Select(_ => (Fit(few, threads: 1), Fit(few, threads: 2)))];
        (double one, double two, double all) =
            (Median(pairs.Select(pair => pair.One)), Median(pairs.Select(pair => pair.Two)), Fit(many, threads: 2));
        PrintHeader("Fits", "Threads", "Seconds", "Ratio");
        PrintRow("1,000", "1", Invariant($"{one:F2}"), "");
        PrintRow("1,000", "2", Invariant($"{two:F2}"), Invariant($"{one / two:F2} times as fast as one thread"));
        PrintRow("10,000", "2", Invariant($"{all:F2}"), Invariant($"{all / two:F1} times as long as 1,000 fits"));
    }

    /// <summary>Growth curves as a plate reader gives them: every ten minutes for a day.</summary>
    private static Dataset Wells(int count)
    {
        double[] hours = [.. Enumerable.Range(0, 145).Select(i => i / 6.0)];
        Dataset Well(int well) => Dataset.FromColumns(hours, ("od", Growth.Simulate(hours, new SimulationOptions
        {
            Values = new Dictionary<string, double>
            {
                ["r"] = 0.4 + (0.02 * (well % 20)),
                ["K"] = 1 + (0.1 * (well % 5)),
                ["od"] = 0.02,
            },
            NoiseStandardDeviation = 0.01,
            Seed = well,
        })["od"]));
        return Dataset.FromExperiments([.. Enumerable.Range(0, count).Select(well => ($"well{well}", Well(well)))]);
    }

    private static double Fit(Dataset wells, int threads)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("odefit-");
        try
        {
            return Seconds(() =>
            {
                JobFolder.ForBatch(folder.FullName, Growth, wells, new FitOptions { Threads = threads }).Run();
                JobFolder.Merge(folder.FullName);
            });
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
