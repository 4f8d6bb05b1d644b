using System.Globalization;
using OdeFit.Methods;
using OdeFit.Problems;

namespace OdeFit.Benchmarks;

/// <summary>The nominal values are taken away, so the search has only the bounds and the data to go by.</summary>
internal sealed class OptimaBenchmark : Benchmark
{
    private const double Near = 0.1;

    public override string Name => "optima";

    public override string Summary =>
        "SEEDS SECONDS FOLDER=BEST...: the time on one thread to come within 0.1 of a known log-likelihood.";

    public override void Run(string[] arguments)
    {
        (int seeds, double limit) = ((int)Number(arguments[0]), Number(arguments[1]));
        PrintHeader("Problem", "Seeds that reach it", "Starts, median", "Processor time, s, median");
        foreach (string[] target in arguments[2..].Select(argument => argument.Split('=')))
        {
            Case each = Case.Under([target[0]]).Single();
            Problem problem = Estimator.Bind(each.Model, each.Data, new FitOptions());
            problem = problem.With([
                .. problem.Unknowns.Select(unknown => unknown.IsFixed ? unknown : unknown with { Guess = null }),
            ]);
            var runs = Enumerable.Range(1, seeds).Select(seed => Search(problem, seed, limit, Number(target[1]) - Near)).ToList();
            PrintRow(
                each.Name,
                $"{runs.Count(run => double.IsFinite(run.Seconds))} of {seeds}",
                $"{Median(runs.Select(run => run.Starts))}",
                $"{Median(runs.Select(run => run.Seconds)):G2}"
            );
        }
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static (double Starts, double Seconds) Search(Problem problem, int seed, double limit, double wanted)
    {
        using var reached = new CancellationTokenSource();
        var options = new FitOptions
        {
            Seed = seed,
            Threads = 1,
            TimeLimit = TimeSpan.FromSeconds(limit),
        };
        using var context = new FitContext(options, new Watcher(wanted, reached), reached.Token);
        TimeSpan before = Environment.CpuUsage.TotalTime;
        IReadOnlyList<StartSummary> starts = MethodRunner.Solve(problem, context).Starts;
        int first = starts.ToList().FindIndex(start => start.LogPosterior >= wanted);
        return first < 0
            ? (double.PositiveInfinity, double.PositiveInfinity)
            : (first + 1, (Environment.CpuUsage.TotalTime - before).TotalSeconds);
    }

    private sealed class Watcher(double wanted, CancellationTokenSource reached) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            if (value.Best >= wanted)
                reached.Cancel();
        }
    }
}
