using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Optimization.Proximal;

/// <summary>
/// Minimises E over the parameters, within their bounds, by damped Gauss-Newton. Where f is linear in them one step is
/// exact. It allocates nothing once made.
/// </summary>
internal sealed class ParameterStep
{
    private const int MaxSteps = 200;
    private const double LeastDamping = 1e-13;

    // A gain below this share of E is lost in rounding.
    private const double NegligibleGain = 1e-14;

    // Relative to each parameter: the longest step that may go unconfirmed, and the error that it may leave.
    private const double TinyStep = 1e-4, Accuracy = 1e-8;

    private readonly Problem _problem;
    private readonly FidelityRecord[] _records;
    private readonly int[] _unknowns;
    private readonly ParameterSlopes[] _slopes;
    private readonly NormalEquations _equations;
    private readonly BoundedStep _step;
    private readonly double[] _trial, _units, _lower, _upper;
    private readonly bool _isLinear;

    // The length of a Gauss-Newton step over that of the step before it, when that was last measured.
    private double _contraction = 1;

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
        Dictionary<int, int> places = _unknowns.Index().ToDictionary(each => each.Item, each => each.Index);
        int[][] columns = Array.ConvertAll(unknowns, own => Array.ConvertAll(own, each => places.GetValueOrDefault(each, -1)));
        _slopes = [.. records.Zip(columns, (record, own) => new ParameterSlopes(record, own))];
        int n = _unknowns.Length;
        var pattern = BlockPattern.Find(n, Array.ConvertAll(columns, own => own.Where(each => each >= 0).Distinct().ToArray()));
        (_equations, _units, _lower, _upper) = (new NormalEquations(n, pattern), new double[n], new double[n], new double[n]);
        _step = new BoundedStep(_equations, _lower, _upper);
        _isLinear = records.Zip(unknowns).All(each => IsLinear(each.First, each.Second, places));
    }

    public double[] Point { get; }

    /// <summary>Leaves each record's fidelity as that of the new point.</summary>
    public void Minimize()
    {
        (double damping, double lastGain) = (LeastDamping, 0);
        for (int step = 0; step < MaxSteps && _unknowns.Length > 0; step++)
        {
            double fidelity = Linearize(),
                predicted,
                gainRatio;
            while (true)
            {
                predicted = 2 * _step.Solve(damping);
                if (lastGain > 0 && damping == LeastDamping && predicted >= 0)
                    _contraction = Math.Sqrt(predicted / lastGain);
                if (predicted <= NegligibleGain * fidelity || damping > 1e12)
                {
                    Measure(Point);
                    return;
                }
                gainRatio = (fidelity - Try()) / predicted;
                if (gainRatio > 1e-4)
                    break;
                damping = Math.Max(1e-4, damping * 10);
            }
            bool isLast = damping == LeastDamping && IsModelExact(fidelity, gainRatio) && IsModelMinimized(fidelity);
            _trial.CopyTo(Point, 0);
            if (isLast)
                return;
            lastGain = damping == LeastDamping ? predicted : 0;
            damping =
                gainRatio < 0.25 ? Math.Max(1e-4, damping * 10)
                : damping < 1e-5 ? LeastDamping
                : gainRatio > 0.5 ? damping / 10
                : damping;
        }
    }

    /// <summary>Whether no partial by a free parameter depends on a free parameter.</summary>
    private static bool IsLinear(FidelityRecord record, int[] unknownOfPartial, Dictionary<int, int> free)
    {
        IEnumerable<Expr> partials = record.Kernels.ParameterPartials
            .Where((_, k) => free.ContainsKey(unknownOfPartial[k])).Select(partial => partial.Value);
        return !Array.Exists(
            Graph.Indices(VariableKind.Parameter, partials),
            parameter => free.ContainsKey(record.Experiment.Protocol.Parameters[parameter].Unknown));
    }

    /// <summary>
    /// Whether the quadratic model's minimum is E's. A gain ratio of 1 does not show that: it tests one direction only.
    /// Otherwise the error is the step times the contraction, which is below 1 and shrinks with the defects.
    /// </summary>
    private bool IsModelExact(double fidelity, double gainRatio)
    {
        double surprise = Math.Abs(gainRatio - 1), length = 0, defects = Math.Sqrt(fidelity);
        if (_isLinear && surprise < 1e-4)
            return true;
        for (int a = 0; a < _unknowns.Length; a++)
            length = Math.Max(length, Math.Abs(_step.Step[a]) / (Math.Abs(Point[_unknowns[a]] / _units[a]) + defects));
        return length <= TinyStep && length * Math.Max(_contraction, surprise) <= Accuracy;
    }

    /// <summary>False if a parameter that the step held back could now lower the quadratic model.</summary>
    private bool IsModelMinimized(double fidelity)
    {
        for (int a = 0; a < _unknowns.Length; a++)
        {
            (Models.Bounds bounds, double value) = (_problem.Unknowns[_unknowns[a]].Bounds, _trial[_unknowns[a]]);
            double slope = _equations.Gradient[a] + _equations.RowTimes(a, _step.Step);
            double room = (slope > 0 ? value - bounds.Lower : bounds.Upper - value) / _units[a];
            if (Math.Abs(slope) * Math.Min(Math.Abs(slope), room) > NegligibleGain * fidelity)
                return false;
        }
        return true;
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
