using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Inference;

/// <summary>
/// Inverts the Fisher information at an optimum, setting aside what is on a bound and what the data cannot determine.
/// </summary>
internal sealed class FisherAnalysis
{
    // A standard error beyond this many times the value, or this many e-folds of a positive one, says nothing.
    private const double UninformativeLogError = 15,
        UninformativeRelativeError = 1000;
    private const int MaxHeldSingly = 30;

    private readonly NormalEquations _information;
    private readonly double[] _point, _scales;
    private readonly Problem _problem;
    private readonly EstimateStatus[] _statuses;
    private readonly int _n;
    private readonly double[] _matrix;
    private readonly List<FlatDirection> _flat = [];

    private FisherAnalysis(Problem problem, double[] point, double[] scales, NormalEquations information)
    {
        (_problem, _point, _scales, _information, _n) = (problem, point, scales, information, point.Length);
        (_statuses, _matrix) = ([.. Enumerable.Range(0, _n).Select(StatusOf)], new double[information.Entries.Length]);
    }

    private BlockPattern? Pattern => _information.Pattern;

    /// <param name="problem">The problem.</param>
    /// <param name="optimum">Where the information was taken, and what was held there.</param>
    /// <param name="scales">The information and its gradient are of the form <c>scales[u]·∂/∂u</c>.</param>
    /// <param name="information">With any priors' curvature.</param>
    /// <param name="poolsNoise">Whether to allow for estimated noise by one factor n/(n − p).</param>
    public static Covariance Of(Problem problem, Optimum optimum, double[] scales, NormalEquations information, bool poolsNoise)
    {
        var analysis = new FisherAnalysis(problem, optimum.Point, scales, information);
        Array.ForEach(optimum.Held, i => analysis._statuses[i] = EstimateStatus.AtBound);
        int[] With(EstimateStatus status) => [.. Enumerable.Range(0, analysis._n).Where(i => analysis._statuses[i] == status)];
        int[] free = With(EstimateStatus.Estimated);
        int[] vanished = [.. With(EstimateStatus.AtBound).Except(optimum.Held).Where(i => !analysis.IsAtEnd(i))];
        double determined = analysis.Invert(free) - free.Count(i => problem.IsNoiseOnly[i]);
        determined -= problem.Densities.Where(each => !problem.IsNoiseOnly[each.Target])
            .Sum(each => Math.Min(1, Priors.Leverage(problem, each, optimum.Point, analysis.CovarianceOf)));
        determined = Math.Max(0, determined);
        bool hasHeld = analysis.HoldUninformative(free) || vanished.Length > 0;
        FisherAnalysis? unheld = hasHeld ? analysis.Release([.. free.Concat(vanished).Order()], [.. vanished]) : null;
        return analysis.Finish(determined, poolsNoise) with { Unheld = unheld?.Finish(determined, poolsNoise) };
    }

    private double CovarianceOf(int i, int j) =>
        (Pattern is null ? _matrix[(i * _n) + j] : SchurInverse.Entry(Pattern, _matrix, i, j)) * _scales[i] * _scales[j];

    private bool IsAtEnd(int i) => _problem.Unknowns[i].Bounds.IsAtEnd(_point[i]);

    /// <summary>
    /// The analysis with nothing held. An unknown that only seems determined because another was held, for which it can stand in
    /// all but exactly, is marked here as undetermined too.
    /// </summary>
    private FisherAnalysis Release(int[] free, HashSet<int> vanished)
    {
        var unheld = new FisherAnalysis(_problem, _point, _scales, _information);
        unheld.Invert(free);
        HashSet<int> flat = [.. unheld._flat.SelectMany(direction => direction.Unknowns)];
        foreach (int i in free)
        {
            if (flat.Contains(i) || (!vanished.Contains(i) && unheld.Excess(i) > 1))
                _statuses[i] = EstimateStatus.Unidentifiable;
        }
        return unheld;
    }

    /// <summary>A step's variance, over that at which it says nothing.</summary>
    private double Excess(int i) => (Pattern is null ? _matrix[(i * _n) + i] : SchurInverse.Entry(Pattern, _matrix, i, i))
        / Math.Pow(_problem.Unknowns[i].Bounds.IsLogScale ? UninformativeLogError : UninformativeRelativeError, 2);

    private EstimateStatus StatusOf(int i)
    {
        Unknown unknown = _problem.Unknowns[i];
        if (unknown.IsFixed)
            return EstimateStatus.Fixed;
        if (!(_information[i, i] > 1e-200))
            return EstimateStatus.Unidentifiable;
        // A positive unknown never reaches 0, but it is there once going all the way would change nothing and is downhill.
        double gradient = _information.Gradient[i];
        bool hasVanished =
            unknown.Bounds is { IsLogScale: true, Lower: 0 }
            && _information[i, i] < 1e-6
            && gradient > _information[i, i]
            && gradient < 1e-3;
        return IsAtEnd(i) || hasVanished ? EstimateStatus.AtBound : EstimateStatus.Estimated;
    }

    /// <summary>Fills in the covariance of the steps, and returns the rank of the information.</summary>
    private int Invert(int[] free)
    {
        int m = free.Length;
        if (Pattern is not null)
        {
            new SchurInverse(_information, free, _matrix).NullVectors.ForEach(each => AddFlat(each.Unknowns, each.Values));
            return m - _flat.Count;
        }
        double[] roots = Array.ConvertAll(free, i => Math.Sqrt(_information[i, i])),
            scaled = new double[m * m];
        for (int k = 0; k < scaled.Length; k++)
            scaled[k] = _information[free[k / m], free[k % m]] / (roots[k / m] * roots[k % m]);
        (double[] inverse, List<double[]> nullVectors) = ScaledInverse.Of(scaled, m);
        nullVectors.ForEach(vector => AddFlat(free, vector));
        for (int k = 0; k < scaled.Length; k++)
            _matrix[(free[k / m] * _n) + free[k % m]] = inverse[k] / (roots[k / m] * roots[k % m]);
        return m - _flat.Count;
    }

    /// <summary>
    /// Marks the unknowns whose errors say nothing, and holds them fixed, worst first, until none is left. The quadratic model
    /// is not valid as far as such an error reaches, and would spread it to the others.
    /// </summary>
    /// <returns>Whether any was held.</returns>
    private bool HoldUninformative(int[] free)
    {
        (int flatCount, int freeCount) = (_flat.Count, free.Length);
        for (int held = 0; Array.FindAll(free, i => Excess(i) > 1) is [_, ..] uninformative; held++)
        {
            Array.ForEach(uninformative, i => _statuses[i] = EstimateStatus.Unidentifiable);
            free = [.. free.Except(held < MaxHeldSingly ? Worst(uninformative) : uninformative)];
            Array.Clear(_matrix);
            Invert(free);
        }
        _flat.RemoveRange(flatCount, _flat.Count - flatCount);
        return free.Length < freeCount;
    }

    /// <summary>The worst of all; or of each block, if they are all in blocks and so have little effect on one another.</summary>
    private int[] Worst(int[] uninformative) => Pattern is null || uninformative.Any(i => Pattern.BlockOf(i) < 0)
        ? [uninformative.MaxBy(Excess)]
        : [.. uninformative.GroupBy(Pattern.BlockOf).Select(block => block.MaxBy(Excess))];

    /// <summary>Takes in a null vector of the information as scaled to a unit diagonal.</summary>
    private void AddFlat(int[] unknowns, double[] vector)
    {
        int[] places = [.. Enumerable.Range(0, vector.Length).Where(a => Math.Abs(vector[a]) > 1e-5)];
        int[] moving = Array.ConvertAll(places, a => unknowns[a]);
        Array.ForEach(moving, i => _statuses[i] = EstimateStatus.Unidentifiable);
        _flat.Add(new FlatDirection(
            moving, [.. places.Zip(moving, (a, i) => vector[a] / Math.Sqrt(_information[i, i]) * _scales[i])]));
    }

    /// <param name="determined">The number of parameters and initial values that the data determines.</param>
    /// <param name="poolsNoise">Whether to scale the matrix by n/(n − p).</param>
    private Covariance Finish(double determined, bool poolsNoise)
    {
        double freedom = _problem.UncensoredCount - determined;
        bool isNoiseEstimated = _problem.Columns.Any(columns =>
            columns.InNoise.Any(column =>
                _problem.IsNoiseOnly[columns.Unknowns[column]] && !_problem.Memories.Contains(columns.Unknowns[column]))
        );
        // What a population's estimates owe to its spread being estimated goes by the number of subjects. A validation may
        // have only one, whose effects that spread determines.
        if (_problem.Population is { } population)
            (isNoiseEstimated, freedom) = (true, Math.Max(1, population.Subjects - 1));
        double inflation =
            isNoiseEstimated && poolsNoise ? Math.Max(1, _problem.UncensoredCount / Math.Max(freedom, 1)) : 1;
        for (int i = 0; isNoiseEstimated && freedom < 1 && i < _n; i++)
            _statuses[i] = _statuses[i] == EstimateStatus.Estimated ? EstimateStatus.Unidentifiable : _statuses[i];
        if (Pattern is not null)
            SchurInverse.Rescale(Pattern, _matrix, _scales, inflation);
        for (int k = 0; Pattern is null && k < _matrix.Length; k++)
            _matrix[k] *= inflation * _scales[k / _n] * _scales[k % _n];
        return new Covariance(_matrix, _statuses, isNoiseEstimated ? Math.Max(freedom, 1) : double.PositiveInfinity)
        {
            Pattern = Pattern,
            FlatDirections = new FlatDirections(_flat),
        };
    }
}
