using OdeFit.Cli.Examples;

namespace OdeFit.Benchmarks.Paper;

/// <summary>The paper's sizes, or a fraction of them that only shows that everything still runs.</summary>
internal sealed record Effort(bool IsQuick)
{
    public int Runs => IsQuick ? 1 : 10;

    public int? MaxIterations => IsQuick ? 100 : null;

    public Example Shortened(Example system) => IsQuick ? system with { Samples = 100 } : system;

    public Trial[] Trials(Func<int, Trial> ofSeed) => [.. Enumerable.Range(1, Runs).Select(ofSeed)];

    public Score[] Run(Trial[] trials, FitMethod method, int? iterations = null) =>
        [.. trials.Select(trial => trial.Run(method, MaxIterations ?? iterations))];
}

internal static class Scores
{
    public static double Median(this Score[] scores, Func<Score, double> figure) => Benchmark.Median(scores.Select(figure));
}
