using System.Collections.Concurrent;
using OdeFit.Cli.Examples;
using OdeFit.Numerics;

namespace OdeFit.Benchmarks.Paper;

/// <summary>One seeded set of noisy data and one guess, which every method gets alike.</summary>
internal sealed class Trial
{
    private static readonly ConcurrentDictionary<string, Model> Models = [];

    private readonly Model _model;
    private readonly Trajectory _clean;
    private readonly Dataset _data;
    private readonly Dictionary<string, double> _guess;

    /// <param name="system">The model, its truth and its times.</param>
    /// <param name="seed">For the noise and the guess.</param>
    /// <param name="variance">Of the noise.</param>
    /// <param name="guessVariance">Of the normal error in each parameter's guess.</param>
    /// <param name="shape">Of the noise.</param>
    public Trial(Example system, int seed, double variance, double guessVariance = 1, NoiseShape shape = NoiseShape.Normal)
    {
        (System, _model) = (system, Models.GetOrAdd(system.ModelText, text => Model.Parse(text)));
        (_clean, _data) = (system.Simulate(0), system.Simulate(variance, seed, shape).ToDataset());
        var random = new RandomStream(seed, 1_000_003);
        _guess = _model.Parameters.ToDictionary(
            name => name, name => system.Truth[name] + (Math.Sqrt(guessVariance) * random.Normal()));
    }

    private Example System { get; }

    public Score Run(FitMethod method, int? iterations = null)
    {
        TimeSpan before = Environment.CpuUsage.TotalTime;
        FitResult fit = Estimator.Fit(
            _model, _data, new FitOptions { Method = method, Guess = _guess, Threads = 1, MaxIterations = iterations });
        return new Score(
            Squares(fit.Experiments[0].Predicted), Squares(fit.Experiments[0].States) / System.Samples,
            new(fit.Parameters.OrderBy(each => each.Key, StringComparer.Ordinal)
                .Select(each => KeyValuePair.Create(each.Key, each.Value.Value))),
            System.Truth, fit.Status == FitStatus.Converged, fit.Warnings.Count > 0,
                fit.Iterations, (Environment.CpuUsage.TotalTime - before).TotalSeconds)
        {
            RHat = fit.Solution.Diagnostics.GetValueOrDefault("rhat")?.Where(
                (value, i) => !fit.Problem.IsNoiseOnly[i] && !double.IsNaN(value)).Max(),
            Covered = fit.Parameters.Count(
                each => each.Value.Lower <= System.Truth[each.Key] && System.Truth[each.Key] <= each.Value.Upper),
        };
    }

    private double Squares(Trajectory states) =>
        _clean.Names.Sum(name => _clean[name].Zip(states[name], (truth, value) => (truth - value) * (truth - value))
            .Sum()) is var sum && double.IsNaN(sum)
            ? double.PositiveInfinity
            : sum;
}

/// <summary>How one fit did.</summary>
/// <param name="Prediction">The sum of squared errors of the model run from the fitted start; ∞ if it overflows.</param>
/// <param name="Estimation">The same for the filtered states, divided by the number of times.</param>
/// <param name="Parameters">The estimates, in order of name.</param>
/// <param name="Truth">What they should be.</param>
/// <param name="HasConverged">By the method's own account.</param>
/// <param name="HasWarned">Whether there was any warning.</param>
/// <param name="Iterations">As the method counts them.</param>
/// <param name="Seconds">Of processor time.</param>
internal sealed record Score(
    double Prediction, double Estimation, OrderedDictionary<string, double> Parameters, IReadOnlyDictionary<string, double> Truth,
    bool HasConverged, bool HasWarned, int Iterations, double Seconds)
{
    /// <summary>The largest of a sampler's, over parameters and initial values.</summary>
    public double? RHat { get; init; }

    /// <summary>How many parameters have an interval that holds the truth.</summary>
    public int Covered { get; init; }

    /// <summary>The paper's test of a failed run.</summary>
    public bool IsLost => Prediction > 100;

    /// <summary>The mean over the parameters of the absolute error.</summary>
    public double ParameterError => Parameters.Average(each => Math.Abs(each.Value - Truth[each.Key]));
}
