using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Populations;

/// <summary>
/// A population's predictions, and its conditional weighted residuals (Hooker, Staatz and Karlsson). With G = ∂f/∂η at a
/// subject's mode η̂, its measurements have the mean f(η̂) − Gη̂ and the covariance C = GΩGᵀ + R, and CWRES = C^−½ (y − mean).
/// </summary>
internal sealed class PopulationResiduals
{
    // Of the central differences, in each effect's deviation.
    private const double Step = 0.005;

    private readonly FittedProblem _fit;
    private readonly Population _population;
    private readonly Workspace _workspace;

    public PopulationResiduals(FittedProblem fit)
    {
        (_fit, _population) = (fit, fit.Problem.Population!);
        _workspace = new Workspace(fit.Problem, fit.Options.Threads ?? Environment.ProcessorCount, CancellationToken.None);
        Typical = At(subject => _population.ToNormal(_population.Typical[subject], Point));
    }

    /// <summary>For each subject, what the typical values predict under its doses and covariates.</summary>
    public Predictions[] Typical { get; }

    private double[] Point => _fit.Solution.Point;

    /// <summary>By subject, series and measurement. NaN for a censored value, which is left out of the others' too.</summary>
    public double[][][] Weighted()
    {
        double[] steps = Array.ConvertAll(_population.Deviations, i => Point[i] > 0 ? Step * Point[i] : Step);
        Predictions[] Moved(int effect, int sign) => At(subject =>
        {
            double[] phi = _population.ToNormal(_population.Own[subject], Point);
            phi[effect] += sign * steps[effect];
            return phi;
        });
        (Predictions[] Up, Predictions[] Down)[] moved = [.. steps.Select((_, k) => (Moved(k, 1), Moved(k, -1)))];
        (double[] factor, var weighted) = (_population.Factor(Point), new double[_population.Subjects][][]);
        _workspace.Each(weighted.Length, subject => weighted[subject] = Weigh(subject, factor, (index, row, scaled) =>
        [
            .. moved.Select((pair, k) =>
                (scaled(pair.Up[subject].Values[index][row]) - scaled(pair.Down[subject].Values[index][row])) / (2 * steps[k])),
        ]));
        return weighted;
    }

    /// <summary>Student's t with two degrees of freedom or fewer has no variance, and its scale stands in.</summary>
    private static double Variance(Noise noise, double mean, double scale) => noise.Family switch
    {
        NoiseFamily.Poisson => Math.Max(mean, 1e-10),
        NoiseFamily.NegativeBinomial => Math.Max(mean, 1e-10) + (scale * scale * mean * mean),
        NoiseFamily.Laplace => 2 * scale * scale,
        NoiseFamily.Student when noise.DegreesOfFreedom is > 2 and var freedom => scale * scale * freedom / (freedom - 2),
        _ => scale * scale,
    };

    private Predictions[] At(Func<int, double[]> phi)
    {
        (double[] point, Optimum optimum) = ([.. Point], _fit.Solution.Optimum!);
        for (int subject = 0; subject < _population.Subjects; subject++)
            _population.Put(subject, phi(subject), point);
        return new NegativeLogLikelihood(_workspace)
            .Predict(point, new(Criterion.Likelihood, optimum.Tolerance, optimum.Iterate.Sizes));
    }

    private double[][] Weigh(int subject, double[] factor, Func<int, int, Func<double, double>, double[]> slopes)
    {
        (Experiment experiment, Predictions own) = (_fit.Problem.Experiments[subject], _fit.Predictions[subject]);
        (double[] eta, List<(int Series, int Row, LinearRow Linear)> rows) = (_population.Deviates(subject, Point), []);
        foreach ((int index, Series series) in experiment.Series.Index())
        {
            Func<double, double> scaled = series.Noise.IsOfLogarithm ? Math.Log : value => value;
            (var memory, LinearRow? last) = (new NoiseMemory(experiment, series), null);
            for (int row = 0; row < series.Count; row++)
            {
                (double mean, double[] slope) = (own.Values[index][row], slopes(index, row, scaled));
                var linear = new LinearRow(
                    series.Targets[row] - scaled(mean) + Dense.Dot(slope, eta), Square.TransposedTimes(factor, slope),
                    Variance(series.Noise, mean, own.Scales[index][row]));
                bool isUsable = series.IsUncensored(row)
                    && double.IsFinite(linear.Residual + linear.Variance) && linear.Variance > 0;
                LinearRow fresh = last is null ? linear : linear.Given(last, memory.GapBefore(row), own.Memories[index]);
                if (isUsable)
                    rows.Add((index, row, fresh));
                last = isUsable && own.Memories[index] > 0 ? linear : null;
            }
        }
        double[][] weighted = [.. experiment.Series.Select(series => Enumerable.Repeat(double.NaN, series.Count).ToArray())];
        foreach (((int index, int row, _), double value) in rows.Zip(LinearRow.Whiten([.. rows.Select(each => each.Linear)])))
            weighted[index][row] = value;
        return weighted;
    }
}
