using System.Runtime.CompilerServices;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Ipda;

/// <summary>
/// One experiment's splines, and iPDA's state step: Gauss-Newton on Σ w(x − y)² + penalty·∫ w(x' − f)² dt, where w is each
/// state's weight. Coefficients are ordered by spline and then state, which makes the normal matrix a band.
/// </summary>
internal sealed class SplineFit
{
    private const int Order = SplineBasis.Order;

    // Three-point Gauss-Legendre quadrature on [0, 1].
    private static readonly (double Place, double Weight)[] Rule =
        [(0.5 - Math.Sqrt(0.15), 5.0 / 18), (0.5, 8.0 / 18), (0.5 + Math.Sqrt(0.15), 5.0 / 18)];

    private readonly DirectData _data;
    private readonly SplineBasis _atData, _atQuadrature;
    private readonly BandMatrix _normal;
    private readonly double[] _weights, _lengths, _step, _fitted, _row;
    private readonly int[] _places;
    private readonly (int State, int Partial)[][] _couplings;
    private readonly int _size;
    private double[] _coefficients, _trial;

    public SplineFit(Problem problem, DirectData data, double[] knots, double[] weights)
    {
        (_data, _weights, _size) = (data, weights, problem.StateCount);
        var pieces = knots.Zip(knots.Skip(1), (from, to) => (From: from, Length: to - from)).ToList();
        double[] times = [.. pieces.SelectMany(piece => Rule.Select(point => piece.From + (point.Place * piece.Length)))];
        _lengths = [.. pieces.SelectMany(piece => Rule.Select(point => point.Weight * piece.Length))];
        (_atData, _atQuadrature) = (new SplineBasis(knots, data.Times), new SplineBasis(knots, times));
        int count = SplineBasis.CountFor(knots.Length) * _size;
        (_coefficients, _trial, _step, _fitted) =
            (new double[count], new double[count], new double[count], new double[data.Times.Length]);
        (_normal, _row, _places) =
            (new BandMatrix(count, (Order * _size) - 1), new double[Order * _size], new int[Order * _size]);
        Slopes = new Slopes(new Curve(problem, data.Experiment, times), Table(), Table());

        // Each equation's own state comes first, whether or not its rate depends on it.
        Partial[] partials = Slopes.Curve.Kernels.StatePartials;
        _couplings =
        [
            .. Enumerable.Range(0, _size).Select(state => partials.Index().Where(each => each.Item.Row == state)
                .Select(each => (State: each.Item.By.Index, Partial: each.Index)).Append((State: state, Partial: -1))
                .DistinctBy(each => each.State).OrderBy(each => each.State != state).ToArray()),
        ];

        double[][] Table() => [.. weights.Select(_ => new double[times.Length])];
    }

    /// <summary>The splines at the quadrature's times, with its weights.</summary>
    public Slopes Slopes { get; }

    public static long BytesFor(long knots, long states) => knots * states * ((Order * states) + 40) * sizeof(double);

    public double Initial(int state) => _coefficients[state];

    public void SetPenalty(double penalty)
    {
        for (int state = 0; state < _size; state++)
        {
            for (int i = 0; i < _lengths.Length; i++)
                Slopes.Weights[state][i] = penalty * _weights[state] * _lengths[i];
        }
    }

    /// <summary>
    /// Fits the splines without the model, under the penalty on x' alone. Unmeasured states are drawn to a given run.
    /// </summary>
    /// <param name="run">The states at <see cref="DirectData.Times"/>.</param>
    public void Smooth(double[][] run)
    {
        Begin();
        Slopes.Curve.Rates.Flat(Slopes.Curve.Rates.Rows).Clear();
        AddEquations();
        for (int state = 0; state < _size; state++)
        {
            for (int i = 0; _data.States[state].Values.Length == 0 && i < _data.Times.Length; i++)
                AddValue(state, i, -run[state][i]);
        }
        if (Solve([]))
            _step.CopyTo(_coefficients, 0);
        foreach ((int state, StateData data) in _data.States.Index())
            _coefficients[state] = data.HasInitial ? data.Initial : data.InitialBounds.Clamp(_coefficients[state]);
    }

    /// <summary>
    /// Takes one step downhill if there is one. Returns the cost before and after; NaN if the equations are not finite.
    /// </summary>
    public (double Before, double After) Improve(double[] point)
    {
        double before = Cost(_coefficients, point, withPartials: true);
        Begin();
        AddEquations();
        if (!Solve([.. Enumerable.Range(0, _size).Where(IsHeld)]))
            return (before, double.NaN);
        for (double length = 1; length > 1e-4; length /= 3)
        {
            for (int i = 0; i < _trial.Length; i++)
                _trial[i] = _coefficients[i] + (length * _step[i]);
            for (int state = 0; state < _size; state++)
                _trial[state] = _data.States[state].InitialBounds.Clamp(_trial[state]);
            if (Cost(_trial, point, withPartials: false) is var after && after <= before)
            {
                (_coefficients, _trial) = (_trial, _coefficients);
                return (before, after);
            }
        }
        return (before, Cost(_coefficients, point, withPartials: false));
    }

    /// <summary>The states at the data's times.</summary>
    public double[][] States() => [.. Enumerable.Range(0, _size).Select(state => Fitted(_coefficients, state)[_data.Offset..])];

    private bool IsHeld(int state) => _data.States[state] is var data && (data.IsPinned
        || (_step[state] < 0 ? data.InitialBounds.Clamp(double.MinValue) : data.InitialBounds.Upper) == _coefficients[state]);

    private double[] Fitted(double[] coefficients, int state)
    {
        _atData.Evaluate(coefficients.AsSpan(state), _size, _fitted);
        return _fitted;
    }

    private double Cost(double[] coefficients, double[] point, bool withPartials)
    {
        double cost = 0;
        for (int state = 0; state < _size; state++)
        {
            _atQuadrature.Evaluate(coefficients.AsSpan(state), _size, Slopes.Curve.States[state]);
            _atQuadrature.Evaluate(coefficients.AsSpan(state), _size, Slopes.Values[state], isSlope: true);
            (double[] fitted, int[] nodes, double[] values) =
                (Fitted(coefficients, state), _data.States[state].Nodes, _data.States[state].Values);
            for (int i = 0; i < nodes.Length; i++)
                cost += _weights[state] * (fitted[nodes[i]] - values[i]) * (fitted[nodes[i]] - values[i]) / 2;
        }
        Slopes.Curve.Evaluate(point, withPartials);
        return cost + Slopes.Mismatch();
    }

    /// <summary>Empties the normal equations of all but the measurements.</summary>
    private void Begin()
    {
        _normal.Clear();
        Array.Clear(_step);
        for (int state = 0; state < _size; state++)
        {
            (double[] fitted, StateData data) = (Fitted(_coefficients, state), _data.States[state]);
            for (int i = 0; i < data.Nodes.Length; i++)
                AddValue(state, data.Nodes[i], fitted[data.Nodes[i]] - data.Values[i]);
        }
    }

    private void AddValue(int state, int time, double residual)
    {
        for (int j = 0; j < Order; j++)
            (_places[j], _row[j]) = (((_atData.First[time] + j) * _size) + state, _atData.Values(time)[j]);
        AddRow(Order, _weights[state], residual);
    }

    [MethodImpl(SimdRow.Hot)]
    private void AddEquations()
    {
        Curve curve = Slopes.Curve;
        for (int i = 0; i < _lengths.Length; i++)
        {
            ReadOnlySpan<double> values = _atQuadrature.Values(i), slopes = _atQuadrature.Slopes(i);
            for (int state = 0, first = _atQuadrature.First[i] * _size; state < _size; state++)
            {
                int count = 0;
                foreach ((int other, int partial) in _couplings[state])
                {
                    double pull = partial < 0 ? 0 : curve.ByState(partial)[i];
                    for (int j = 0; j < Order; j++, count++)
                        (_places[count], _row[count]) =
                            (first + (j * _size) + other, (other == state ? slopes[j] : 0) - (pull * values[j]));
                }
                AddRow(count, Slopes.Weights[state][i], Slopes.Values[state][i] - curve.Rates[state][i]);
            }
        }
    }

    [MethodImpl(SimdRow.Hot)]
    private void AddRow(int count, double weight, double residual)
    {
        _normal.AddSquare(weight, _places.AsSpan(0, count), _row);
        for (int a = 0; a < count; a++)
            _step[_places[a]] -= weight * residual * _row[a];
    }

    private bool Solve(int[] held)
    {
        // A state that nothing measures may be free to shift.
        for (int i = 0; i < _step.Length; i++)
            _normal[i, i] *= 1 + 1e-11;
        foreach (int index in held)
        {
            _normal.Hold(index);
            _step[index] = 0;
        }
        if (!_normal.Factor())
            return false;
        _normal.Forward(_step);
        _normal.Backward(_step);
        return true;
    }
}
