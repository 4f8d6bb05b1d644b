using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>
/// −log likelihood with the plain noise scales profiled out: at each point they take their closed-form estimates √(S/n),
/// pooled over the experiments that share them. Like the likelihood that it wraps, it has no memory.
/// </summary>
internal sealed class ProfiledLikelihood
{
    private readonly Problem _problem;
    private readonly List<(int Count, double Constant, Binding Scale)> _plainSeries = [];

    // For each unknown: the measurements whose scale it is, if it is profiled out, and the least that it may become.
    private readonly double[] _counts, _floors;

    public ProfiledLikelihood(NegativeLogLikelihood likelihood)
    {
        (Full, _problem) = (likelihood, likelihood.Problem);
        (_counts, _floors) = (new double[_problem.Unknowns.Count], new double[_problem.Unknowns.Count]);
        for (int experiment = 0; experiment < _problem.Experiments.Count; experiment++)
        {
            foreach ((int index, SeriesStatistics statistics) in _problem.Statistics[experiment].Index())
            {
                if (statistics.PlainScale is not { } scale)
                    continue;
                int count = _problem.Experiments[experiment].Series[index].Count;
                _plainSeries.Add((count, statistics.Constant, scale));
                if (scale.IsKnown || _problem.Unknowns[scale.Unknown].IsFixed)
                    continue;
                _counts[scale.Unknown] += count;
                _floors[scale.Unknown] = Math.Max(_floors[scale.Unknown], statistics.NoiseFloor);
            }
        }
    }

    public NegativeLogLikelihood Full { get; }

    public bool IsProfiledOut(int unknown) => _counts[unknown] > 0;

    /// <summary>The least value over the plain scales, from terms that between them cover every measurement.</summary>
    /// <param name="terms">Evaluated at <paramref name="point"/>. They may be intervals of experiments.</param>
    /// <param name="criterion">Least squares has no scales, and its terms are only summed.</param>
    /// <param name="point">Where they were evaluated.</param>
    /// <param name="profiled">Receives that point with the estimated scales. It may be the same array.</param>
    public double Value(
        ReadOnlySpan<LikelihoodTerm> terms, Criterion criterion, ReadOnlySpan<double> point, Span<double> profiled)
    {
        point.CopyTo(profiled);
        double value = 0;
        double[] squares = new double[criterion.IsLeastSquares ? 0 : point.Length];
        foreach (LikelihoodTerm term in terms)
        {
            value += term.Cost;
            for (int index = 0; !criterion.IsLeastSquares && index < term.Squares.Length; index++)
            {
                if (_problem.Statistics[term.Experiment][index].PlainScale is not { } scale)
                    continue;
                if (scale.IsKnown)
                    value += term.Squares[index] / (2 * scale.Value * scale.Value);
                else
                    squares[scale.Unknown] += term.Squares[index];
            }
        }
        if (criterion.IsLeastSquares || !double.IsFinite(value + squares.Sum()))
            return value + squares.Sum();
        for (int i = 0; i < squares.Length; i++)
        {
            if (IsProfiledOut(i))
                profiled[i] = _problem.Unknowns[i].Bounds.Clamp(Math.Max(Math.Sqrt(squares[i] / _counts[i]), _floors[i]));
            value += squares[i] == 0 ? 0 : squares[i] / (2 * profiled[i] * profiled[i]);
        }
        foreach ((int count, double constant, Binding scale) in _plainSeries)
            value += (count * Math.Log(scale.In(profiled))) + constant;
        return value;
    }

    /// <summary>
    /// Turns the full likelihood's equations at a profiled point into the profile's. The other unknowns' rows stand as they
    /// are, by the envelope theorem. A scale has no slope, and keeps its information 2n/σ² for its standard error.
    /// </summary>
    public void ProfileOut(NormalEquations equations, double[] point, double[] scales)
    {
        for (int i = 0; i < point.Length; i++)
        {
            if (!IsProfiledOut(i))
                continue;
            equations.Gradient[i] = 0;
            equations.SetDiagonal(i, 2 * _counts[i] / (point[i] * point[i]) * scales[i] * scales[i]);
        }
    }
}
