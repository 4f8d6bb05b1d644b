using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Problems;

namespace OdeFit.Benchmarks.Reliability;

/// <summary>
/// Fits random problems with no guess, and holds each against a local fit from its truth. Each problem that goes wrong is named
/// on standard error and written to a folder of its name under <c>missed</c>.
/// </summary>
internal sealed class ReliabilityBenchmark : Benchmark
{
    // In log-likelihood: about what separates an estimate from the end of its 95% interval.
    private const double Miss = 2;
    private const double RssTolerance = 0.02;

    public override string Name => "reliability";

    public override string Summary =>
        "FIRST COUNT, or FOLDER: how often the default fit reaches the fit from the truth, on drawn problems or those "
            + "in a folder.";

    public override void Run(string[] arguments)
    {
        IEnumerable<KnownProblem> problems = arguments is [var folder]
            ? Directory.GetDirectories(folder).Order(StringComparer.Ordinal).Select(KnownProblem.Read)
            : Enumerable.Range(
                int.Parse(arguments[0], CultureInfo.InvariantCulture), int.Parse(arguments[1], CultureInfo.InvariantCulture))
                .Select(KnownProblem.Draw);
        Outcome[] outcomes = [.. problems.Select(Try)];
        PrintHeader("Family", "Problems", "Reach the optimum", "Miss it with no warning", "Wrong rss", "Not converged",
            "Processor time, s, median", "Longest");
        foreach (IGrouping<string, Outcome> family in outcomes.GroupBy(each => each.Family).Concat(outcomes.GroupBy(_ => "all")))
        {
            PrintRow(
                family.Key, $"{family.Count()}", $"{family.Count(each => !each.IsMiss)}",
                $"{family.Count(each => each.IsMiss && each.IsConfident)}", $"{family.Count(each => !each.IsRssRight)}",
                $"{family.Count(each => !each.IsConverged)}",
                $"{Median(family.Select(each => each.Seconds)):F2}", $"{family.Max(each => each.Seconds):F1}");
        }
    }

    private static Outcome Try(KnownProblem problem)
    {
        (Model model, Dataset data, TimeSpan before) =
            (Model.Parse(problem.ModelText), problem.ReadData(), Environment.CpuUsage.TotalTime);
        FitResult fit = Estimator.Fit(model, data, new FitOptions { Threads = 1 });
        double seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds;
        FitResult local =
            Estimator.Fit(model, data, new FitOptions { Threads = 1, Guess = problem.TrueValues, Method = new ShootingMethod() });
        double gap = (local.LogLikelihood ?? double.NegativeInfinity) - (fit.LogLikelihood ?? double.NegativeInfinity);
        bool isConverged = fit.Status == FitStatus.Converged;
        var outcome = new Outcome(
            problem.Family, gap > Miss, isConverged,
            isConverged && fit.Warnings.All(warning => warning.Code != WarningCode.OptimumNotRepeated),
            fit.Rss is not { } rss || Math.Abs(RssOfOneIntegration(fit) - rss) <= RssTolerance * rss, seconds);
        if (outcome.IsMiss || !outcome.IsRssRight || !isConverged)
        {
            problem.Write(Path.Combine("missed", problem.Name));
            Console.Error.WriteLine(
                $"{problem.Name}, {problem.Family}: {fit.Status} after {fit.Starts} starts and {seconds:F1} s, {gap:F1} below "
                    + "the truth's fit"
                + $"{(outcome.IsRssRight ? "" : ", wrong rss")} "
                + $"[{string.Join(' ', fit.Warnings.Select(warning => warning.Code))}]");
        }
        return outcome;
    }

    private static double RssOfOneIntegration(FitResult fit)
    {
        Experiment experiment = fit.Problem.Experiments[0];
        double[] times = [.. experiment.Times.Prepend(experiment.Protocol.Start).Distinct()];
        Trajectory curves = fit.Model.Simulate(times, new SimulationOptions
        {
            Values = fit.Parameters.Concat(fit.Experiments[0].Initial.Where(each => !each.Value.IsFixed && each.Value.Unknown >= 0
                    && fit.Problem.Unknowns[each.Value.Unknown].Role == Models.ParameterRole.InitialValue))
                .ToDictionary(each => each.Key, each => each.Value.Value),
            Outputs = [.. experiment.Series.Select(series => series.Observable.Name)],
        });
        int skipped = times.Length - experiment.Times.Length;
        return experiment.Series.Sum(series => series.TimeIndices.Select((at, row) =>
        {
            double value = curves[series.Observable.Name][skipped + at];
            return Math.Pow((series.Noise.IsOfLogarithm ? Math.Log(value) : value) - series.Targets[row], 2);
        }).Sum());
    }

    private sealed record Outcome(
        string Family, bool IsMiss, bool IsConverged, bool IsConfident, bool IsRssRight, double Seconds);
}
