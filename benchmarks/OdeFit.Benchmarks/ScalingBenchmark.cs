using System.Diagnostics;
using System.Globalization;
using OdeFit.Cli.Examples;

namespace OdeFit.Benchmarks;

/// <summary>Each measurement runs in a process of its own, so that its peak memory is its own.</summary>
internal sealed class ScalingBenchmark : Benchmark
{
    // BCD-prox's first iterations take more passes than the rest, so they are timed apart and left out.
    private const int FirstIterations = 8;

    public override string Name => "scaling";

    public override string Summary => "Time and memory against the number of samples, states and threads.";

    public override void Run(string[] arguments)
    {
        if (arguments is [var method, var samples, var states, var threads])
        {
            Measure(method, Whole(samples), Whole(states), Whole(threads));
            return;
        }
        PrintHeader("Work", "From", "To", "Ratio of times", "Peak memory, MB");
        Compare("`auto`, FitzHugh-Nagumo, 100,000 → 1,000,000 samples", "auto 100000 2 1", "auto 1000000 2 1");
        Compare("`bcd-prox` per iteration, the same", "bcd-prox 100000 2 1", "bcd-prox 1000000 2 1");
        Compare("`bcd-prox` per iteration, Lorenz-96, 40 → 400 states", "bcd-prox 401 40 1", "bcd-prox 401 400 1");
        Compare("`auto`, 300,000 samples, two threads → one", "auto 300000 2 2", "auto 300000 2 1");
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private void Compare(string work, string from, string to)
    {
        (double[] small, double[] large) = (InChild(from), InChild(to));
        PrintRow(
            work,
            $"{small[0] * 1000:G4} ms",
            $"{large[0] * 1000:G4} ms",
            $"{large[0] / small[0]:F2}",
            $"{small[1]:F0} → {large[1]:F0}"
        );
    }

    private double[] InChild(string arguments)
    {
        using Process child = Process.Start(
            new ProcessStartInfo(Environment.ProcessPath!, $"{Name} {arguments}") { RedirectStandardOutput = true }
        )!;
        return
        [
            .. child.StandardOutput.ReadToEnd().Split(' ').Select(number => double.Parse(number, CultureInfo.InvariantCulture)),
        ];
    }

    private static void Measure(string method, int samples, int states, int threads)
    {
        Example lorenz = Example.Named("lorenz96");
        Example example =
            states == 2
                ? Example.Named("fitzhugh-nagumo")
                : lorenz with
                {
                    ModelText = lorenz.ModelText.Replace("n = 40", $"n = {states}", StringComparison.Ordinal),
                    Truth = Example.Lorenz96Truth(states),
                };
        (Model model, Dataset data) = (
            Model.Parse(example.ModelText),
            (example with { Samples = samples }).Simulate(example.NoiseVariance).ToDataset()
        );
        FitOptions Options(int? iterations) =>
            new()
            {
                Method = method == "auto" ? new AutoMethod() : new BcdProxMethod { Tolerance = 0 },
                Threads = threads,
                MaxIterations = iterations,
            };
        Dataset small = (example with { Samples = Math.Min(samples, 5000) }).Simulate(example.NoiseVariance).ToDataset();
        WarmUp(() => Estimator.Fit(model, small, Options(method == "auto" ? null : 20)));

        double Time(int? iterations) =>
            Median(
                Enumerable
                    .Range(0, 3)
                    .Select(_ =>
                    {
                        GC.Collect();
                        FitResult? fit = null;
                        double seconds = Seconds(() => fit = Estimator.Fit(model, data, Options(iterations)));
                        return iterations is not null || fit!.Status == FitStatus.Converged ? seconds : double.NaN;
                    })
            );
        int many = samples > 1000 ? 12 : 300;
        double time = method == "auto" ? Time(null) : (Time(FirstIterations + many) - Time(FirstIterations)) / many;
        Console.Write($"{time} {Process.GetCurrentProcess().PeakWorkingSet64 / 1e6}");
    }
}
