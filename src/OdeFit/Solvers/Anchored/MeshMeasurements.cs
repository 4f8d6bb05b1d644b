using System.Runtime.CompilerServices;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>The least-squares misfit of one experiment's measurements to the states at the nodes of its mesh.</summary>
internal sealed class MeshMeasurements
{
    private readonly Experiment _experiment;
    private readonly SeriesStatistics[] _statistics;
    private readonly Mesh _mesh;
    private readonly NodeChain _nodes;
    private readonly Flow? _flow;
    private readonly ObservableReader?[] _readers;
    private readonly int[] _rows;
    private readonly int _size;
    private Quad[] _point = [], _gradient = [];

    public MeshMeasurements(Problem problem, int index, Mesh mesh, NodeChain nodes)
    {
        (_experiment, _statistics, _mesh, _nodes, _size) = (problem.Experiments[index], problem.Statistics[index], mesh, nodes, problem.StateCount);
        _flow = _experiment.Series.Any(series => series.DirectState < 0) ? new Flow(problem.Compiled) : null;
        _readers = [.. _experiment.Series.Select(series => series.DirectState < 0 ? new ObservableReader(_flow!, series.Observable) : null)];
        _rows = new int[_readers.Length];
    }

    [MethodImpl(Quads.Hot)]
    public double Cost(double[] point, double[] states)
    {
        Bind(point, null);
        double cost = 0;
        for (int index = 0; index < _readers.Length; index++)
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

    [MethodImpl(Quads.Hot)]
    public void AddTo(int node)
    {
        ChainSolver solver = _nodes.Solver;
        for (int index = 0; index < _rows.Length; index++)
        {
            Series series = _experiment.Series[index];
            for (ref int row = ref _rows[index]; row >= 0 && _mesh.NodeOfTime[series.TimeIndices[row]] == node; row--)
            {
                Loss loss = LossAt(index, row, node, _nodes.States);
                if (_readers[index] is { } reader)
                {
                    AddFormula(reader, node, loss);
                    continue;
                }
                int place = solver.Slot(node) + series.DirectState;
                Span<double> front = solver.Front(place);
                front[place] += loss.Root * loss.Root;
                front[solver.Residual] += loss.Slope;
            }
        }
    }

    /// <summary>Formulas are differentiated by a node's own states, so each state's row of sensitivities is a unit vector.</summary>
    private void Bind(double[] point, Sensitivity? sensitivity)
    {
        if (_flow is null)
            return;
        _flow.Bind(_experiment.Protocol.Parameters, point, sensitivity);
        Quads.Reserve(ref _point, _flow.Length);
        Quads.Reserve(ref _gradient, _flow.GradientWidth);
        for (int state = 0; state < sensitivity?.Offset; state++)
            _flow.Row(_point, state).Numbers()[state] = 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Loss LossAt(int index, int row, int node, double[] states)
    {
        Series series = _experiment.Series[index];
        double value = _readers[index] is { } reader ? Read(reader, series, row, node, states) : states[(node * _size) + series.DirectState];
        return Loss.OfSearch(series, _statistics[index], row, value);
    }

    private double Read(ObservableReader reader, Series series, int row, int node, double[] states)
    {
        states.AsSpan(node * _size, _size).CopyTo(_point.Numbers());
        _flow!.Environment[0] = _mesh.Times[node];
        foreach ((int input, double[] values) in series.RowInputs)
            _flow.Environment[CompiledSystem.InputOffset + input] = values[row];
        return reader.Read(_point, _point).Value;
    }

    private void AddFormula(ObservableReader reader, int node, Loss loss)
    {
        if (loss.Root == 0)
            return;
        reader.ValueGradient(_gradient, _point, _point);
        ChainSolver solver = _nodes.Solver;
        Span<double> row = solver.Row.Numbers(), gradient = _gradient.Numbers();
        for (int state = 0; state < _size; state++)
            row[solver.Slot(node) + state] = loss.Root * gradient[state];
        for (int i = 0; i < _nodes.BorderColumns.Length; i++)
            row[solver.Border + i] = loss.Root * gradient[_size + _nodes.BorderColumns[i]];
        row[solver.Residual] = loss.Slope / loss.Root;
        solver.AddRow();
    }
}
