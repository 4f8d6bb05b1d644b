using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Optimization.Collocation;

/// <summary>
/// One experiment's part of the collocation objective. An interval's defect is that of the implicit midpoint rule,
/// x₁ − x₀ − h·f((x₀ + x₁)/2): noise in the difference is independent of noise in the mean, so it biases θ little.
/// </summary>
internal sealed class MeshChain : IObserver
{
    private readonly Experiment _experiment;
    private readonly Columns _columns;
    private readonly Mesh _mesh;
    private readonly SeriesRates _kernels;
    private readonly SeriesBlock _midpoints,
        _rates;
    private readonly MeshMeasurements _measurements;
    private readonly double[] _parameters,
        _units,
        _ones;
    private readonly Entry[] _entries;
    private readonly int _size;
    private bool _isLinearized;

    /// <param name="problem">The problem.</param>
    /// <param name="index">The experiment's place in it.</param>
    /// <param name="block">All of that experiment, or one block of it.</param>
    /// <param name="states">The whole experiment's, node after node.</param>
    /// <param name="units">Of each state's defects.</param>
    public MeshChain(
        Problem problem,
        int index,
        (Experiment Experiment, Mesh Mesh, int FirstNode) block,
        double[] states,
        double[] units
    )
    {
        Mesh mesh = _mesh = block.Mesh;
        (Index, _experiment, _columns, _units, _size) = (
            index,
            block.Experiment,
            problem.Columns[index],
            units,
            problem.StateCount
        );
        Place = (block.FirstNode * _size)..((block.FirstNode + mesh.Count) * _size);
        Nodes = new NodeChain(problem, index, states[Place], units, includesNoise: false) { StartsFree = block.FirstNode > 0 };
        _measurements = new MeshMeasurements(problem, _experiment, problem.Statistics[index], mesh, Nodes);
        _kernels = problem.Compiled.AcrossTime();
        _midpoints = _kernels.NewBlock(_experiment.Protocol, mesh.Midpoints());
        _rates = new SeriesBlock(_kernels.WithAllPartials.OutputCount, mesh.Count - 1);
        (_parameters, _ones) = (new double[problem.System.Parameters.Count], [.. units.Select(_ => 1.0)]);
        _entries =
        [
            .. _kernels
                .StatePartials.Concat(_kernels.ParameterPartials)
                .Select(ToEntry)
                .Where(entry => entry.Column >= 0)
                .OrderBy(entry => entry.Row),
        ];
    }

    public int Index { get; }

    /// <summary>Where its states lie among the experiment's.</summary>
    public Range Place { get; }

    public NodeChain Nodes { get; }

    /// <summary>Half the weighted sum of squared residuals at the trial.</summary>
    public double Misfit { get; private set; }

    /// <summary>Half the weighted sum of squared defects at the trial.</summary>
    public double Defects { get; private set; }

    public bool Evaluate(Worker worker, double[] trial)
    {
        (double[] x, double[] times, double[] roots, int size) = (Nodes.Trial, _mesh.Times, _mesh.RootWeights, _size);
        EvaluateRates(_kernels.Values, x, trial);
        double sum = 0;
        for (int state = 0; state < size; state++)
        {
            ReadOnlySpan<double> rates = _rates[state];
            double squares = 0;
            for (int i = 0, at = state; i < rates.Length; i++, at += size)
            {
                double h = times[i + 1] - times[i],
                    defect = h == 0 ? 0 : roots[i] * (x[at + size] - x[at] - (h * rates[i]));
                squares += defect * defect;
            }
            sum += squares / (_units[state] * _units[state]);
        }
        for (int i = 0; _mesh.HasJumps && i < roots.Length; i++)
        {
            if (!_mesh.IsJump(i))
                continue;
            if (!Jump(worker.Simulator, i, x, trial, null))
                return false;
            for (int state = 0; state < size; state++)
                sum += Math.Pow(
                    roots[i] * (x[((i + 1) * size) + state] - worker.Simulator.State.Numbers()[state]) / _units[state],
                    2
                );
        }
        (Defects, Misfit) = (sum / 2, _measurements.Cost(trial, x));
        worker.Simulator.Rhs.Work += _mesh.Count * (10L * size);
        return double.IsFinite(Defects + Misfit);
    }

    public bool Linearize(Worker worker, double[] point, Sensitivity sensitivity)
    {
        EvaluateRates(_kernels.WithAllPartials, Nodes.States, point);
        _isLinearized = true;
        return Nodes.Linearize(worker.Simulator, point, sensitivity);
    }

    /// <summary>Forms the normal equations from the last node back, eliminating each node as it is completed.</summary>
    public bool Eliminate(Worker worker, double[] point, double[] scales, double penaltyWeight, double damping)
    {
        // A rejected trial has overwritten the rates, though not their partials.
        if (!_isLinearized)
            EvaluateRates(_kernels.Values, Nodes.States, point);
        var sensitivity = new Sensitivity(_columns, scales) { NodeScales = _ones };
        double root = Math.Sqrt(penaltyWeight);
        Nodes.Begin(damping);
        _measurements.Begin(point, sensitivity);
        for (int node = _mesh.Count - 1; node > 0; node--)
        {
            // With hundreds of states one pass takes many seconds.
            worker.Simulator.Cancellation.ThrowIfCancellationRequested();
            _measurements.AddTo(node);
            if (!_mesh.IsJump(node - 1))
                AddDefects(node - 1, root * _mesh.RootWeights[node - 1], scales);
            else if (!AddJump(worker.Simulator, node - 1, root * _mesh.RootWeights[node - 1], point, sensitivity))
                return false;
            if (!Nodes.Eliminate(node))
                return false;
        }
        _measurements.AddTo(0);
        worker.Simulator.Rhs.Work += (long)_mesh.Count * _size * Nodes.Solver.Residual * (6 + (Nodes.Solver.Residual / 4));
        return !Nodes.StartsFree || Nodes.Eliminate(0);
    }

    void IObserver.Started(Quad[] state) { }

    bool IObserver.Observe(int index, Quad[] now, Quad[] before) => true;

    private Entry ToEntry(Partial partial, int index)
    {
        int unknown = partial.By.Kind == VariableKind.State ? -1 : _experiment.Protocol.Parameters[partial.By.Index].Unknown;
        int column = partial.By.Kind == VariableKind.State ? partial.By.Index : Array.IndexOf(_columns.Unknowns, unknown);
        return new Entry(partial.Row, column, unknown, _size + index);
    }

    private void EvaluateRates(Compilation.SeriesKernel kernel, double[] x, double[] point)
    {
        for (int state = 0; state < _size; state++)
        {
            Span<double> midpoints = _midpoints[state];
            for (int i = 0, at = state; i < midpoints.Length; i++, at += _size)
                midpoints[i] = (x[at] + x[at + _size]) / 2;
        }
        _experiment.FillParameters(point, _parameters);
        kernel.Evaluate(_midpoints, _parameters, _rates);
        _isLinearized = false;
    }

    private void AddDefects(int interval, double root, double[] scales)
    {
        (ChainSolver solver, double[] x, double h) = (
            Nodes.Solver,
            Nodes.States,
            _mesh.Times[interval + 1] - _mesh.Times[interval]
        );
        (int from, int to, int stride) = (solver.Slot(interval), solver.Slot(interval + 1), _rates.Stride);
        Span<double> row = solver.Row.Numbers(),
            rates = _rates.Flat(_rates.Rows)[interval..];
        for (int state = 0, k = 0; state < _size; state++)
        {
            double weight = root / _units[state];
            (row[from + state], row[to + state]) = (-weight, weight);
            row[solver.Residual] =
                weight * (x[((interval + 1) * _size) + state] - x[(interval * _size) + state] - (h * rates[state * stride]));
            for (; k < _entries.Length && _entries[k].Row == state; k++)
            {
                Entry entry = _entries[k];
                double slope = -weight * h * rates[entry.Output * stride];
                if (entry.Unknown >= 0)
                {
                    row[solver.Border + entry.Column] += slope * scales[entry.Unknown];
                    continue;
                }
                row[from + entry.Column] += slope / 2;
                row[to + entry.Column] += slope / 2;
            }
            solver.AddRow();
        }
    }

    /// <summary>A run of no length applies just the jumps of that instant.</summary>
    private bool Jump(Simulator simulator, int node, double[] x, double[] point, Sensitivity? sensitivity) =>
        simulator.RunFrom(
            _mesh.Times[node],
            x.AsSpan(node * _size, _size),
            isStart: true,
            _experiment.Protocol,
            point,
            sensitivity,
            _mesh.Times.AsSpan(node, 1),
            this
        );

    private bool AddJump(Simulator simulator, int node, double root, double[] point, Sensitivity sensitivity)
    {
        if (!Jump(simulator, node, Nodes.States, point, sensitivity))
            return false;
        ChainSolver solver = Nodes.Solver;
        Span<double> row = solver.Row.Numbers();
        for (int state = 0; state < _size; state++)
        {
            double weight = root / _units[state];
            ReadOnlySpan<double> slopes = simulator.Rhs.Row(simulator.State, state).Numbers();
            for (int column = 0; column < sensitivity.StateColumns; column++)
                row[column < _size ? solver.Slot(node) + column : solver.Border + column - _size] = -weight * slopes[column];
            row[solver.Slot(node + 1) + state] = weight;
            row[solver.Residual] = weight * (Nodes.States[((node + 1) * _size) + state] - simulator.State.Numbers()[state]);
            solver.AddRow();
        }
        return true;
    }

    /// <summary>
    /// A nonzero of the Jacobian: by the state <paramref name="Column"/>, or by an unknown in that column of the border.
    /// </summary>
    private readonly record struct Entry(int Row, int Column, int Unknown, int Output);
}
