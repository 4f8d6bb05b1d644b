using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Methods.Ekf;

/// <summary>
/// One experiment's dynamics and measurements, linearised over the filter's vector: its constants, then the states.
/// </summary>
internal sealed class JointModel : IObserver
{
    private readonly Experiment _experiment;
    private readonly Simulator _simulator;
    private readonly SensitivityRhs _rhs;
    private readonly Sensitivity _fromStart, _fromStates;
    private readonly ObservableReader[] _readers;
    private readonly Quad[] _identity, _gradient;
    private readonly int[] _placeOfColumn;
    private readonly int _constants, _states;

    /// <param name="problem">The problem.</param>
    /// <param name="index">The experiment.</param>
    /// <param name="constants">The unknowns that the filter estimates.</param>
    /// <param name="simulator">With its tolerances set.</param>
    public JointModel(Problem problem, int index, int[] constants, Simulator simulator)
    {
        (_experiment, _simulator, _constants, _states) =
            (problem.Experiments[index], simulator, constants.Length, problem.StateCount);
        _fromStart = new Sensitivity(problem.Columns[index], [.. problem.Unknowns.Select(_ => 1.0)]);
        _fromStates = _fromStart with { NodeScales = [.. Enumerable.Repeat(1.0, _states)] };
        _placeOfColumn = Array.ConvertAll(problem.Columns[index].Unknowns, unknown => Array.IndexOf(constants, unknown));
        _rhs = new SensitivityRhs(problem.Compiled);
        _rhs.Bind(_experiment.Protocol.Parameters, _fromStart.Scales, _fromStates);
        (_identity, _gradient) = (new Quad[_rhs.Length], new Quad[_rhs.GradientWidth]);
        for (int state = 0; state < _states; state++)
            _rhs.Row(_identity, state).Numbers()[state] = 1;
        _readers = Array.ConvertAll(_experiment.Series, series => new ObservableReader(_rhs, series.Observable));
    }

    /// <summary>The initial values and their Jacobian. False if they are not finite.</summary>
    public bool Start(double[] point, Span<double> next, Span<double> jacobian) =>
        _simulator.Initialize(_experiment.Protocol, point, _fromStart) && Collect(_fromStart, next, jacobian);

    /// <summary>
    /// The states at the experiment's time number <paramref name="time"/>, from those before it. False if the model breaks down.
    /// </summary>
    public bool Integrate(int time, double[] point, ReadOnlySpan<double> states, Span<double> next, Span<double> jacobian) =>
        _simulator.RunFrom(Before(time), states, time == 0, _experiment.Protocol, point,
            _fromStates, _experiment.Times.AsSpan(time, 1), this)
        && Collect(_fromStates, next, jacobian);

    /// <summary>The same by one Euler step.</summary>
    public bool StepOnce(int time, double[] point, ReadOnlySpan<double> states, Span<double> next, Span<double> jacobian)
    {
        Place(Before(time), point, states);
        double step = _experiment.Times[time] - Before(time), sum = 0;
        ReadOnlySpan<double> rates = _rhs.Values(_rhs.System.PlainRates, states);
        for (int state = 0, size = _constants + _states; state < _states; state++)
        {
            Span<double> row = jacobian.Slice(state * size, size);
            _rhs.Gradient(_rhs.System.PlainRates, state, _gradient, _identity);
            Scatter(_gradient.Numbers(), _states, _placeOfColumn.Length, step, row);
            row[_constants + state] += 1;
            sum += next[state] = states[state] + (step * rates[state]);
        }
        return double.IsFinite(sum);
    }

    /// <summary>
    /// What the model predicts for one measurement, and its noise scale. Writes the gradient of the prediction.
    /// </summary>
    public (double Value, double Scale) Predict(
        int index, int row, double[] point, ReadOnlySpan<double> states, Span<double> gradient)
    {
        Series series = _experiment.Series[index];
        Place(_experiment.Times[series.TimeIndices[row]], point, states);
        foreach ((int input, double[] values) in series.RowInputs)
            _rhs.Environment[CompiledSystem.InputOffset + input] = values[row];
        (double Value, double Scale) read = _readers[index].Read(_identity, _identity);
        _readers[index].ValueGradient(_gradient, _identity, _identity);
        Scatter(_gradient.Numbers(), _states, _placeOfColumn.Length, 1, gradient);
        return read;
    }

    public double Before(int time) => time == 0 ? _experiment.Protocol.Start : _experiment.Times[time - 1];

    void IObserver.Started(Quad[] state)
    {
    }

    bool IObserver.Observe(int index, Quad[] now, Quad[] before) => true;

    private void Place(double time, double[] point, ReadOnlySpan<double> states)
    {
        _experiment.FillParameters(point, _rhs.Environment.AsSpan(_rhs.System.ParameterOffset));
        _rhs.MoveTo(time, _experiment.Protocol.Inputs);
        states.CopyTo(_identity.Numbers());
    }

    private bool Collect(Sensitivity sensitivity, Span<double> next, Span<double> jacobian)
    {
        _simulator.State.Numbers()[.._states].CopyTo(next);
        for (int state = 0, size = _constants + _states; state < _states; state++)
        {
            Scatter(
                _simulator.Rhs.Row(_simulator.State, state).Numbers(), sensitivity.Offset,
                sensitivity.StateColumns - sensitivity.Offset, 1,
                jacobian.Slice(state * size, size));
        }
        return true;
    }

    /// <summary>Reorders derivatives by some states and then the experiment's columns into the filter's order.</summary>
    private void Scatter(ReadOnlySpan<double> derivatives, int states, int columns, double factor, Span<double> row)
    {
        row.Clear();
        for (int state = 0; state < states; state++)
            row[_constants + state] = factor * derivatives[state];
        for (int column = 0; column < columns; column++)
        {
            if (_placeOfColumn[column] >= 0)
                row[_placeOfColumn[column]] = factor * derivatives[states + column];
        }
    }
}
