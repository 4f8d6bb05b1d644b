using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>
/// misfit + ρ·E over the unknowns and the states at every node of a mesh together. The data anchors the states, so the
/// equations are met gradually as ρ grows, and nothing has to be integrated from a poor guess.
/// </summary>
internal sealed class AnchoredObjective : Objective
{
    private readonly MeshChain[] _chains;
    private readonly double[] _parts;

    /// <param name="workspace">The problem and its buffers.</param>
    /// <param name="start">The unknowns, and in its sizes the unit of each state's defects.</param>
    /// <param name="meshes">One for each experiment.</param>
    /// <param name="states">For each experiment, the states node after node. The objective takes the arrays over.</param>
    public AnchoredObjective(Workspace workspace, Iterate start, Mesh[] meshes, double[][] states)
        : base(workspace, start, Weighing.Search)
    {
        _chains = [.. meshes.Select((mesh, index) => new MeshChain(Problem, index, mesh, states[index], Sizes))];
        _parts = new double[meshes.Length];
    }

    /// <summary>ρ: the weight of a defect of one unit per data spacing, against a residual of one spread.</summary>
    public double Stiffness { get; set; } = 1;

    /// <summary>The data's and the priors' part of the cost.</summary>
    public double Misfit { get; private set; }

    public double[] StatesOf(int experiment) => _chains[experiment].Nodes.States;

    public override void Accept(double cost)
    {
        base.Accept(cost);
        Misfit = PriorCost() + _chains.Sum(chain => chain.Misfit);
        Array.ForEach(_chains, chain => chain.Nodes.Accept());
    }

    public override double Reduce(double damping)
    {
        BeginModel();
        if (!Workspace.All(_chains.Length, (worker, i) => _chains[i].Eliminate(worker, Point, Scales, Stiffness, damping)))
            return double.NaN;
        Array.ForEach(_chains, chain => chain.Nodes.AddTo(Model));
        return _chains.Sum(chain => chain.Nodes.Solver.Gain);
    }

    protected override double Evaluate(bool hasStepped)
    {
        bool succeeded = Workspace.All(_chains.Length, (worker, i) =>
            double.IsFinite(_parts[i] = _chains[i].Nodes.Move(worker.Simulator, Trial, hasStepped ? Model.Step : null))
            && _chains[i].Evaluate(worker, Trial));
        StepSquared += _parts.Sum();
        return succeeded ? PriorCost() + _chains.Sum(chain => chain.Misfit + (Stiffness * chain.Defects)) : double.NaN;
    }

    protected override bool Differentiate() =>
        Workspace.All(_chains.Length, (worker, i) => _chains[i].Linearize(worker, Point, SensitivityOf(i)));
}
