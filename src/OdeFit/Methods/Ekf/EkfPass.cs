using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Methods.Ekf;

/// <summary>What a pass of the filter starts from.</summary>
/// <param name="Point">The unknowns, with the noise scales.</param>
/// <param name="Deviations">The standard deviation of each of the filter's constants.</param>
/// <param name="Diffusion">The variance that each state gains per unit of time.</param>
internal sealed record EkfTuning(double[] Point, double[] Deviations, double[] Diffusion);

/// <summary>One run of the filter through every experiment in turn, carrying the constants from each to the next.</summary>
internal sealed class EkfPass
{
    private readonly Problem _problem;
    private readonly int[] _constants;
    private readonly RootFilter _filter;
    private readonly Smoother? _smoother;
    private readonly double[] _next, _noise, _jacobian, _gradient, _gain;

    public EkfPass(Problem problem, int[] constants, EkfTuning tuning, bool isSmoothed)
    {
        (_problem, _constants, Tuning, Point) = (problem, constants, tuning, [.. tuning.Point]);
        (int states, int size) = (problem.StateCount, constants.Length + problem.StateCount);
        (_filter, _smoother) =
            (new RootFilter(constants.Length, states), isSmoothed ? new Smoother(constants.Length, states) : null);
        (_next, _noise, _jacobian, _gradient, _gain) =
            (new double[states], new double[states], new double[states * size], new double[size], new double[size]);
        States = [.. problem.Experiments.Select(experiment => new Predictions(problem, experiment).States)];
        Surprises = [.. problem.Experiments.Select(experiment => new double[experiment.Series.Length])];
        _filter.Reset(Array.ConvertAll(constants, unknown => Point[unknown]), tuning.Deviations);
    }

    public EkfTuning Tuning { get; }

    public double[] Point { get; }

    /// <summary>By experiment, state, then time; NaN where the filter did not get to.</summary>
    public double[][][] States { get; }

    /// <summary>By experiment and series, the mean of innovation²/variance. It is 1 if the filter is well tuned.</summary>
    public double[][] Surprises { get; }

    /// <summary>Of the innovations, without constants; −∞ if the pass did not finish.</summary>
    public double LogLikelihood { get; private set; }

    public bool IsComplete => double.IsFinite(LogLikelihood);

    private ReadOnlySpan<double> Now => _filter.Mean.AsSpan(_constants.Length);

    /// <summary>The covariances of one constant with each constant, and then with the states.</summary>
    public double[] Covariances(int constant)
    {
        double[] row = new double[_gain.Length];
        _filter.Covariances(constant, row);
        return row;
    }

    public EkfPass Run(JointModel[] models, bool isEuler, CancellationToken stop)
    {
        ObservePriors();
        try
        {
            if (models.Index().All(each => Follow(each.Index, each.Item, isEuler, stop)))
                _smoother?.Run();
            else
                LogLikelihood = double.NegativeInfinity;
        }
        catch (OperationCanceledException)
        {
            LogLikelihood = double.NegativeInfinity;
        }
        return this;
    }

    private void ObservePriors()
    {
        foreach ((int place, int unknown) in _constants.Index())
        {
            if (_problem.Unknowns[unknown].Prior is not { } prior)
                continue;
            Array.Clear(_gradient);
            _gradient[place] = 1;
            Observe(prior.Location - Point[unknown], prior.Scale);
        }
    }

    private bool Follow(int index, JointModel model, bool isEuler, CancellationToken stop)
    {
        Experiment experiment = _problem.Experiments[index];
        if (!model.Start(Point, _next, _jacobian))
            return false;
        Advance(0);
        int[] rows = new int[experiment.Series.Length];
        for (int time = 0; time < experiment.Times.Length; time++)
        {
            stop.ThrowIfCancellationRequested();
            if (!(isEuler ? model.StepOnce(time, Point, Now, _next, _jacobian)
                : model.Integrate(time, Point, Now, _next, _jacobian)))
                return false;
            Advance(experiment.Times[time] - model.Before(time));
            for (int s = 0; s < rows.Length; s++)
            {
                for (Series series = experiment.Series[s]; rows[s] < series.Count
                    && series.TimeIndices[rows[s]] == time; rows[s]++)
                    Surprises[index][s] += Measure(model, series, s, rows[s]) / series.Count;
            }
            if (!IsComplete)
                return false;
            for (int state = 0; state < _next.Length; state++)
                States[index][state][time] = Now[state];
            _smoother?.Mark(_filter, States[index], time);
        }
        return true;
    }

    private void Advance(double duration)
    {
        for (int state = 0; state < _noise.Length; state++)
            _noise[state] = Math.Sqrt(duration * Tuning.Diffusion[state]);
        _filter.Advance(_next, _jacobian, _noise);
        _smoother?.Advanced(_jacobian);
    }

    private double Measure(JointModel model, Series series, int index, int row)
    {
        (double predicted, double scale) = model.Predict(index, row, Point, Now, _gradient);
        double measured = series.Values[row];
        if (!series.Noise.IsOfLogarithm)
            return Observe(measured - predicted, scale);

        // The logarithm is linearised along its chord from prediction to measurement, or at the latter if there is no chord.
        double chord = predicted > 0 && Math.Abs(measured - predicted) > 1e-9 * measured
            ? (measured - predicted) / Math.Log(measured / predicted) : measured;
        for (int i = 0; i < _gradient.Length; i++)
            _gradient[i] /= chord;
        return Observe((measured - predicted) / chord, scale);
    }

    /// <summary>Returns innovation²/variance.</summary>
    private double Observe(double innovation, double deviation)
    {
        double variance = _filter.Observe(_gradient, innovation, deviation, _gain), surprise = innovation * innovation / variance;
        LogLikelihood -= (surprise + Math.Log(variance)) / 2;
        if (!IsComplete)
            return surprise;
        _smoother?.Observed(_gradient, _gain, innovation / variance);
        for (int place = 0; place < _constants.Length; place++)
        {
            if (Allowed(place) != _filter.Mean[place])
                _filter.Project(place, Allowed(place));
        }
        for (int place = 0; place < _constants.Length; place++)
            Point[_constants[place]] = _filter.Mean[place] = Allowed(place);
        return surprise;
    }

    /// <summary>The nearest value in bounds. One that must stay positive falls at most tenfold in a step.</summary>
    private double Allowed(int place)
    {
        (Bounds bounds, double value) = (_problem.Unknowns[_constants[place]].Bounds, _filter.Mean[place]);
        return bounds.Clamp(bounds.IsLogScale ? Math.Max(value, 0.1 * Point[_constants[place]]) : value);
    }
}
