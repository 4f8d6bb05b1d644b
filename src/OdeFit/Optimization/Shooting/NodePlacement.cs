using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization.Collocation;
using OdeFit.Problems;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// Cuts a record into shooting intervals that one integration can follow: each ends where errors in its start have grown
/// tenfold, or where it has strayed from the collocated states.
/// </summary>
internal sealed class NodePlacement : IObserver
{
    private const double MaxGrowth = 10,
        MaxStray = 0.3;

    // Intervals are the units of parallel work, and a long record is cut in blocks of this many times.
    private const int MaxIntervalLength = 4096;

    private readonly Simulator _simulator;
    private readonly Mesh _mesh;
    private readonly double[] _states,
        _units;
    private int _first,
        _reached;

    private NodePlacement(Simulator simulator, Mesh mesh, double[] states, double[] units) =>
        (_simulator, _mesh, _states, _units) = (simulator, mesh, states, units);

    public static Nodes[] Cut(Workspace workspace, Mesh[] meshes, CollocatedStates collocated)
    {
        Problem problem = workspace.Problem;
        (int Experiment, int From)[] blocks =
        [
            .. problem.Experiments.SelectMany(
                (experiment, index) =>
                    Enumerable
                        .Range(0, ((experiment.Times.Length - 1) / MaxIntervalLength) + 1)
                        .Select(block => (index, (block * MaxIntervalLength) - 1))
            ),
        ];
        var cuts = new List<int>[blocks.Length];
        workspace.All(blocks.Length, (worker, block) =>
        {
            (int index, int from) = blocks[block];
            cuts[block] =
                new NodePlacement(worker.Simulator, meshes[index], collocated.States[index], collocated.Iterate.Sizes).CutBlock(
                problem.Experiments[index],
                collocated.Iterate.Point,
                from
            );
            return true;
        });
        return
        [
            .. meshes.Select(
                (mesh, index) =>
                {
                    int[] all = [.. cuts.Where((_, block) => blocks[block].Experiment == index).SelectMany(each => each)];
                    return new Nodes(
                        all,
                        [
                            .. all.SelectMany(time => new ArraySegment<double>(
                                collocated.States[index],
                                mesh.NodeOfTime[time] * problem.StateCount,
                                problem.StateCount
                            )),
                        ]
                    );
                }
            ),
        ];
    }

    void IObserver.Started(Quad[] state) { }

    bool IObserver.Observe(int index, Quad[] now, Quad[] before)
    {
        _reached = _first + index;
        int node = _mesh.NodeOfTime[_reached] * _units.Length;
        for (int state = 0; state < _units.Length; state++)
        {
            ReadOnlySpan<double> row = _simulator.Rhs.Row(now, state).Numbers();
            if (
                Math.Abs(now.Numbers()[state] - _states[node + state]) > MaxStray * _units[state]
                || Dense.Dot(row, row) > MaxGrowth * MaxGrowth * _units[state] * _units[state]
            )
            {
                return false;
            }
        }
        return true;
    }

    /// <summary>The cuts after time number <paramref name="from"/>, which is −1 at the experiment's start.</summary>
    private List<int> CutBlock(Experiment experiment, double[] point, int from)
    {
        var sensitivity = new Sensitivity(new Columns([], 0, 0), []) { NodeScales = _units };
        int end = Math.Min(experiment.Times.Length - 1, from + MaxIntervalLength);
        List<int> cuts = [];
        _units.CopyTo(_simulator.Sizes, 0);
        (_simulator.Tolerance, _simulator.StepBudget) = (new Tolerance(1e-4), StepBudgets.ForPlacingNodes(MaxIntervalLength));
        while (from < end)
        {
            _first = _reached = from + 1;
            _simulator.RunFrom(
                from < 0 ? experiment.Protocol.Start : experiment.Times[from],
                _states.AsSpan((from < 0 ? 0 : _mesh.NodeOfTime[from]) * _units.Length, _units.Length),
                isStart: from < 0,
                experiment.Protocol,
                point,
                sensitivity,
                experiment.Times.AsSpan(_first, end - from),
                this
            );
            if ((from = _reached) < experiment.Times.Length - 1)
                cuts.Add(from);
        }
        return cuts;
    }
}
