using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// Multiple shooting: the misfit of short integrations from free nodes, plus a penalty on each gap between the end of one
/// and the start of the next. As the stiffness grows it becomes the likelihood, even where errors grow without bound.
/// </summary>
internal sealed class MultipleShooting : ShootingObjective
{
    private readonly Nodes[] _nodes;
    private readonly NodeChain[] _chains;
    private readonly List<Stretch> _stretches = [];
    private readonly List<ShootingInterval> _segments = [];
    private readonly double[] _stateScales;
    private readonly double _information;

    public MultipleShooting(Workspace workspace, Iterate start, Criterion criterion, Tolerance tolerance)
        : base(workspace, start, criterion, tolerance)
    {
        (_nodes, _stateScales) = (start.Nodes!, start.Sizes);
        _chains = new NodeChain[_nodes.Length];
        double information = 0;
        for (int index = 0; index < _nodes.Length; index++)
        {
            (Experiment experiment, int[] cuts) = (Problem.Experiments[index], _nodes[index].TimeIndices);
            bool includesNoise = !criterion.IsLeastSquares && Array.Exists(Problem.Statistics[index], each => each.PlainScale is null);
            _chains[index] = new NodeChain(
                Problem,
                index,
                [.. new double[Problem.StateCount], .. _nodes[index].States],
                _stateScales,
                includesNoise
            );
            bool[] keepsSign =
            [
                .. _stateScales.Select(
                    (_, state) => _nodes[index].States.Where((_, at) => at % _stateScales.Length == state).All(x => x > 0)
                ),
            ];
            for (int node = 0; node <= cuts.Length; node++)
            {
                _stretches.Add(
                    NewStretch(
                        index,
                        node == 0 ? 0 : cuts[node - 1] + 1,
                        node == cuts.Length ? experiment.Times.Length : cuts[node] + 1
                    )
                );
                double[] gapUnits = node == cuts.Length ? [] : GapUnits(_nodes[index].States, node, keepsSign);
                _segments.Add(new ShootingInterval(_chains[index], node, Problem.Columns[index], _stateScales, gapUnits));
            }
            information += experiment.Series.Select((series, i) => series.Count * Math.Pow(SignalToNoise(index, i), 2)).Sum();
        }
        _information = information / (_segments.Count * Problem.StateCount);
    }

    /// <summary>The weight of a gap, relative to what the measurements of one segment say about its start.</summary>
    public double PenaltyWeight { get; set; } = 1;

    /// <summary>The penalty's part of the cost.</summary>
    public double Penalty { get; private set; }

    /// <summary>The largest gap, relative to its state's size.</summary>
    public double LargestGap { get; private set; }

    public override Iterate Current =>
        base.Current with
        {
            Sizes = _stateScales,
            Nodes = [.. _nodes.Select((nodes, index) => nodes with { States = _chains[index].States[Problem.StateCount..] })],
        };

    protected override IReadOnlyList<Stretch> Stretches => _stretches;

    public override void Accept(double cost)
    {
        base.Accept(cost);
        (Penalty, LargestGap) = Gaps();
        Array.ForEach(_chains, chain => chain.Accept());
        _segments.ForEach(segment => segment.Accept());
    }

    /// <summary>A second-order correction: the same model is solved again, with the gaps as they came out.</summary>
    public override double Correct(double cost, double damping, double worth)
    {
        double corrected = cost;
        bool isNonlinear = double.IsFinite(cost) && PenaltyOn(_segments.Sum(segment => segment.MeasureLinearizationError(Model.Step))) > worth;
        if (isNonlinear)
            corrected = double.IsNaN(Propose(damping)) ? double.NaN : Try();
        _segments.ForEach(segment => segment.ClearLinearizationError());
        if (!isNonlinear || corrected <= cost || cost >= Cost)
            return corrected;
        Propose(damping);
        return Try();
    }

    protected override double Evaluate(bool hasStepped)
    {
        foreach (NodeChain chain in _chains)
            StepSquared += chain.Move(Workspace.Main.Simulator, Trial, hasStepped ? Model.Step : null);
        if (
            double.IsNaN(StepSquared)
            || !Workspace.All(_segments.Count, (worker, i) => RunSegment(worker, i, Trial, _segments[i].Chain.Trial, null))
        )
            return double.NaN;
        return MeasurementCost() + Gaps().Penalty;
    }

    protected override bool Differentiate()
    {
        Sensitivity[] sensitivities = [.. _chains.Select((_, index) => SensitivityOf(index) with { NodeScales = _stateScales })];
        return _chains.Index().All(each => each.Item.Linearize(Workspace.Main.Simulator, Point, SensitivityOf(each.Index)))
            && Workspace.All(_segments.Count, (worker, i) =>
                RunSegment(worker, i, Point, _segments[i].Chain.States, sensitivities[_stretches[i].Experiment])
            );
    }

    public override double Reduce(double damping)
    {
        BeginLikelihoodModel();
        double gain = 0;
        for (int i = _segments.Count - 1; i >= 0; i--)
        {
            (NodeChain chain, int node) = (_segments[i].Chain, _segments[i].Node);
            if (node == chain.Count - 1)
            {
                chain.Begin(damping);
            }
            else
            {
                _segments[i].AddGapRows(Math.Sqrt(PenaltyWeight * _information));
                if (!chain.Eliminate(node + 1))
                    return double.NaN;
            }
            AddMisfit(chain, node, _stretches[i].Misfit);
            if (node == 0)
            {
                chain.AddTo(Model);
                gain += chain.Solver.Gain;
            }
        }
        return gain;
    }

    private double SignalToNoise(int experiment, int series)
    {
        SeriesStatistics statistics = Problem.Statistics[experiment][series];
        return Criterion.IsLeastSquares ? 1
            : statistics.PlainScale is { } scale ? Math.Clamp(statistics.Spread / scale.In(Point), 1, 1e8)
            : 10;
    }

    /// <summary>
    /// A state that stays positive may grow by many powers of ten, so where it is small its gap is measured against itself.
    /// </summary>
    private double[] GapUnits(double[] states, int node, bool[] keepsSign) =>
        [
            .. _stateScales.Select(
                (unit, state) =>
                    keepsSign[state]
                        ? Math.Clamp(10 * states[(node * keepsSign.Length) + state], Math.Min(Tolerance.Floor, 1) * unit, unit)
                        : unit
            ),
        ];

    private bool RunSegment(Worker worker, int index, double[] point, double[] states, Sensitivity? sensitivity)
    {
        (ShootingInterval segment, int size) = (_segments[index], Problem.StateCount);
        if (
            !Run(
                worker,
                _stretches[index],
                point,
                sensitivity,
                states.AsSpan(segment.Node * size, size),
                isStart: segment.Node == 0
            )
        )
            return false;
        segment.KeepEnd(worker.Simulator.State, hasSlopes: sensitivity is not null);
        return true;
    }

    private (double Penalty, double Largest) Gaps()
    {
        (double squares, double largest) = (0, 0);
        foreach (ShootingInterval segment in _segments)
            segment.MeasureGaps(ref squares, ref largest);
        return (PenaltyOn(squares), largest);
    }

    private double PenaltyOn(double squaredGaps) => PenaltyWeight * _information * squaredGaps / 2;

    private void AddMisfit(NodeChain chain, int node, Misfit misfit)
    {
        (ChainSolver solver, int size) = (chain.Solver, Problem.StateCount);
        for (int a = 0; a < size + chain.BorderColumns.Length; a++)
        {
            (int frontA, int columnA, double unitA) = Place(a);
            solver.Front(frontA)[solver.Residual] += misfit.Gradient[columnA] * unitA;
            for (int b = 0; b <= a; b++)
            {
                (int frontB, int columnB, double unitB) = Place(b);
                double value = misfit.Curvature(columnA)[columnB] * unitA * unitB;
                solver.Front(frontA)[frontB] += value;
                solver.Front(frontB)[frontA] += a == b ? 0 : value;
            }
        }

        (int Front, int Column, double Unit) Place(int i) =>
            i < size
                ? (solver.Slot(node) + i, i, 1 / _stateScales[i])
                : (solver.Border + i - size, size + chain.BorderColumns[i - size], 1);
    }
}
