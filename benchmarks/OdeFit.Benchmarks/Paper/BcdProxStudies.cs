using OdeFit.Cli.Examples;
using OdeFit.Reports.Drawing;

namespace OdeFit.Benchmarks.Paper;

/// <summary>The paper's experiments on BCD-prox itself.</summary>
internal sealed class BcdProxStudies(Effort effort)
{
    private static readonly Example[] SmallSystems = [Example.Named("lotka-volterra"), Example.Named("fitzhugh-nagumo")];

    public Sheet ByIteration()
    {
        int[] counts = [.. ((int[])[1, 10, 100, 1000, 3000, 10_000, 30_000]).Where(count => !(count > effort.MaxIterations))];
        var sheet = new Sheet(
            "iterations", "Error by iteration",
            "Prediction error after at most so many iterations, on one data set. auto runs to its end.",
            ["system", "variance", "method", .. counts.Select(count => $"{count}")]);
        foreach (string name in (string[])["fitzhugh-nagumo", "rossler", "lorenz96"])
        {
            foreach (double variance in (double[])[0.5, 1])
            {
                var trial = new Trial(effort.Shortened(Example.Named(name)), 1, variance);
                List<Mark> marks = [];
                foreach ((string scheme, int order) in ((string, int)[])[("Euler", 1), ("three-step", 3)])
                {
                    double[] errors =
                        [.. counts.Select(count => trial.Run(new BcdProxMethod { Order = order }, count).Prediction)];
                    sheet.Add([name, variance, scheme, .. errors.Cast<object>()]);
                    marks.Add(Sheet.Curve(marks.Count, scheme, counts.Select(count => (double)count), errors));
                }
                double best = trial.Run(new AutoMethod()).Prediction;
                sheet.Add([name, variance, "auto", .. counts.Skip(1).Select(_ => ""), best]);
                marks.Add(Sheet.Curve(marks.Count, "auto", [1, counts[^1]], [best, best]));
                sheet.Plot($"{name}, variance {variance}", new AxisSpec("iteration", IsLog: true), "prediction error", marks);
            }
        }
        return sheet;
    }

    public Sheet ByLambda()
    {
        var sheet = new Sheet(
            "lambda", "The weight λ", $"Noise variance 0.5, {effort.Runs} data sets, medians.",
            "system", "λ", "prediction error", "parameters", "iterations", "converged");
        double[] lambdas = [0, 0.1, 1, 5, 10, 20, 1000];
        foreach (Example system in SmallSystems)
        {
            Trial[] trials = effort.Trials(seed => new Trial(system, seed, 0.5));
            double[] errors = [.. lambdas.Select(lambda => Row(Sheet.Number(lambda), new BcdProxMethod { Lambda = lambda }))];
            double best = Row("auto", new AutoMethod());
            sheet.Plot(system.Name, new AxisSpec("λ"), "prediction error",
                [Sheet.Curve(0, "bcd-prox", lambdas[..^1], errors[..^1]), Sheet.Curve(1, "auto", [0, 20], [best, best])]);

            double Row(string label, FitMethod method)
            {
                Score[] scores = effort.Run(trials, method);
                IEnumerable<string> values = scores[0].Parameters.Keys.Select(
                    name => $"{name} = {Sheet.Number(scores.Median(each => each.Parameters[name]))}");
                sheet.Add(
                    system.Name, label, scores.Median(each => each.Prediction),
                    string.Join(", ", values), Math.Round(scores.Median(each => each.Iterations)),
                    scores.Count(each => each.HasConverged));
                return scores.Median(each => each.Prediction);
            }
        }
        return sheet;
    }

    public Sheet ByNoise()
    {
        double[] variances = [0.1, 0.5, 1, 1.5, 2];
        var sheet = new Sheet(
            "noise", "Kinds and sizes of noise",
            $"Median prediction error (and parameter error) by noise variance, {effort.Runs} data sets.",
            ["system", "noise", "method", .. variances.Select(Sheet.Number)]);
        foreach (Example system in (Example[])[.. SmallSystems, Example.Named("rossler")])
        {
            List<Mark> marks = [];
            foreach (NoiseShape shape in (NoiseShape[])[NoiseShape.Normal, NoiseShape.Laplace])
            {
                Trial[][] trials =
                    [.. variances.Select(variance => effort.Trials(seed => new Trial(system, seed, variance, shape: shape)))];
                foreach (FitMethod method in (FitMethod[])[new BcdProxMethod(), new AutoMethod()])
                {
                    Score[][] scores = [.. trials.Select(each => effort.Run(each, method))];
                    double[] errors = [.. scores.Select(runs => runs.Median(each => each.Prediction))];
                    sheet.Add([system.Name, shape, method.Name,
                        .. errors.Zip(scores, (error, runs) =>
                            $"{Sheet.Number(error)} ({Sheet.Number(runs.Median(each => each.ParameterError))})")]);
                    marks.Add(Sheet.Curve(marks.Count, $"{method.Name}, {shape}", variances, errors));
                }
            }
            sheet.Plot(system.Name, new AxisSpec("noise variance"), "prediction error", marks);
        }
        return sheet;
    }
}
