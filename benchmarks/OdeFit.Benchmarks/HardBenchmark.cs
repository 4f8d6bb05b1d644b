using System.Globalization;
using OdeFit.Tests.Auto;

namespace OdeFit.Benchmarks;

internal sealed class HardBenchmark : Benchmark
{
    public override string Name => "hard";

    public override string Summary =>
        "SEEDS [NAME...]: how often the default fit matches one started at the truth, on the tests' hard problems.";

    public override void Run(string[] arguments)
    {
        int seeds = int.Parse(arguments[0], CultureInfo.InvariantCulture);
        PrintHeader("Problem", "Solved", "Wrong with no warning", "Starts", "At best", "Processor time, s");
        foreach (
            HardProblem problem in HardProblem.All.Where(each => arguments.Length == 1 || arguments[1..].Any(each.Name.Contains))
        )
        {
            var runs = Enumerable
                .Range(1, seeds)
                .Select(seed =>
                {
                    Dataset data = problem.Data(seed);
                    (double reference, TimeSpan before) = (problem.Reference(data), Environment.CpuUsage.TotalTime);
                    FitResult fit = Estimator.Fit(problem.Model, data, new FitOptions { Seed = seed });
                    bool isSolved = fit.Status == FitStatus.Converged && fit.LogLikelihood > reference - 0.02;
                    return (Fit: fit, IsSolved: isSolved, Seconds: (Environment.CpuUsage.TotalTime - before).TotalSeconds);
                })
                .ToList();
            PrintRow(
                problem.Name,
                $"{runs.Count(run => run.IsSolved)} of {seeds}",
                $"{runs.Count(run => !run.IsSolved && run.Fit is { Status: FitStatus.Converged, Warnings: [] })}",
                $"{Median(runs.Select(run => (double)run.Fit.Starts!))}",
                $"{Median(runs.Select(run => (double)run.Fit.StartsAtBest!))}",
                $"{Median(runs.Select(run => run.Seconds)):F2}"
            );
        }
    }
}
