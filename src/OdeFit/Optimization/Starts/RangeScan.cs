using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Starts;

/// <summary>
/// Scans a frequency or an instant across its whole range, about a fit that may have missed it. At each value one Gauss-Newton
/// step in the other unknowns predicts the least squares, which is exact for an amplitude or a phase.
/// </summary>
internal sealed class RangeScan
{
    private const int Candidates = 5, MinValues = 24;

    // The operations that one unknown's scan may take: about a second.
    private const double Budget = 1.5e9;

    private readonly Workspace _workspace;
    private readonly Problem _problem;
    private readonly Iterate _at;
    private readonly NegativeLogLikelihood _likelihood;
    private readonly LikelihoodTerm[] _terms;
    private readonly EvaluationSettings _settings;
    private readonly DerivativeRequest _derivatives;

    public RangeScan(Iterate at, Workspace workspace)
    {
        (_workspace, _problem, _at, _likelihood) = (workspace, workspace.Problem, at, new NegativeLogLikelihood(workspace));
        _terms = _likelihood.NewTerms();
        _settings = new EvaluationSettings(Criterion.LeastSquares, _problem.ToleranceAt(1e-4), at.Sizes, StepBudgets.Coarse);
        // An amplitude that has vanished must count at the size that it could have.
        _derivatives = new DerivativeRequest([.. at.Point.Zip(at.Typical, (x, typical) => Math.Max(Math.Abs(x), typical))], true);
    }

    /// <summary>Starts in the most promising peaks, the best first.</summary>
    public Iterate[] Starts(ScanTarget target)
    {
        (double Quantity, double Value)[] grid = target.Grid(_at.Point, _problem.Unknowns[target.Unknown].Bounds);
        if (grid.Length == 0 || !_likelihood.Evaluate(_at.Point, _settings, _terms, _derivatives))
            return [];
        LikelihoodTerm[] affected =
            Array.FindAll(_terms, term => _problem.Columns[term.Experiment].Unknowns.Contains(target.Unknown));
        long before = _workspace.Work;
        Predict(target.Unknown, grid[grid.Length / 2].Value, affected);
        double solving = _problem.Pattern?.Operations ?? Math.Pow(_at.Point.Length, 3);
        int affordable = (int)Math.Clamp(Budget / (_workspace.Work - before + solving), MinValues, 1e6);
        double[] values = [.. Thin(grid, affordable, target, affected).Select(each => each.Value)];
        (double Cost, double[] Point)[] scan = Array.ConvertAll(values, value => Predict(target.Unknown, value, affected));
        bool IsPeak(int k) => double.IsFinite(scan[k].Cost)
            && !(k > 0 && scan[k - 1].Cost <= scan[k].Cost) && !(k + 1 < scan.Length && scan[k + 1].Cost < scan[k].Cost);
        return
        [
            .. Enumerable.Range(0, scan.Length).Where(IsPeak).OrderBy(k => scan[k].Cost).Take(Candidates)
                .Select(k => _at with { Point = scan[k].Point }),
        ];
    }

    /// <summary>
    /// Of too many instants an even selection is kept; of frequencies, those that the residuals are richest in.
    /// </summary>
    private IEnumerable<(double Quantity, double Value)> Thin(
        (double Quantity, double Value)[] grid, int count, ScanTarget target, LikelihoodTerm[] affected)
    {
        if (grid.Length <= count)
            return grid;
        if (!target.IsFrequency)
            return Enumerable.Range(0, count).Select(k => grid[(int)((k + 0.5) * grid.Length / count)]);
        double[] power = Periodogram(target, 4 * grid.Length, affected);
        return grid.OrderByDescending(each => power[(long)Math.Round(each.Quantity / target.FrequencyStep) % power.Length])
            .Take(count).OrderBy(each => each.Quantity);
    }

    /// <summary>
    /// The power of the residuals at each multiple of the frequency step, with their times rounded to even bins.
    /// </summary>
    private double[] Periodogram(ScanTarget target, int minBins, LikelihoodTerm[] affected)
    {
        Predictions[] predictions = [.. _problem.Experiments.Select(experiment => new Predictions(_problem, experiment))];
        _likelihood.Evaluate(_at.Point, _settings, affected, predictions: predictions);
        double[] power = new double[BitOperations.RoundUpToPowerOf2((uint)minBins)];
        double binsPerTime = power.Length * target.FrequencyStep / (2 * Math.PI);
        foreach (int e in affected.Select(term => term.Experiment))
        {
            Experiment experiment = _problem.Experiments[e];
            foreach ((int s, Series series) in experiment.Series.Index())
            {
                (double[] residuals, var bins) = (predictions[e].Residuals(s), new Complex[power.Length]);
                double squares = 1e-300;
                foreach ((int row, double residual) in residuals.Index())
                {
                    double place = (experiment.Times[series.TimeIndices[row]] - experiment.Protocol.Start) * binsPerTime;
                    if (double.IsFinite(residual + place))
                        (bins[(int)Math.Round(place)], squares) =
                            (bins[(int)Math.Round(place)] + residual, squares + (residual * residual));
                }
                Fourier.Forward(bins, FourierOptions.NoScaling);
                for (int k = 0; k < power.Length; k++)
                    power[k] += ((bins[k].Real * bins[k].Real) + (bins[k].Imaginary * bins[k].Imaginary)) / squares;
            }
        }
        return power;
    }

    /// <summary>The cost and the point after one undamped step from this value. Other experiments' terms still hold.</summary>
    private (double Cost, double[] Point) Predict(int unknown, double value, LikelihoodTerm[] affected)
    {
        _workspace.Cancellation.ThrowIfCancellationRequested();
        (double[] point, double[] scales) = ([.. _at.Point], _derivatives.Scales);
        point[unknown] = value;
        if (!_likelihood.Evaluate(point, _settings, affected, _derivatives))
            return (double.NaN, point);
        var equations = new NormalEquations(point.Length, _problem.Pattern);
        Priors.AddTo(equations, _problem, point, scales, _settings.Criterion);
        foreach (LikelihoodTerm term in _terms)
            equations.AddBlock(_problem.Columns[term.Experiment].Unknowns, term.Gradient, term.Curvature, term.Stride);
        double cost = _terms.Sum(term => term.Value) + Priors.Cost(_problem, point, _settings.Criterion);

        // A positive unknown is not taken so near 0 that it could not come back.
        double StepTo(int i, double end) => i == unknown || _problem.Unknowns[i].IsFixed || _problem.IsNoiseOnly[i]
            ? 0
            : Math.Clamp((end - point[i]) / scales[i], -10, 10);
        var step = new BoundedStep(
            equations,
            [.. _problem.Unknowns.Select(
                (each, i) => StepTo(i, each.Bounds.Clamp(each.Bounds.IsLogScale ? point[i] / 30 : double.MinValue)))],
            [.. _problem.Unknowns.Select((each, i) => StepTo(i, each.Bounds.Upper))]);
        cost -= step.Solve(1e-6 * cost / (_problem.Pattern?.Blocks.Length ?? 1));
        return (cost, [.. point.Select(
            (x, i) => step.Step[i] == 0 ? x : _problem.Unknowns[i].Bounds.Clamp(x + (step.Step[i] * scales[i])))]);
    }
}
