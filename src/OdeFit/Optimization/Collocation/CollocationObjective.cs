using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Collocation;

/// <summary>
/// misfit + ρ·E over the unknowns and the states at every node of a mesh together. The data holds the states in place, so the
/// equations are met gradually as ρ grows, and nothing has to be integrated from a poor guess.
/// </summary>
internal sealed class CollocationObjective : Objective
{
    private readonly Workspace _workspace;
    private readonly Iterate _start;
    private readonly MeshChain[] _chains;
    private readonly double[] _parts;
    private readonly double[][] _states;

    /// <param name="workspace">The problem and its buffers.</param>
    /// <param name="start">The unknowns, and in its sizes the unit of each state's defects.</param>
    /// <param name="meshes">One for each experiment.</param>
    /// <param name="states">For each experiment, the states node after node. The objective takes the arrays over.</param>
    public CollocationObjective(Workspace workspace, Iterate start, Mesh[] meshes, double[][] states)
        : base(start.Point, LocalCoordinates.Of(workspace.Problem, start, i => workspace.Problem.IsNoiseOnly[i]),
            workspace.Cancellation)
    {
        (_workspace, _start) = (workspace, start);
        var blocks = meshes
            .SelectMany((mesh, index) => mesh.Blocks(Problem.Experiments[index]).Select(block => (Index: index, Block: block)))
            .ToList();
        (_chains, _parts, _states) = (new MeshChain[blocks.Count], new double[blocks.Count], states);
        _workspace.All(blocks.Count, (_, i) =>
            (_chains[i] =
                new MeshChain(Problem, blocks[i].Index, blocks[i].Block, states[blocks[i].Index], start.Sizes)) is not null
        );
    }

    /// <summary>ρ: the weight of a defect of one unit per data spacing, against a residual of one spread.</summary>
    public double PenaltyWeight { get; set; } = 1;

    /// <summary>The data's and the priors' part of the cost.</summary>
    public double Misfit { get; private set; }

    public Iterate Current => new([.. Point], _start.Typical, _start.Sizes);

    public override BlockPattern? Pattern => Problem.Pattern;

    private Problem Problem => _workspace.Problem;

    /// <summary>For each experiment, the states at the accepted point.</summary>
    public double[][] CollectStates()
    {
        foreach (MeshChain chain in _chains)
            chain.Nodes.States.CopyTo(_states[chain.Index].AsSpan(chain.Place));
        return _states;
    }

    public override void Accept(double cost)
    {
        base.Accept(cost);
        Misfit = Priors.Cost(Problem, Trial, Criterion.LeastSquares) + _chains.Sum(chain => chain.Misfit);
        Array.ForEach(_chains, chain => chain.Nodes.Accept());
    }

    public override double Reduce(double damping)
    {
        Equations.Clear();
        Priors.AddTo(Equations, Problem, Point, Coordinates.Scales, Criterion.LeastSquares);
        if (!_workspace.All(_chains.Length, (worker, i) =>
            _chains[i].Eliminate(worker, Point, Coordinates.Scales, PenaltyWeight, damping)))
            return double.NaN;
        Array.ForEach(_chains, chain => chain.Nodes.AddTo(Equations));
        return _chains.Sum(chain => chain.Nodes.Solver.Gain);
    }

    protected override double Evaluate(double[]? step)
    {
        bool succeeded = _workspace.All(_chains.Length, (worker, i) =>
            double.IsFinite(_parts[i] = _chains[i].Nodes.Move(worker.Simulator, Trial, step))
            && _chains[i].Evaluate(worker, Trial)
        );
        StepSquared += _parts.Sum();
        return succeeded
            ? Priors.Cost(Problem, Trial, Criterion.LeastSquares)
            + _chains.Sum(chain => chain.Misfit + (PenaltyWeight * chain.Defects))
            : double.NaN;
    }

    protected override bool Differentiate() =>
        _workspace.All(_chains.Length, (worker, i) =>
            _chains[i].Linearize(worker, Point, new Sensitivity(Problem.Columns[_chains[i].Index], Coordinates.Scales)));
}
