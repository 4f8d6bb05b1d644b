using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// One experiment's states at a chain of nodes, as unknowns beside the problem's own. Node 0 is the model's initial
/// values, and so a function of the problem's unknowns, unless the chain is a later block of a long record.
/// </summary>
internal sealed class NodeChain
{
    private readonly Experiment _experiment;
    private readonly Columns _columns;
    private readonly int _size;
    private readonly double[] _initialSlopes;
    private readonly double[] _scales;
    private readonly double[] _damping;

    /// <param name="problem">The problem.</param>
    /// <param name="experiment">The experiment's index.</param>
    /// <param name="states">Node after node. The chain takes the array over.</param>
    /// <param name="scales">The size of a large step in each state.</param>
    /// <param name="includesNoise">Whether the noise scales' unknowns belong to the border.</param>
    public NodeChain(Problem problem, int experiment, double[] states, double[] scales, bool includesNoise)
    {
        (_experiment, _columns, _size, _scales) = (
            problem.Experiments[experiment],
            problem.Columns[experiment],
            problem.StateCount,
            scales
        );
        BorderColumns =
        [
            .. Enumerable
                .Range(0, _columns.DynamicCount)
                .Union(_columns.InFormulas)
                .Union(includesNoise ? _columns.InNoise : [])
                .Order(),
        ];
        (States, Trial, Count) = (states, new double[states.Length], states.Length / _size);
        Solver = new ChainSolver(Count, _size, BorderColumns.Length);
        (_initialSlopes, _damping) = (new double[_size * _columns.SensitiveCount], new double[_size]);
    }

    public int Count { get; }

    /// <summary>Whether node 0 is as free as the others, and is eliminated like them.</summary>
    public bool StartsFree { get; init; }

    public double[] States { get; private set; }

    public double[] Trial { get; private set; }

    public ChainSolver Solver { get; }

    /// <summary>
    /// The experiment's columns that make up the solver's border. The dynamic ones come first, in their own order.
    /// </summary>
    public int[] BorderColumns { get; }

    public void Accept() => (States, Trial) = (Trial, States);

    /// <summary>Takes the derivatives of the initial values.</summary>
    public bool Linearize(Simulator simulator, double[] point, Sensitivity sensitivity)
    {
        if (StartsFree)
            return true;
        if (!simulator.Initialize(_experiment.Protocol, point, sensitivity))
            return false;
        int count = _columns.SensitiveCount;
        for (int state = 0; state < _size; state++)
            simulator.Rhs.Row(simulator.State, state).Numbers()[..count].CopyTo(_initialSlopes.AsSpan(state * count));
        return true;
    }

    /// <summary>
    /// Starts an elimination in which moving all nodes by their scale is charged as one unknown's unit step is.
    /// </summary>
    public void Begin(double damping)
    {
        Solver.Begin();
        for (int state = 0; state < _size; state++)
            _damping[state] = damping / (Count * _scales[state] * _scales[state]);
    }

    public bool Eliminate(int node) => Solver.Eliminate(node, _damping);

    /// <summary>
    /// Once every node but 0 is eliminated, writes node 0 in terms of the unknowns and adds what is left to the equations.
    /// </summary>
    public void AddTo(NormalEquations equations)
    {
        int sensitive = _columns.SensitiveCount;
        List<(int Front, int Unknown, double Slope)> links =
        [
            .. BorderColumns.Select((column, i) => (Solver.Border + i, _columns.Unknowns[column], 1.0)),
        ];
        for (int i = 0; i < _initialSlopes.Length; i++)
        {
            if (_initialSlopes[i] != 0)
                links.Add((i / sensitive, _columns.Unknowns[i % sensitive], _initialSlopes[i]));
        }
        foreach ((int front, int unknown, double slope) in links)
        {
            ReadOnlySpan<double> row = Solver.Front(front);
            equations.Gradient[unknown] += slope * row[Solver.Residual];
            foreach ((int otherFront, int other, double otherSlope) in links)
            {
                double half = slope * otherSlope * row[otherFront] / 2;
                equations.Add(unknown, other, half);
                equations.Add(other, unknown, half);
            }
        }
    }

    /// <summary>
    /// Sets <see cref="Trial"/> for the unknowns <paramref name="trial"/>, moved by the nodes' share of <paramref name="step"/>
    /// if there is one. Returns the squared length of that share, or NaN if the initial values are not finite.
    /// </summary>
    public double Move(Simulator simulator, double[] trial, double[]? step)
    {
        double squared = 0;
        if (step is null)
        {
            States.CopyTo(Trial, 0);
        }
        else
        {
            double[] local = Array.ConvertAll(_columns.Unknowns, unknown => step[unknown]),
                moves = Trial,
                states = States;
            for (int state = 0; state < _size; state++)
                moves[state] = Dense.Dot(
                    _initialSlopes.AsSpan(state * _columns.SensitiveCount, _columns.SensitiveCount),
                    local
                );
            Solver.BackSubstitute(Array.ConvertAll(BorderColumns, column => local[column]), moves, StartsFree ? 0 : 1);
            for (int state = 0; state < _size; state++)
            {
                double sum = 0;
                for (int i = state; i < moves.Length; i += _size)
                    (sum, moves[i]) = (sum + (moves[i] * moves[i]), moves[i] + states[i]);
                squared += sum / (Count * _scales[state] * _scales[state]);
            }
        }
        if (StartsFree)
            return squared;
        if (!simulator.Initialize(_experiment.Protocol, trial, null))
            return double.NaN;
        simulator.State.Numbers()[.._size].CopyTo(Trial);
        return squared;
    }
}
