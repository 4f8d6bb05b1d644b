using System.Text.Json;
using System.Text.RegularExpressions;
using OdeFit.Diagnostics;
using OdeFit.Formats;

namespace OdeFit.Benchmarks;

/// <summary>
/// How often discovery finds exactly the true terms, on one thread, in the folder that peers/discovery_problems.py wrote. With
/// PySINDy, the two take turns on each problem, so that a change in the machine's speed meets both.
/// </summary>
internal sealed class DiscoveryBenchmark : Benchmark
{
    private const double HighWeight = 0.9;

    public override string Name => "discovery";

    public override string Summary => "FOLDER [PATTERN [PYTHON SINDY.PY]]: exact recovery of equations, beside PySINDy.";

    public override void Run(string[] arguments)
    {
        string folder = arguments[0], pattern = arguments.ElementAtOrDefault(1) ?? ".";
        Problem[] problems = Array.FindAll(
            JsonSerializer.Deserialize<Problem[]>(File.ReadAllText(Path.Combine(folder, "problems.json")),
                JsonSerializerOptions.Web)!,
            each => Regex.IsMatch(each.File, pattern));
        WarmUp(() => Solve(folder, problems[0]));
        using Partner? peer = arguments.Length > 3 ? new Partner(arguments[2], [arguments[3], folder, pattern]) : null;
        (Outcome Ours, Sindy? Theirs)[] all = [.. problems.Select(each => (Solve(folder, each), peer?.Take<Sindy>()))];

        PrintHeader(
            "Level", "Problems", "Exact, %", "Weight ≥ 0.9", "of them wrong", "and with no warning", "No candidate fits",
            "Not told apart", "Scarce", "Mean s", "Most s");
        foreach (IGrouping<string, Outcome> level in all.Select(each => each.Ours).GroupBy(each => each.Problem.Level))
        {
            Outcome[] sure = [.. level.Where(each => each.Weight >= HighWeight)];
            string Warned(string code) => $"{level.Count(each => each.Codes.Contains(code))}";
            PrintRow(
                level.Key, $"{level.Count()}", Share(level, each => each.IsExact), $"{sure.Length}",
                $"{sure.Count(each => !each.IsExact)}", $"{sure.Count(each => !each.IsExact && each.Codes.Length == 0)}",
                Warned(WarningCode.NoCandidateFits), Warned(WarningCode.IndistinguishableTerms), Warned(WarningCode.ScarceData),
                $"{level.Average(each => each.Seconds):F3}", $"{level.Max(each => each.Seconds):F2}");
        }
        if (peer is not null)
            Compare(all!);
    }

    private static string Share<T>(IEnumerable<T> all, Func<T, bool> test) =>
        $"{100 * all.Average(each => test(each) ? 1.0 : 0):F1}";

    private static void Compare((Outcome Ours, Sindy Theirs)[] all)
    {
        Console.WriteLine();
        PrintHeader("Level", "OdeFit", "PySINDy, defaults", "Weak form, best threshold", "OdeFit, s", "One weak fit, s", "Ratio");
        foreach (var level in all.GroupBy(each => each.Ours.Problem.Level).Concat(all.GroupBy(_ => "all")))
        {
            (double ours, double theirs) = (level.Average(each => each.Ours.Seconds), level.Average(each => each.Theirs.Seconds));
            PrintRow(
                level.Key, Share(level, each => each.Ours.IsExact), Share(level, each => each.Theirs.AtDefaults),
                Share(level, each => each.Theirs.AtBest), $"{ours:F3}", $"{theirs:F3}", $"{ours / theirs:F2}");
        }
    }

    /// <summary>Each that is wrong or has a warning is listed on standard error.</summary>
    private static Outcome Solve(string folder, Problem problem)
    {
        Dataset data = DataFile.Read(Path.Combine(folder, problem.File));
        TimeSpan before = Environment.CpuUsage.TotalTime;
        DiscoveryResult result =
            Discovery.Run(data, new DiscoveryOptions { Degree = problem.Degree, Terms = problem.Terms, Threads = 1 });
        double seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds;
        string[] found = [.. result.Candidates[0].Equations.SelectMany(state =>
            state.Value.Keys.Select(term => $"{state.Key}:{Spelt(term)}"))];
        string[] errors = [.. found.Except(problem.Truth).Select(term => "+" + term),
            .. problem.Truth.Except(found).Select(term => "-" + term)];
        var outcome = new Outcome(
            problem, errors.Length == 0, result.Candidates[0].Weight, [.. result.Warnings.Select(each => each.Code)], seconds);
        if (!outcome.IsExact || outcome.Codes.Any(code => code != WarningCode.ScarceData) || result.Status != FitStatus.Converged)
        {
            Console.Error.WriteLine($"{problem.File} {result.Status} {outcome.Weight:F2} {result.StartsAtBest}/{result.Starts} "
                + $"{seconds:F2}s [{string.Join(' ', errors)}] {string.Join(' ', outcome.Codes)} "
                + result.Warnings.FirstOrDefault(each => each.Code == WarningCode.NoCandidateFits)?.Message.Split(". ")[1]);
        }
        return outcome;
    }

    /// <summary>x^2*y as x*x*y, with the factors in order.</summary>
    private static string Spelt(string term) => string.Join('*', term.Split('*')
        .SelectMany(factor => factor.Split('^') is [var name, [var power]] ? Enumerable.Repeat(name, power - '0') : [factor])
        .Order(StringComparer.Ordinal));

    private sealed record Problem(string Level, string File, int Degree, string[] Terms, string[] Truth);

    private sealed record Outcome(Problem Problem, bool IsExact, double Weight, string[] Codes, double Seconds);

    private sealed record Sindy(bool AtDefaults, bool AtBest, double Seconds);
}
