using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization.Proximal;
using OdeFit.Problems;

namespace OdeFit.Optimization.Collocation;

/// <summary>States on the meshes, and the unknowns that go with them.</summary>
/// <param name="Iterate">Its sizes are the units of the states' defects.</param>
/// <param name="States">For each experiment, node after node.</param>
internal sealed record CollocatedStates(Iterate Iterate, double[][] States)
{
    /// <summary>The search's least-squares cost of these states.</summary>
    public double Misfit { get; init; } = double.NaN;

    public int Iterations { get; init; }
}

/// <summary>
/// The stages that work on meshes: first states from the data, smoothing them by BCD-prox, and penalised collocation.
/// </summary>
internal sealed class PenalizedCollocation(Workspace workspace, Mesh[] meshes)
{
    private const double MaxPenaltyWeight = 1e4;
    private const int BcdProxIterations = 30;

    private readonly Problem _problem = workspace.Problem;
    private readonly int _size = workspace.Problem.StateCount;

    public Mesh[] Meshes => meshes;

    /// <summary>How much each state varies among nodes, or the size that it had where it hardly does.</summary>
    public static double[] UnitsOf(IEnumerable<double[]> nodeStates, double[] before) =>
        [
            .. before.Select(
                (unit, state) =>
                {
                    (double count, double sum, double squares) = (0, 0, 0);
                    foreach (double[] states in nodeStates)
                    {
                        for (int at = state; at < states.Length; at += before.Length)
                            (count, sum, squares) = (count + 1, sum + states[at], squares + (states[at] * states[at]));
                    }
                    double spread = Math.Sqrt(Math.Max(squares - (sum * sum / count), 0.01 * squares) / count);
                    return count > 2 && spread > 1e-4 * unit && double.IsFinite(spread) ? spread : unit;
                }
            ),
        ];

    /// <summary>
    /// Measured states follow their data. Hidden ones are simulated from the start if asked and possible, else constant.
    /// </summary>
    public CollocatedStates Initialize(Iterate start, bool simulatesHidden)
    {
        double[] units = [.. start.Sizes],
            peaks = new double[_size];
        double[][] states = new double[meshes.Length][];
        foreach ((int index, Experiment experiment) in _problem.Experiments.Index())
        {
            double[] x = states[index] = new double[meshes[index].Count * _size];
            if (experiment.Series.Select(series => series.DirectState).Where(state => state >= 0).Distinct().Count() < _size)
                InitializeHidden(start, experiment, meshes[index], simulatesHidden, x, peaks);
            foreach (Series series in experiment.Series.Where(series => series.DirectState >= 0))
                meshes[index].Interpolate(series, x.AsSpan(series.DirectState), _size);
        }
        for (int state = 0; state < _size; state++)
            units[state] =
                peaks[state] > 1e-3 * units[state] && peaks[state] < 1e3 * units[state]
                    ? Math.Sqrt(peaks[state] * units[state])
                    : units[state];
        foreach (
            (Series series, SeriesStatistics statistics) in _problem.Experiments.SelectMany(
                (experiment, e) => experiment.Series.Zip(_problem.Statistics[e])
            )
        )
        {
            if (series.DirectState >= 0)
                units[series.DirectState] = series.Noise.IsOfLogarithm ? statistics.Magnitude : statistics.Spread;
        }
        return new CollocatedStates(start with { Sizes = units }, states);
    }

    /// <summary>A few iterations of BCD-prox, which forgets a bad start quickly, on states scaled to be alike.</summary>
    public CollocatedStates Smooth(CollocatedStates start)
    {
        SeriesRates kernels = _problem.Compiled.AcrossTime();
        FidelityRecord[] records =
        [
            .. _problem.Experiments.Select(
                (experiment, index) =>
                    new FidelityRecord(
                        experiment,
                        kernels,
                        meshes[index].Times,
                        [
                            .. Enumerable
                                .Range(0, _size)
                                .Select(state => start.States[index].Where((_, at) => at % _size == state).ToArray()),
                        ],
                        order: 3,
                        units: start.Iterate.Sizes
                    )
            ),
        ];
        var parameters = new ParameterStep(_problem, records, [.. start.Iterate.Point]);
        var solver = new BcdProxSolver(records, parameters, lambda: 1, isSplit: false) { MaxPasses = 50 };
        if (!double.IsFinite(solver.Fidelity))
            return start;
        solver.Run(0, each => each.Iterations < BcdProxIterations && !workspace.Cancellation.IsCancellationRequested);
        // On the log scale a positive parameter that BCD-prox took to 0 could never come back.
        double[] point =
        [
            .. parameters.Point.Select(
                (value, i) => _problem.Unknowns[i].Bounds.IsLogScale ? Math.Max(value, 1e-3 * start.Iterate.Point[i]) : value
            ),
        ];
        double[][] states =
        [
            .. records.Select(record =>
                Enumerable.Range(0, record.States.Length * _size).Select(at => record.States[at % _size][at / _size]).ToArray()
            ),
        ];
        return new CollocatedStates(start.Iterate with { Point = point }, states) { Iterations = solver.Iterations };
    }

    /// <summary>
    /// Minimises misfit + ρ·E for ρ rising from <paramref name="penaltyWeight"/>: tenfold, or a hundredfold after an easy stage.
    /// </summary>
    public CollocatedStates Solve(CollocatedStates start, double penaltyWeight, int maxIterations)
    {
        var objective = new CollocationObjective(workspace, start.Iterate, meshes, start.States);
        int iterations = start.Iterations;
        for (bool isFirst = true; ; isFirst = false)
        {
            objective.PenaltyWeight = penaltyWeight;
            SolverOptions options = SolverOptions.Collocation(isFirst).Within(maxIterations);
            (Termination termination, int steps) = LevenbergMarquardt.Minimize(objective, options);
            iterations += steps;
            if (termination is Termination.Failed or Termination.Interrupted || penaltyWeight >= MaxPenaltyWeight)
                break;
            penaltyWeight = Math.Min(MaxPenaltyWeight, penaltyWeight * (steps <= (isFirst ? 4 : 2) ? 100 : 10));
        }
        double[][] states = objective.CollectStates();
        return new CollocatedStates(objective.Current with { Sizes = UnitsOf(states, start.Iterate.Sizes) }, states)
        {
            Misfit = double.IsNaN(objective.Cost) ? double.NaN : objective.Misfit,
            Iterations = iterations,
        };
    }

    private void InitializeHidden(Iterate start, Experiment experiment, Mesh mesh, bool simulates, double[] x, double[] peaks)
    {
        Simulator simulator = workspace.Main.Simulator;
        (simulator.Tolerance, simulator.StepBudget) = (new Tolerance(1e-3), StepBudgets.ForMesh(mesh.Count));
        start.Sizes.CopyTo(simulator.Sizes, 0);
        if (simulates && simulator.Run(experiment.Protocol, start.Point, null, mesh.Times, new NodeRecorder(mesh, x, _size)))
        {
            for (int state = 0; state < _size; state++)
                peaks[state] = Math.Max(peaks[state], simulator.Peaks[state]);
            return;
        }
        simulator.Initialize(experiment.Protocol, start.Point, null);
        for (int at = 0; at < x.Length; at++)
            x[at] = simulator.State.Numbers()[at % _size] is var initial && initial != 0 ? initial : start.Sizes[at % _size] / 2;
    }

    private sealed class NodeRecorder(Mesh mesh, double[] states, int size) : IObserver
    {
        public void Started(Quad[] state) { }

        public bool Observe(int index, Quad[] now, Quad[] before)
        {
            (index + 1 < mesh.Count && mesh.IsJump(index) ? before : now).Numbers()[..size].CopyTo(states.AsSpan(index * size));
            return true;
        }
    }
}
