using System.Runtime.CompilerServices;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Collocation;

/// <summary>The least-squares misfit of one experiment's measurements to the states at the nodes of its mesh.</summary>
internal sealed class MeshMeasurements
{
    private readonly Experiment _experiment;
    private readonly SeriesStatistics[] _statistics;
    private readonly Mesh _mesh;
    private readonly NodeChain _nodes;
    private readonly SensitivityRhs? _rhs;
    private readonly ObservableReader?[] _readers;
    private readonly int[] _rows;
    private readonly int _size;

    // States measured as they are under least squares come down to a weight and a mean for each node and state,
    // and the scatter of replicates about those means. The other series are evaluated row by row.
    private readonly double[] _weights,
        _means;
    private readonly double _scatter;
    private readonly int[] _general;
    private Quad[] _point = [],
        _gradient = [];

    public MeshMeasurements(Problem problem, Experiment experiment, SeriesStatistics[] statistics, Mesh mesh, NodeChain nodes)
    {
        (_experiment, _statistics, _mesh, _nodes, _size) = (experiment, statistics, mesh, nodes, problem.StateCount);
        _rhs = _experiment.Series.Any(series => series.DirectState < 0) ? new SensitivityRhs(problem.Compiled) : null;
        _readers =
        [
            .. _experiment.Series.Select(series =>
                series.DirectState < 0 ? new ObservableReader(_rhs!, series.Observable) : null
            ),
        ];
        _rows = new int[_readers.Length];
        _general = [.. Enumerable.Range(0, _rows.Length).Where(index => !_experiment.Series[index].IsSimple)];
        (_weights, _means) = (new double[mesh.Count * _size], new double[mesh.Count * _size]);
        foreach ((int index, Series series) in _experiment.Series.Index().Where(each => each.Item.IsSimple))
            _scatter += Pool(series, 1 / (statistics[index].Spread * statistics[index].Spread));
    }

    public double Cost(double[] point, double[] states)
    {
        Bind(point, null);
        double cost = _scatter;
        for (int at = 0; at < states.Length; at++)
            cost += _weights[at] * (states[at] - _means[at]) * (states[at] - _means[at]);
        cost /= 2;
        foreach (int index in _general)
        {
            Series series = _experiment.Series[index];
            for (int row = 0; row < series.Count; row++)
                cost += LossAt(index, row, _mesh.NodeOfTime[series.TimeIndices[row]], states).Cost;
        }
        return cost;
    }

    /// <summary>Prepares for <see cref="AddTo"/> at each node, from the last to the first.</summary>
    public void Begin(double[] point, Sensitivity sensitivity)
    {
        Bind(point, sensitivity);
        for (int index = 0; index < _rows.Length; index++)
            _rows[index] = _experiment.Series[index].Count - 1;
    }

    public void AddTo(int node)
    {
        ChainSolver solver = _nodes.Solver;
        for (int state = 0, at = node * _size; state < _size; state++, at++)
            solver.AddToState(node, state, _weights[at] * (_nodes.States[at] - _means[at]), _weights[at]);
        foreach (int index in _general)
        {
            Series series = _experiment.Series[index];
            for (ref int row = ref _rows[index]; row >= 0 && _mesh.NodeOfTime[series.TimeIndices[row]] == node; row--)
            {
                Loss loss = LossAt(index, row, node, _nodes.States);
                if (_readers[index] is { } reader)
                    AddFormula(reader, node, loss);
                else
                    solver.AddToState(node, series.DirectState, loss.Slope, loss.Root * loss.Root);
            }
        }
    }

    private double Pool(Series series, double weight)
    {
        double scatter = 0;
        for (int row = 0; row < series.Count; row++)
        {
            int at = (_mesh.NodeOfTime[series.TimeIndices[row]] * _size) + series.DirectState;
            double difference = series.Values[row] - _means[at],
                share = weight / (_weights[at] + weight);
            scatter += _weights[at] * share * difference * difference;
            (_weights[at], _means[at]) = (_weights[at] + weight, _means[at] + (share * difference));
        }
        return scatter;
    }

    /// <summary>
    /// Formulas are differentiated by a node's own states, so each state's row of sensitivities is a unit vector.
    /// </summary>
    private void Bind(double[] point, Sensitivity? sensitivity)
    {
        if (_rhs is null)
            return;
        _rhs.Bind(_experiment.Protocol.Parameters, point, sensitivity);
        SimdRow.Reserve(ref _point, _rhs.Length);
        SimdRow.Reserve(ref _gradient, _rhs.GradientWidth);
        for (int state = 0; state < sensitivity?.Offset; state++)
            _rhs.Row(_point, state).Numbers()[state] = 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Loss LossAt(int index, int row, int node, double[] states)
    {
        Series series = _experiment.Series[index];
        double value = _readers[index] is { } reader
            ? Read(reader, series, row, node, states)
            : states[(node * _size) + series.DirectState];
        return Loss.OfLeastSquares(series, _statistics[index], row, value);
    }

    private double Read(ObservableReader reader, Series series, int row, int node, double[] states)
    {
        states.AsSpan(node * _size, _size).CopyTo(_point.Numbers());
        _rhs!.Environment[0] = _mesh.Times[node];
        foreach ((int input, double[] values) in series.RowInputs)
            _rhs.Environment[CompiledSystem.InputOffset + input] = values[row];
        return reader.Read(_point, _point).Value;
    }

    private void AddFormula(ObservableReader reader, int node, Loss loss)
    {
        if (loss.Root == 0)
            return;
        reader.ValueGradient(_gradient, _point, _point);
        ChainSolver solver = _nodes.Solver;
        Span<double> row = solver.Row.Numbers(),
            gradient = _gradient.Numbers();
        for (int state = 0; state < _size; state++)
            row[solver.Slot(node) + state] = loss.Root * gradient[state];
        for (int i = 0; i < _nodes.BorderColumns.Length; i++)
            row[solver.Border + i] = loss.Root * gradient[_size + _nodes.BorderColumns[i]];
        row[solver.Residual] = loss.Slope / loss.Root;
        solver.AddRow();
    }
}
