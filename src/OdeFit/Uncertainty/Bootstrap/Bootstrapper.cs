using MathNet.Numerics.Statistics;
using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Uncertainty.Bootstrap;

/// <summary>
/// The parametric bootstrap. A piece is one sample's fitted point and then its reported quantities, or is empty if that fit did
/// not converge.
/// </summary>
internal sealed class Bootstrapper : IDivisible<double[]>
{
    private const int MinSamples = 20, EnoughSamples = 200;

    // Keeps the samples' random streams apart from those of starts and simulations with the same seed.
    private const long FirstStream = 1L << 40;

    private readonly FittedProblem _fit;
    private readonly Optimum _optimum;
    private readonly Covariance _covariance;
    private readonly Resampler _resampler;
    private readonly DerivedSamples _derived;
    private readonly int _seed;

    public Bootstrapper(FittedProblem fit, BootstrapOptions options)
    {
        OptionChecks.Require(
            options.Samples is >= MinSamples and <= 1_000_000, Setting.Samples, options.Samples, "from 20 to 1000000");
        (_optimum, _covariance) = fit.RequireOptimum("A bootstrap");
        (_fit, _seed, Count) = (fit, options.Seed, options.Samples);
        (_resampler, _derived) = (new Resampler(fit, _covariance), new DerivedSamples(fit));
    }

    public string Step => "sample";

    public int Count { get; }

    private Problem Problem => _fit.Problem;

    public double[] Run(int index, int threads, CancellationToken cancellation)
    {
        return _resampler.Draw(new RandomStream(_seed, FirstStream + index)) is var (sample, start)
            && new Refitter(new Workspace(sample, threads, cancellation), _fit).From(start)
            is { Termination: Termination.Optimal } found
            ? [.. found.Point, .. _fit.Derived.Count == 0 ? [] : _derived.Evaluator(cancellation)(WithScalesUndone(found.Point))]
            : [];
    }

    public BootstrapResult Join(IEnumerable<double[]> pieces)
    {
        double[][] points = [.. pieces.Where(point => point.Length > 0)];
        var estimates = new OrderedDictionary<string, Estimate>();
        var samples = new OrderedDictionary<string, IReadOnlyList<double>>();
        foreach ((int i, Unknown unknown) in Problem.Unknowns.Index()
            .Where(each => each.Item is { IsFixed: false, Role: not ParameterRole.NoiseScale }
                && !Problem.IsIndividual(each.Index)))
        {
            double[] values = Array.ConvertAll(points, point => point[i]);
            (estimates[unknown.Key], samples[unknown.Key]) = (Summarize(i, values, IsUsable(points.Length)), values);
        }
        var derived = new OrderedDictionary<string, Estimate>();
        foreach ((int k, string key) in _fit.Derived.Select(each => each.Key).Index())
        {
            double[] values = Array.ConvertAll(points, point => point[Problem.Unknowns.Count + k]);
            (derived[key], samples[key]) = (_derived.Summarize(_fit.Derived[k], values, IsUsable(points.Length)), values);
        }
        return new BootstrapResult
        {
            Parameters = estimates,
            Derived = derived,
            Draws = samples,
            Failures = Count - points.Length,
            Warnings = [.. Warnings(points.Length), .. _derived.Warnings(samples)],
        };
    }

    private bool IsUsable(int converged) => 2 * converged >= Count;

    private Estimate Summarize(int index, double[] values, bool isUsable)
    {
        (double value, Bounds bounds) = (_optimum.Point[index], Problem.Unknowns[index].Bounds);
        // A refit leaves such an unknown where it began, which would pass for precision.
        bool isIdentifiable = _covariance.Statuses[index] != EstimateStatus.Unidentifiable;
        if (!isUsable || !isIdentifiable)
            return new Estimate(value) { IsIdentifiable = isIdentifiable };
        (double low, double high) = Percentiles.Of(values);
        (low, high) = IsScale(index) && low > (Problem.Population is null ? 0 : value / 5)
            ? (Undone(index, high), Undone(index, low))
            : Percentiles.Stretch((low, high), value, bounds, SmallSample.Of(Problem, _covariance, index));
        return new Estimate(value)
        {
            StandardError = values.StandardDeviation(),
            Lower = bounds.Clamp(low),
            Upper = bounds.Clamp(high) is var upper && double.IsFinite(upper) ? upper : null,
            IsIdentifiable = true,
        };
    }

    /// <summary>A scale's estimate is too small by a factor whose distribution the samples show. This undoes one such.</summary>
    private double Undone(int scale, double sample)
    {
        double inflation = Problem.Memories.Contains(scale) || Problem.Population is not null ? 1
            : SmallSample.OfNoise(Problem, _covariance, [scale]).Inflation;
        return _optimum.Point[scale] * (_resampler.Point[scale] * Math.Sqrt(inflation)) / sample;
    }

    /// <summary>Whether it is a noise's scale or its memory, or a random effect's deviation.</summary>
    private bool IsScale(int index) =>
        IsContinuousScale(index) || Problem.Population?.Deviations.Contains(index) == true
        || (Problem.Memories.Contains(index) && Problem.Unknowns[index].Bounds.IsLogScale);

    private double[] WithScalesUndone(double[] point) =>
    [
        .. point.Select((value, i) =>
            !Problem.Unknowns[i].IsFixed && value > 0 && IsScale(i) ? Undone(i, value) : value),
    ];

    private bool IsContinuousScale(int index) => Problem.IsNoiseOnly[index] && ExperimentsOf(index).Any(experiment =>
        experiment.Series
            .Any(series => series.Noise is { IsCount: false, Scale: var scale } && scale.IsVariable(VariableKind.Parameter)
            && experiment.Protocol.Parameters[scale.Variable.Index].Unknown == index));

    private IEnumerable<Experiment> ExperimentsOf(int index) => Problem.IsShared(index)
        ? Problem.Experiments
        : Problem.ExperimentsOfBlock[Problem.Pattern!.BlockOf(index)].Select(e => Problem.Experiments[e]);

    private IEnumerable<FitWarning> Warnings(int converged)
    {
        string[] With(EstimateStatus status) =>
            [.. Problem.Unknowns.Where((_, i) => _covariance.Statuses[i] == status).Select(unknown => unknown.Label)];

        if (Count - converged > 0.02 * Count)
        {
            yield return new FitWarning(
                WarningCode.SamplesFailed, $"The fits of {Count - converged} of {Count} samples did not converge, so "
                + (IsUsable(converged) ? "the intervals may be too narrow." : "there are no intervals.")
                    + $" Try {Setting.ProfileCommand}.");
        }
        if (Count < EnoughSamples)
        {
            yield return new FitWarning(
                WarningCode.FewSamples, $"With {Count} samples the intervals' ends are rough. Use {EnoughSamples} or more.");
        }
        string[] lost =
        [
            .. With(EstimateStatus.Unidentifiable),
            .. _fit.Derived.Where(each => each.Estimate.IsIdentifiable == false).Select(each => each.Key),
        ];
        if (lost.Length > 0)
        {
            yield return new FitWarning(
                WarningCode.Unidentifiable, $"The data cannot determine {Spelling.List(lost)}, so there is no interval.");
        }
        if (With(EstimateStatus.AtBound) is [_, ..] bound)
        {
            yield return new FitWarning(
                WarningCode.AtBound,
                $"A bootstrap is unreliable for a value on its bound: {Spelling.List(bound)}. Use {Setting.ProfileCommand}.");
        }
        if (_fit.Warnings.Any(warning => warning.Code == WarningCode.CorrelatedResiduals))
        {
            yield return new FitWarning(
                WarningCode.CorrelatedResiduals, "The fit's residuals are more correlated than the samples' "
                + "noise, so the intervals are too narrow. Mend the model first.");
        }
    }
}
