using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>
/// Multiple shooting: the misfit of short integrations from free nodes, plus a penalty on each gap between the end of one
/// and the start of the next. As the stiffness grows it becomes the likelihood, even where errors grow without bound.
/// </summary>
internal sealed class SegmentedObjective : IntegratedObjective
{
    private readonly Nodes[] _nodes;
    private readonly NodeChain[] _chains;
    private readonly List<Stretch> _stretches = [];
    private readonly List<Segment> _segments = [];
    private readonly double[] _stateScales;
    private readonly double _information;

    public SegmentedObjective(Workspace workspace, Iterate start, Weighing weighing, Tolerance tolerance)
        : base(workspace, start, weighing, tolerance)
    {
        (_nodes, _stateScales) = (start.Nodes!, start.Sizes);
        _chains = new NodeChain[_nodes.Length];
        double information = 0;
        for (int index = 0; index < _nodes.Length; index++)
        {
            (Experiment experiment, int[] cuts) = (Problem.Experiments[index], _nodes[index].TimeIndices);
            bool includesNoise = !weighing.IsSearch && Array.Exists(Problem.Statistics[index], each => each.PlainScale is null);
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
                _segments.Add(
                    new Segment(_chains[index], node, node == cuts.Length ? [] : GapUnits(_nodes[index].States, node, keepsSign))
                );
            }
            information += experiment.Series.Select((series, i) => series.Count * Math.Pow(SignalToNoise(index, i), 2)).Sum();
        }
        _information = information / (_segments.Count * Problem.StateCount);
    }

    /// <summary>The weight of a gap, relative to what the measurements of one segment say about its start.</summary>
    public double Stiffness { get; set; } = 1;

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
        _segments.ForEach(segment => (segment.Reached, segment.TrialEnd) = (segment.TrialEnd, segment.Reached));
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
                AddGap(_segments[i], Problem.Columns[_stretches[i].Experiment].DynamicCount);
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
        return Weighing.IsSearch ? 1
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
        (Segment segment, int size) = (_segments[index], Problem.StateCount);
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
        Quad[] end = worker.Simulator.State;
        if (sensitivity is null)
            segment.TrialEnd = Keep(segment.TrialEnd, end);
        else
            segment.End = Keep(segment.End, end);
        return true;

        static Quad[] Keep(Quad[] buffer, Quad[] values)
        {
            Quads.Reserve(ref buffer, values.Length);
            values.CopyTo(buffer, 0);
            return buffer;
        }
    }

    private (double Penalty, double Largest) Gaps()
    {
        (double penalty, double largest, int size) = (0, 0, Problem.StateCount);
        foreach (Segment segment in _segments.Where(each => each.Node < each.Chain.Count - 1))
        {
            for (int state = 0; state < size; state++)
            {
                double gap =
                    (segment.TrialEnd.Numbers()[state] - segment.Chain.Trial[((segment.Node + 1) * size) + state])
                    / segment.GapUnits[state];
                (penalty, largest) = (penalty + (gap * gap), Math.Max(largest, Math.Abs(gap)));
            }
        }
        return (Stiffness * _information * penalty / 2, largest);
    }

    private void AddGap(Segment segment, int dynamicCount)
    {
        (ChainSolver solver, int size) = (segment.Chain.Solver, Problem.StateCount);
        int width = Quads.For(size + dynamicCount);
        Span<double> row = solver.Row.Numbers();
        for (int state = 0; state < size; state++)
        {
            ReadOnlySpan<double> slopes = segment.End.AsSpan(Quads.For(size) + (state * width), width).Numbers();
            double weight = Math.Sqrt(Stiffness * _information) / segment.GapUnits[state];
            for (int from = 0; from < size; from++)
                row[solver.Slot(segment.Node) + from] = weight * slopes[from] / _stateScales[from];
            for (int column = 0; column < dynamicCount; column++)
                row[solver.Border + column] = weight * slopes[size + column];
            row[solver.Slot(segment.Node + 1) + state] = -weight;
            row[solver.Residual] =
                weight * (segment.Reached.Numbers()[state] - segment.Chain.States[((segment.Node + 1) * size) + state]);
            solver.AddRow();
        }
    }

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

    /// <summary>The integration that starts at a node, and the augmented states where it last ended.</summary>
    private sealed class Segment(NodeChain chain, int node, double[] gapUnits)
    {
        public double[] GapUnits { get; } = gapUnits;

        public NodeChain Chain { get; } = chain;

        public int Node { get; } = node;

        public Quad[] End { get; set; } = [];

        /// <summary>
        /// The end that the cost was taken from. A run with derivatives takes other steps, and ends a little apart.
        /// </summary>
        public Quad[] Reached { get; set; } = [];

        public Quad[] TrialEnd { get; set; } = [];
    }
}
