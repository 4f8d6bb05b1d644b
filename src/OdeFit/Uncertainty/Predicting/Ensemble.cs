using MathNet.Numerics.Statistics;
using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Uncertainty.Bootstrap;
using OdeFit.Uncertainty.Derived;
using OdeFit.Uncertainty.Populations;

namespace OdeFit.Uncertainty.Predicting;

/// <summary>
/// Runs a scenario many times, for new subjects or a posterior's draws or both, and gives the runs' median and the range of 95%
/// of them. Each has a random stream of its own, so every arm has the same members, on any number of threads.
/// </summary>
/// <param name="fit">The fit.</param>
/// <param name="scenario">What to run. For new subjects, the typical one.</param>
/// <param name="points">The values of the unknowns for each member.</param>
/// <param name="seed">Of the subjects and the noise.</param>
/// <param name="threads">The most to use; null for one on each processor.</param>
/// <param name="cancellation">Ends the runs with <see cref="OperationCanceledException"/>.</param>
internal sealed class Ensemble(
    FittedProblem fit, Scenario scenario, double[][] points, int seed, int? threads, CancellationToken cancellation)
{
    // Those without a value are likely one tail, so more than this share would take an end of the range with them.
    private const double MostMissing = 0.01;

    private const double QuantityTolerance = 1e-8;

    private readonly int _count = points.Length, _threads = Math.Clamp(threads ?? Environment.ProcessorCount, 1, points.Length);

    /// <summary>Whether each member is a new subject, with effects of its own.</summary>
    public bool DrawsSubjects { get; init; }

    private string Members => DrawsSubjects ? "new subjects" : "draws";

    /// <summary>In place of a confidence band is the range of the true curves. The prediction band adds the noise.</summary>
    public PredictedBands Curves(double[] asked, (double? Relative, double? Absolute) tolerance)
    {
        Observable[] outputs = scenario.Outputs;
        if (2.0 * _count * outputs.Length * asked.Length > Limits.SimulatedValues)
        {
            throw new OdeFitException($"That is more than {Limits.SimulatedValues} values, which is the limit. "
                + $"Ask for fewer times or outputs{(DrawsSubjects ? $", or lower {Setting.Samples}" : "")}.");
        }
        double[] times = Increments.Lead(scenario.Experiment, outputs, asked) is { } lead ? [lead, .. asked] : asked;
        Tolerance usual = fit.Solution.Optimum?.Tolerance ?? new Tolerance(1e-9);
        usual = new Tolerance(tolerance.Relative ?? usual.Relative, tolerance.Absolute ?? usual.Absolute, usual.Floor);
        (var curves, var measured, var simulators) = (new double[_count][][], new double[_count][][], new Simulator?[_threads]);
        Each((thread, member, protocol, random) =>
        {
            Simulator simulator = simulators[thread] ??=
                new Simulator(CompiledSystem.Of(scenario.System)) { Tolerance = usual, Cancellation = cancellation };
            double[][] scales = [.. outputs.Select(_ => new double[times.Length])];
            var recorder = new OutputRecorder(simulator.Rhs, protocol, times, outputs)
            {
                Details = (output, time, _, scale, _) => scales[output][time] = scale,
            };
            Simulation.Run(simulator, protocol, points[member], null, times, recorder);
            curves[member] = recorder.Values;
            // A draw has the same noise at every time, which keeps the edges of the band smooth.
            RandomStream Noise() => DrawsSubjects ? random : new RandomStream(seed, member);
            measured[member] = [.. outputs.Select((output, k) => !scenario.IsMeasured(k) ? [] : recorder.Values[k]
                .Zip(scales[k], (value, scale) => double.IsFinite(value + scale) && scale >= 0
                    ? NoiseDraws.Measurement(output.Noise, value, scale, Noise())
                    : double.NaN).ToArray())];
        });

        double[][][] parts = [.. Enumerable.Range(0, 5).Select(_ => Array.ConvertAll(outputs, _ => new double[asked.Length]))];
        for (int k = 0; k < outputs.Length; k++)
        {
            for (int i = 0, at = times.Length - asked.Length; i < asked.Length; i++, at++)
            {
                (parts[0][k][i], parts[1][k][i], parts[2][k][i]) = Spread(curves.Select(each => each[k][at]));
                (_, double lower, double upper) = Spread(scenario.IsMeasured(k) ? measured.Select(each => each[k][at]) : []);
                (parts[3][k][i], parts[4][k][i]) = (Math.Min(lower, parts[1][k][i]), Math.Max(upper, parts[2][k][i]));
                if (outputs[k].Noise.IsCount && !DrawsSubjects)
                    (parts[3][k][i], parts[4][k][i]) = (Math.Floor(parts[3][k][i]), Math.Ceiling(parts[4][k][i]));
            }
        }
        int failed = curves.Count(each => each.Any(values => values.Any(value => !double.IsFinite(value))));
        return new PredictedBands(
            [.. outputs.Select(output => output.Name)], parts, IsComplete: failed <= MostMissing * _count,
            failed == 0 ? [] : [new FitWarning(WarningCode.IntegrationFailed,
                $"{failed} of {_count} {Members} have no value at some times, and are left out there. "
                + "Where that is over 1% of them, there is no median or range.")]);
    }

    /// <summary>The reported quantities' medians and ranges, over a record that ends at this time.</summary>
    public OrderedDictionary<string, Estimate> Quantities(double end, List<FitWarning> warnings)
    {
        // A peak takes several runs, so they are spared the accuracy that only gradients need, and are told the states' sizes.
        RunSettings settings = new FittedRun(fit, scenario, end).Settings.At(QuantityTolerance);
        var typical = new Simulator(CompiledSystem.Of(scenario.System)) { Tolerance = settings.Tolerance };
        var recorder = new OutputRecorder(typical.Rhs, scenario.Protocol, [end], []);
        if (Simulation.Run(typical, scenario.Protocol, fit.Solution.Point, null, [end], recorder) is null)
            settings = settings with { Sizes = Array.ConvertAll(typical.Peaks.ToArray(), peak => Math.Max(peak, 1e-30)) };
        (var values, var evaluators) = (new DerivedValue[_count][], new DerivedEvaluator?[_threads]);
        Each((thread, member, protocol, _) => values[member] = (evaluators[thread] ??= new(scenario.System, cancellation))
            .Evaluate(settings with { Protocol = protocol }, points[member]));
        OrderedDictionary<string, Estimate> estimates = [];
        foreach ((int index, string name) in scenario.System.Reported.Select(each => each.Name).Index())
        {
            DerivedValue[] all = Array.ConvertAll(values, each => each[index]);
            DerivedValue[] missing = Array.FindAll(all, each => !each.Exists);
            string? lack =
                missing is [var first, ..] ? $"{missing.Length} of {_count} {Members} have none: {first.Reason}" : null;
            (double median, double lower, double upper) = Spread(all.Select(each => each.Value));
            double? error = DrawsSubjects ? null : all.Select(each => each.Value).Where(double.IsFinite).StandardDeviation();
            estimates[name] = double.IsNaN(median) ? new(median) { Reason = lack }
                : new(median) { StandardError = error, Lower = lower, Upper = upper };
            if (lack is not null)
            {
                warnings.Add(new FitWarning(WarningCode.UndefinedQuantity,
                    $"For {name}, {lack}. {(double.IsNaN(median) ? "So there is no median or range." : "They are left out.")}"));
            }
            foreach ((Doubt doubt, int count) in all.SelectMany(each => each.Doubts).CountBy(doubt => doubt))
            {
                string which = $"{name} in {count} of {_count} {(DrawsSubjects ? "subjects" : Members)}";
                if (count > MostMissing * _count && doubt != Doubt.RivalPeak)
                    warnings.AddRange(ScenarioQuantities.Doubts(which, [doubt], scenario, end));
            }
        }
        return estimates;
    }

    private (double Median, double Lower, double Upper) Spread(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Where(double.IsFinite)];
        Array.Sort(sorted);
        double At(double share) => _count - sorted.Length > MostMissing * _count ? double.NaN
            : SortedArrayStatistics.Quantile(sorted, share);
        return (At(0.5), At(Confidence.LowerProbability), At(Confidence.UpperProbability));
    }

    private void Each(Action<int, int, Protocol, RandomStream> work) => Threads.Share(_threads, _count, (thread, member) =>
    {
        cancellation.ThrowIfCancellationRequested();
        (var random, Protocol protocol) = (new RandomStream(seed, member), scenario.Protocol);
        work(thread, member, DrawsSubjects ? NewSubject.Draw(fit.Problem, protocol, points[member], random) : protocol, random);
    });
}
