using OdeFit.Cli.Examples;

namespace OdeFit.Benchmarks.Paper;

/// <summary>The paper's comparisons of BCD-prox with other methods.</summary>
internal sealed class Comparisons(Effort effort)
{
    // BCD-prox is far from meeting its stop rule on 10,000 samples, and its own limit would take most of the whole run.
    private const int IterationsOnLongRecords = 3000;

    private static readonly Example LotkaVolterra = Example.Named("lotka-volterra");

    /// <summary>
    /// The paper's filter. Its process noise is given as a variance of 1 in the rates, which is 0.1 per unit of time at this
    /// spacing.
    /// </summary>
    private static readonly EkfMethod PapersFilter = new()
    {
        Euler = true,
        InitialVariance = 1000,
        MeasurementVariance = 0.1,
        ProcessVariance = 0.1,
        SinglePass = true,
        Unsmoothed = true,
    };

    public Sheet BadGuesses(string name, params FitMethod[] methods)
    {
        int[] variances = [1, 5, 10, 20];
        var sheet = new Sheet(
            name, "Bad guesses",
                $"Noise variance 0.5; {effort.Runs} runs for each variance of the guess, 1, 5, 10 and 20. A run is lost if its "
            + "prediction error is above 100, and silently so if it converged with no warning. "
            + "Errors, R-hat and processor seconds are medians.",
            "system", "method", "lost", "by variance", "silently", "converged", "prediction error",
            "parameter error", "intervals holding the truth",
            "R-hat (worst)", "seconds");
        foreach (Example system in (Example[])[Example.Named("fitzhugh-nagumo"), Example.Named("rossler")])
        {
            Trial[] trials = [.. variances.SelectMany(
                variance => effort.Trials(seed => new Trial(system, (100 * variance) + seed, 0.5, variance)))];
            (string Method, Score[] Scores)[] results = [.. methods.Select(method => (method.Name, effort.Run(trials, method)))];
            foreach ((string method, Score[] scores) in results)
            {
                int covered = scores.Sum(each => each.Covered);
                sheet.Add(
                    system.Name, method, scores.Count(each => each.IsLost),
                    string.Join(", ", scores.Chunk(effort.Runs).Select(runs => runs.Count(each => each.IsLost))),
                    scores.Count(each => each is { IsLost: true, HasConverged: true, HasWarned: false }),
                    scores.Count(each => each.HasConverged),
                    scores.Median(each => each.Prediction), scores.Median(each => each.ParameterError),
                    covered == 0 ? "" : $"{covered} of {scores.Sum(each => each.Parameters.Count)}",
                    scores[0].RHat is null ? ""
                        : $"{scores.Median(each => each.RHat ?? double.NaN):F2} ({scores.Max(each => each.RHat):F2})",
                    scores.Median(each => each.Seconds));
            }
            sheet.PlotRuns(system.Name, "prediction error", results, each => each.Prediction);
        }
        return sheet;
    }

    public Sheet MeanField()
    {
        var sheet = new Sheet(
            "mean-field", "Mean-field gradient matching",
            $"Lotka-Volterra, 21 samples, {effort.Runs} data sets. Mean errors, with medians in brackets.",
            "variance", "method", "prediction error", "a", "b", "c", "d", "converged");
        foreach (double variance in (double[])[0.5, 1, 1.5])
        {
            Trial[] trials = effort.Trials(seed => new Trial(LotkaVolterra, seed, variance));
            (string Method, Score[] Scores)[] results =
                [.. ((FitMethod[])[new BcdProxMethod(), new MeanFieldMethod(), new AutoMethod()])
                    .Select(method => (method.Name, effort.Run(trials, method)))];
            foreach ((string method, Score[] scores) in results)
            {
                sheet.Add([variance, method, Both(scores, each => each.Prediction),
                    .. scores[0].Parameters.Keys.Select(
                        name => Both(scores, each => Math.Abs(each.Parameters[name] - each.Truth[name]))),
                    scores.Count(each => each.HasConverged)]);
            }
            sheet.PlotRuns($"variance {variance}", "prediction error", results, each => each.Prediction);
        }
        return sheet;

        static string Both(Score[] scores, Func<Score, double> error) =>
            $"{Sheet.Number(scores.Average(error))} ({Sheet.Number(scores.Median(error))})";
    }

    public Sheet Kalman()
    {
        var sheet = new Sheet(
            "ekf", "The extended Kalman filter",
                $"Lotka-Volterra, {effort.Runs} data sets, medians. The estimation error is the filtered states' "
            + $"squared error per time. On the long record bcd-prox stops after {IterationsOnLongRecords} iterations.",
            "samples", "variance", "method", "estimation error", "parameter error", "converged", "seconds");
        (string Label, FitMethod Method)[] methods =
            [("bcd-prox", new BcdProxMethod()), ("ekf, the paper's settings", PapersFilter),
                ("ekf", new EkfMethod()), ("auto", new AutoMethod())];
        foreach (Example system in (Example[])[LotkaVolterra with { Samples = 20 },
            effort.Shortened(LotkaVolterra with { Samples = 10_000 })])
        {
            foreach (double variance in (double[])[0.1, 1.5])
            {
                Trial[] trials = effort.Trials(seed => new Trial(system, seed, variance));
                (string Method, Score[] Scores)[] results = [.. methods.Select(each => (each.Label,
                    effort.Run(trials, each.Method, each.Method is BcdProxMethod
                        && system.Samples > 1000 ? IterationsOnLongRecords : null)))];
                foreach ((string method, Score[] scores) in results)
                {
                    sheet.Add(
                        system.Samples, variance, method, scores.Median(each => each.Estimation),
                        scores.Median(each => each.ParameterError),
                        scores.Count(each => each.HasConverged), scores.Median(each => each.Seconds));
                }
                sheet.PlotRuns(
                    $"{system.Samples} samples, variance {variance}", "estimation error", results, each => each.Estimation);
            }
        }
        return sheet;
    }
}
