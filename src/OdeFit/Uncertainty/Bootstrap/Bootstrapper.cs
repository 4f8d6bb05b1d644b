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
/// The parametric bootstrap. A piece is one sample's fitted point, which is empty if that fit did not converge.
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
    private readonly int _seed;

    public Bootstrapper(FittedProblem fit, BootstrapOptions options)
    {
        OptionChecks.Require(
            options.Samples is >= MinSamples and <= 1_000_000, Setting.Samples, options.Samples, "from 20 to 1000000");
        (_optimum, _covariance) = fit.RequireOptimum("A bootstrap");
        (_fit, _seed, Count) = (fit, options.Seed, options.Samples);
        _resampler = new Resampler(fit, _covariance);
    }

    public string Step => "sample";

    public int Count { get; }

    private Problem Problem => _fit.Problem;

    public double[] Run(int index, int threads, CancellationToken cancellation)
    {
        var workspace = new Workspace(_resampler.Draw(new RandomStream(_seed, FirstStream + index)), threads, cancellation);
        return new Refitter(workspace, _fit).From(_optimum) is { Termination: Termination.Optimal } found ? found.Point : [];
    }

    public BootstrapResult Join(IEnumerable<double[]> pieces)
    {
        double[][] points = [.. pieces.Where(point => point.Length > 0)];
        var estimates = new OrderedDictionary<string, Estimate>();
        var samples = new OrderedDictionary<string, IReadOnlyList<double>>();
        foreach ((int i, Unknown unknown) in Problem.Unknowns.Index()
            .Where(each => each.Item is { IsFixed: false, Role: not ParameterRole.NoiseScale }))
        {
            double[] values = Array.ConvertAll(points, point => point[i]);
            (estimates[unknown.Key], samples[unknown.Key]) = (Summarize(i, values, IsUsable(points.Length)), values);
        }
        return new BootstrapResult
        {
            Parameters = estimates,
            Draws = samples,
            Failures = Count - points.Length,
            Warnings = [.. Warnings(points.Length)],
        };
    }

    private bool IsUsable(int converged) => 2 * converged >= Count;

    /// <summary>
    /// The 2.5% and 97.5% points, moved away from the estimate by t/z, as Student's interval is wider than the normal one.
    /// </summary>
    private Estimate Summarize(int index, double[] values, bool isUsable)
    {
        (double value, Bounds bounds) = (_optimum.Point[index], Problem.Unknowns[index].Bounds);
        // A refit leaves such an unknown where it began, which would pass for precision.
        bool isIdentifiable = _covariance.Statuses[index] != EstimateStatus.Unidentifiable;
        if (!isUsable || !isIdentifiable)
            return new Estimate(value) { IsIdentifiable = isIdentifiable };
        double low = values.QuantileCustom(Confidence.LowerProbability, QuantileDefinition.R6);
        double high = values.QuantileCustom(Confidence.UpperProbability, QuantileDefinition.R6);
        double stretch = SmallSample.Of(Problem, _covariance, index).Quantile / Confidence.NormalQuantile;
        double drawnScale = value * Math.Sqrt(SmallSample.OfNoise(Problem, _covariance, [index]).Inflation);
        double Stretched(double end) =>
            bounds.IsLogScale ? value * Math.Pow(end / value, stretch) : value + (stretch * (end - value));

        // A scale's estimate is too small by a factor whose distribution the samples show, so its interval undoes that factor.
        (low, high) = IsContinuousScale(index) && low > 0
            ? (value * drawnScale / high, value * drawnScale / low)
            : (Stretched(low), Stretched(high));
        return new Estimate(value)
        {
            StandardError = values.StandardDeviation(),
            Lower = bounds.Clamp(low),
            Upper = bounds.Clamp(high) is var upper && double.IsFinite(upper) ? upper : null,
            IsIdentifiable = true,
        };
    }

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
        if (With(EstimateStatus.Unidentifiable) is [_, ..] lost)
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
                WarningCode.CorrelatedResiduals, "The fit's residuals are correlated, but the samples' noise is "
                + "independent, so the intervals are too narrow. Mend the model first.");
        }
    }
}
