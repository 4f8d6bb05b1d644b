using System.Diagnostics;

namespace OdeFit.Benchmarks;

internal sealed class CasesBenchmark : Benchmark
{
    public override string Name => "cases";

    public override string Summary => "FOLDER...: the time of the default fit of each problem, first and once warm.";

    public override void Run(string[] arguments)
    {
        PrintHeader("Problem", "Status", "Starts at best", "Log-likelihood", "First, s", "Warm, s");
        foreach (Case problem in Case.Under(arguments))
        {
            long started = Stopwatch.GetTimestamp();
            FitResult fit = Estimator.Fit(problem.Model, problem.Data);
            double first = Stopwatch.GetElapsedTime(started).TotalSeconds;
            string warm = first > 3 ? "" : $"{MedianSeconds(3, () => Estimator.Fit(problem.Model, problem.Data)):F3}";
            PrintRow(
                problem.Name,
                $"{fit.Status}",
                $"{fit.StartsAtBest} of {fit.Starts}",
                $"{fit.LogLikelihood:F3}",
                $"{first:F2}",
                warm
            );
        }
    }
}
