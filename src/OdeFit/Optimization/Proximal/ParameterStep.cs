using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Proximal;

/// <summary>
/// Minimises E over the parameters, within their bounds, by damped Gauss-Newton. Where f is linear in them one step is
/// exact. It allocates nothing once made.
/// </summary>
internal sealed class ParameterStep
{
    private const int MaxSteps = 200;
    private const double LeastDamping = 1e-13;

    private readonly Problem _problem;
    private readonly FidelityRecord[] _records;
    private readonly int[] _unknowns;
    private readonly ParameterSlopes[] _slopes;
    private readonly NormalEquations _equations;
    private readonly BoundedStep _step;
    private readonly double[] _trial, _units, _lower, _upper;

    public ParameterStep(Problem problem, FidelityRecord[] records, double[] point)
    {
        (_problem, _records, Point, _trial) = (problem, records, point, [.. point]);
        int[][] unknowns = Array.ConvertAll(records, record =>
            Array.ConvertAll(record.Kernels.ParameterPartials,
                each => record.Experiment.Protocol.Parameters[each.By.Index].Unknown)
        );
        _unknowns =
        [
            .. unknowns.SelectMany(each => each).Where(unknown => unknown >= 0 && !problem.Unknowns[unknown].IsFixed).Distinct(),
        ];
        _slopes =
        [
            .. records.Zip(unknowns, (record, own) =>
                new ParameterSlopes(record, Array.ConvertAll(own, unknown => Array.IndexOf(_unknowns, unknown)))
            ),
        ];
        int n = _unknowns.Length;
        (_equations, _units, _lower, _upper) = (new NormalEquations(n), new double[n], new double[n], new double[n]);
        _step = new BoundedStep(_equations, _lower, _upper);
    }

    public double[] Point { get; }

    /// <summary>Leaves each record's fidelity as that of the new point.</summary>
    public void Minimize()
    {
        double damping = LeastDamping;
        for (int step = 0; step < MaxSteps && _unknowns.Length > 0; step++)
        {
            double fidelity = Linearize(),
                predicted,
                gainRatio;
            while (true)
            {
                predicted = 2 * _step.Solve(damping);
                if (predicted <= 1e-14 * fidelity || damping > 1e12)
                {
                    Measure(Point);
                    return;
                }
                gainRatio = (fidelity - Try()) / predicted;
                if (gainRatio > 1e-4)
                    break;
                damping = Math.Max(1e-4, damping * 10);
            }
            _trial.CopyTo(Point, 0);
            // An undamped step that gains just what was predicted has reached the minimum of a quadratic.
            if (damping == LeastDamping && Math.Abs(gainRatio - 1) < 1e-4)
                return;
            damping =
                damping < 1e-5 ? LeastDamping
                : gainRatio > 0.5 ? damping / 10
                : damping;
        }
    }

    private double Measure(double[] point)
    {
        double fidelity = 0;
        foreach (FidelityRecord record in _records)
            fidelity += record.Measure(point);
        return fidelity;
    }

    private double Try()
    {
        for (int column = 0; column < _unknowns.Length; column++)
        {
            int unknown = _unknowns[column];
            _trial[unknown] = _problem.Unknowns[unknown].Bounds.Clamp(Point[unknown] + (_step.Step[column] * _units[column]));
        }
        return Measure(_trial);
    }

    /// <summary>The normal equations, scaled to a unit diagonal so that damping treats all parameters alike.</summary>
    private double Linearize()
    {
        double fidelity = 0;
        _equations.Clear();
        foreach (ParameterSlopes slopes in _slopes)
            fidelity += slopes.AddTo(_equations, Point);
        for (int a = 0; a < _unknowns.Length; a++)
        {
            (Models.Bounds bounds, double value) = (_problem.Unknowns[_unknowns[a]].Bounds, Point[_unknowns[a]]);
            double unit = _units[a] = _equations[a, a] is > 0 and var diagonal ? 1 / Math.Sqrt(diagonal) : 1;
            _lower[a] = (Math.Max(bounds.Lower, bounds.IsLogScale ? value * 1e-3 : double.MinValue) - value) / unit;
            _upper[a] = (bounds.Upper - value) / unit;
        }
        _equations.Rescale(_units);
        return fidelity;
    }
}
