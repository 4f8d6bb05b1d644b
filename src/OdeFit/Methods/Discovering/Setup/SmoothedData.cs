using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>One measured quantity, over all the experiments. Its figures are on the scale where noise is added.</summary>
/// <param name="Observable">What is measured.</param>
/// <param name="Count">Its values.</param>
/// <param name="Spread">Their standard deviation.</param>
/// <param name="Noise">That of their noise, as smoothing suggests.</param>
internal sealed record Channel(Observable Observable, int Count, double Spread, double Noise)
{
    /// <summary>
    /// Noise is taken to be at least this share of the spread. Below it, rounding and the errors of whatever integrator made the
    /// data would be explained by terms.
    /// </summary>
    public const double LeastNoise = 1e-3;

    public double LeastVariance => LeastNoise * LeastNoise * Spread * Spread;
}

/// <summary>A first idea of the states, of their noise and of how fast they change, from smoothing alone.</summary>
internal sealed class SmoothedData
{
    private readonly (PenalizedSpline Spline, bool IsOfLogarithm)?[][] _curves;
    private readonly double[] _means;

    /// <param name="problem">The known part, bound to the data.</param>
    /// <param name="fittedStates">By experiment, state and time, for those that no column measures; null without a fit.</param>
    public SmoothedData(Problem problem, double[][][]? fittedStates)
    {
        int states = problem.StateCount;
        Problem = problem;
        _curves = [.. problem.Experiments.Select(_ => new (PenalizedSpline, bool)?[states])];
        Channel[] channels =
        [
            .. problem.Experiments.SelectMany((experiment, e) => experiment.Series.Select(series => new Part(e, series)))
                .GroupBy(part => part.Series.Observable.Name).Select(same => Smooth([.. same])),
        ];
        // Smoothing can take a sparse signal for noise, or noise for signal, so each is kept near the median share.
        double[] shares = [.. channels.Select(each => Math.Max(Channel.LeastNoise, each.Noise / each.Spread))];
        double[] sorted = [.. shares];
        Array.Sort(sorted);
        double median = Math.Sqrt(sorted[sorted.Length / 2] * sorted[(sorted.Length - 1) / 2]);
        Channels = [.. channels.Select((each, c) =>
            each with { Noise = each.Spread * Math.Clamp(shares[c], median / 2, 2 * median) })];
        IsEveryStateMeasured = Array.TrueForAll(_curves, curves => Array.TrueForAll(curves, curve => curve is not null));
        if (fittedStates is not null)
            FollowFit(fittedStates);

        Span = problem.Experiments.Average(each => each.Span);
        Spacing = problem.Experiments.Sum(each => each.Span)
            / problem.Experiments.Sum(each => Math.Max(1, each.Times.Length - 1));
        (_means, Spreads, Slopes, Noises) = (new double[states], new double[states], new double[states], new double[states]);
        double paces = 0;
        for (int state = 0; state < states; state++)
        {
            Describe(state, median);
            paces += Math.Pow(Slopes[state] / Spreads[state], 2) / states;
        }
        TimeScale = 1 / Math.Sqrt(paces);
        for (int state = 0; state < states; state++)
            Slopes[state] = ChannelOf(state) is null ? Math.Max(Slopes[state], Spreads[state] / TimeScale) : Slopes[state];
    }

    public Problem Problem { get; }

    public Channel[] Channels { get; }

    public bool IsEveryStateMeasured { get; }

    /// <summary>The mean length of a record.</summary>
    public double Span { get; }

    /// <summary>The mean time between samples.</summary>
    public double Spacing { get; }

    /// <summary>How long the states take to move by their own spread.</summary>
    public double TimeScale { get; }

    /// <summary>For each state, its standard deviation.</summary>
    public double[] Spreads { get; }

    /// <summary>For each state, the root mean square of its rate.</summary>
    public double[] Slopes { get; }

    /// <summary>For each state, the noise that it has or would have if it were measured.</summary>
    public double[] Noises { get; }

    /// <summary>Null for a state that no column measures directly.</summary>
    public Channel? ChannelOf(int state) => Array.Find(Channels, each =>
        each.Observable.Formula.IsVariable(VariableKind.State) && each.Observable.Formula.Variable.Index == state);

    /// <summary>A state that nothing is known of in an experiment has its mean in the others.</summary>
    public double[] StateAt(int experiment, int state, double[] times) =>
        _curves[experiment][state] is not var (spline, isOfLogarithm) ? Array.ConvertAll(times, _ => _means[state])
        : isOfLogarithm ? Array.ConvertAll(spline.At(times), Math.Exp)
        : spline.At(times);

    /// <summary>The mean and the standard deviation. For values that are all alike, their size stands in for it.</summary>
    private static (double Mean, double Spread) Moments(List<double> values)
    {
        double mean = values.Count == 0 ? 1 : values.Average();
        double spread = Math.Sqrt(values.Sum(value => (value - mean) * (value - mean)) / Math.Max(1, values.Count));
        return (mean, spread > 1e-9 * Math.Abs(mean) ? spread : mean != 0 ? Math.Abs(mean) : 1);
    }

    private PenalizedSpline Through(int experiment, double[] times, double[] values) =>
        new(times, values, Problem.Experiments[experiment].Protocol.Start, Problem.Experiments[experiment].Times[^1]);

    private Channel Smooth(Part[] parts)
    {
        (List<PenalizedSpline> splines, List<double> values) = ([], []);
        foreach ((int e, Series series) in parts)
        {
            splines.Add(Through(e, Array.ConvertAll(series.TimeIndices, i => Problem.Experiments[e].Times[i]), series.Targets));
            values.AddRange(series.Targets);
            if (series.DirectState >= 0)
                _curves[e][series.DirectState] = (splines[^1], series.Noise.IsOfLogarithm);
        }
        return new Channel(
            parts[0].Series.Observable, values.Count, Moments(values).Spread, PenalizedSpline.FitTogether(splines));
    }

    private void FollowFit(double[][][] states)
    {
        for (int e = 0; e < states.Length; e++)
        {
            for (int state = 0; state < Problem.StateCount; state++)
            {
                if (_curves[e][state] is not null || !Array.TrueForAll(states[e][state], double.IsFinite))
                    continue;
                PenalizedSpline spline = Through(e, Problem.Experiments[e].Times, states[e][state]);
                PenalizedSpline.FitTogether([spline]);
                _curves[e][state] = (spline, false);
            }
        }
    }

    private void Describe(int state, double medianShare)
    {
        (List<double> values, double squares) = ([], 0);
        for (int e = 0; e < _curves.Length; e++)
        {
            if (_curves[e][state] is null)
                continue;
            double[] times = Problem.Experiments[e].Times, curve = StateAt(e, state, times);
            values.AddRange(curve);
            for (int i = 1; i < times.Length; i++)
                squares += Math.Pow((curve[i] - curve[i - 1]) / (times[i] - times[i - 1]), 2);
        }
        Channel? own = ChannelOf(state);
        (_means[state], double spread) = Moments(values);
        // A model that lacks terms may leave a hidden state flat, so that is allowed to move by its whole size.
        Spreads[state] = own is null ? Math.Max(spread, Math.Abs(_means[state]))
            : own.Observable.Noise.IsOfLogarithm ? spread
            : own.Spread;
        Noises[state] = Spreads[state] * (own is null ? medianShare : own.Noise / own.Spread);
        Slopes[state] = Math.Max(Math.Sqrt(squares / Math.Max(1, values.Count)), Spreads[state] / Span);
    }

    private sealed record Part(int Experiment, Series Series);
}
