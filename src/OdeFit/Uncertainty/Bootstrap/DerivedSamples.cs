using MathNet.Numerics.Statistics;
using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Uncertainty.Derived;

namespace OdeFit.Uncertainty.Bootstrap;

/// <summary>A fit's reported quantities at other points, and in its bootstrap.</summary>
/// <param name="fit">The fit.</param>
/// <param name="tolerance">The integrator's relative one; null for that of the fit's own quantities.</param>
internal sealed class DerivedSamples(FittedProblem fit, double? tolerance = null)
{
    // The samples without a value are those of one tail, so more than this share would take an end of the interval with them.
    private const double MostMissing = 0.02;

    private readonly Dictionary<int, FittedRun> _runs =
        fit.Derived.Select(each => each.Experiment).Distinct().ToDictionary(index => index, index => new FittedRun(fit, index));

    /// <summary>Gives each of them at a point, or NaN where it has no value. It serves one thread.</summary>
    public Func<double[], double[]> Evaluator(CancellationToken cancellation)
    {
        if (fit.Derived.Count == 0)
            return _ => [];
        var evaluator = new DerivedEvaluator(fit.Problem.System, cancellation);
        return point => At(point, evaluator);
    }

    private double[] At(double[] point, DerivedEvaluator evaluator)
    {
        Dictionary<int, DerivedValue[]> values =
            _runs.ToDictionary(each => each.Key, each => evaluator.Evaluate(each.Value.Settings.At(tolerance), point));
        // Where a population has no typical value, one subject's doses must not supply one.
        bool IsUndefined(FittedQuantity each) => fit.Problem.Population is not null && double.IsNaN(each.Estimate.Value);
        return [.. fit.Derived.Select(each => IsUndefined(each) ? double.NaN : values[each.Experiment][each.Index].Value)];
    }

    public Estimate Summarize(FittedQuantity quantity, double[] samples, bool isUsable)
    {
        Estimate plain = quantity.Estimate with { StandardError = null, Lower = null, Upper = null };
        if (!isUsable || double.IsNaN(plain.Value) || plain.IsFixed || plain.IsIdentifiable == false)
            return plain;
        if (IsOftenMissing(samples))
            return plain with { Reason = $"{samples.Count(double.IsNaN)} of {samples.Length} samples have no value" };
        (double[] values, FittedRun run) = (Array.FindAll(samples, double.IsFinite), _runs[quantity.Experiment]);
        // A time that every sample puts at one dose, or at the end of the record, is not thereby known.
        if (values.Min() == values.Max())
            return plain;
        DerivedValue value = new DerivedEvaluator(fit.Problem.System, CancellationToken.None)
            .Evaluate(quantity.Index, run.Settings, fit.Solution.Point, run.Unknowns);
        Bounds bounds = run.BoundsOf(quantity.Index, Math.Min(plain.Value, values.Min()));
        (double low, double high) = Percentiles.Stretch(
            Percentiles.Of(values), plain.Value, bounds, new DeltaMethod(fit, run, quantity.Index).Sample(value));
        return plain with
        {
            StandardError = values.StandardDeviation(),
            Lower = bounds.Clamp(low),
            Upper = double.IsFinite(high) ? high : null,
            Reason = null,
        };
    }

    public IEnumerable<FitWarning> Warnings(IReadOnlyDictionary<string, IReadOnlyList<double>> samples)
    {
        string[] keys =
        [
            .. fit.Derived.Where(each => !double.IsNaN(each.Estimate.Value) && IsOftenMissing(samples[each.Key]))
                .Select(each => each.Key),
        ];
        if (keys.Length > 0)
        {
            yield return new FitWarning(
                WarningCode.UndefinedQuantity, $"Over 2% of the samples have no value for {Spelling.List(keys)}, so the data "
                + "does not show that there is one. There is no interval, and the standard error's is not to be trusted.");
        }
    }

    private static bool IsOftenMissing(IReadOnlyList<double> samples) =>
        samples.Count(double.IsNaN) > MostMissing * samples.Count;
}
