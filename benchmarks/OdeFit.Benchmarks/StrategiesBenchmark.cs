using System.Globalization;
using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Benchmarks;

internal sealed class StrategiesBenchmark : Benchmark
{
    // The starts are left rough, so a hit is judged more loosely than a tie.
    private const double Hit = 0.5;

    public override string Name => "strategies";

    public override string Summary =>
        "STARTS FOLDER...: the per cent of each strategy's starts that reach the best value, and ms a start.";

    public override void Run(string[] arguments)
    {
        int starts = int.Parse(arguments[0], CultureInfo.InvariantCulture);
        Strategy[] strategies = [.. Enum.GetValues<Strategy>().Where(strategy => strategy != Strategy.Perturbation)];
        PrintHeader(["Problem", .. strategies.Select(strategy => $"{strategy}")]);
        foreach (Case each in Case.Under(arguments[1..]))
        {
            var options = new FitOptions();
            Problem problem = Estimator.Bind(each.Model, each.Data, options);
            var runner = new Strategies(problem, options);
            (StartResult Attempt, double Seconds)[][] runs =
            [
                .. strategies.Select(strategy =>
                    Enumerable.Range(2, starts).Select(index => Timed(runner, problem, strategy, index)).ToArray()
                ),
            ];
            Optimum lowest = runs.SelectMany(row => row)
                .Select(run => run.Attempt.Optimum)
                .MinBy(found => found.Cost is var cost and > double.MinValue ? cost : double.MaxValue)!;
            double best = runner.PolisherFor(new Workspace(problem, 1, CancellationToken.None)).Polish(lowest).Cost;
            PrintRow([
                each.Name,
                .. runs.Zip(strategies, (row, strategy) =>
                    row[0].Attempt.Strategy != strategy
                        ? "n/a"
                        : $"{100.0 * row.Count(run => run.Attempt.Optimum.Cost < best + Hit) / starts:F0} "
                            + $"({row.Average(run => run.Seconds) * 1000:F1})"
                ),
            ]);
        }
    }

    private static (StartResult, double) Timed(Strategies runner, Problem problem, Strategy strategy, int index)
    {
        TimeSpan before = Environment.CpuUsage.TotalTime;
        StartResult attempt = runner.Run(index, strategy, null, new Workspace(problem, 1, CancellationToken.None));
        return (attempt, (Environment.CpuUsage.TotalTime - before).TotalSeconds);
    }
}
