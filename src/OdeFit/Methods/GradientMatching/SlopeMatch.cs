using System.Runtime.CompilerServices;
using OdeFit.Diagnostics;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.GradientMatching;

/// <summary>
/// A smooth curve's slopes, and the weight of each in a comparison with the equations. Both are by state, then time.
/// </summary>
internal sealed record Slopes(Curve Curve, double[][] Values, double[][] Weights)
{
    /// <summary>½ Σ weight·(slope − f)², with the rates as last evaluated.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double Mismatch()
    {
        double sum = 0;
        for (int state = 0; state < Values.Length; state++)
        {
            ReadOnlySpan<double> rates = Curve.Rates[state], slopes = Values[state], weights = Weights[state];
            for (int i = 0; i < rates.Length; i++)
                sum += weights[i] * (slopes[i] - rates[i]) * (slopes[i] - rates[i]);
        }
        return sum / 2;
    }
}

/// <summary>The mismatch between the equations and the slopes of fixed curves, as a function of the parameters.</summary>
internal sealed class SlopeMatch : Objective
{
    private readonly Problem _problem;
    private readonly Iterate _start;
    private readonly Slopes[] _slopes;
    private readonly double[] _weighted;

    public SlopeMatch(Problem problem, Iterate start, Slopes[] slopes, CancellationToken cancellation)
        : base(start.Point, DynamicCoordinates(problem, start), cancellation) =>
        (_problem, _start, _slopes, _weighted) =
            (problem, start, slopes, new double[slopes.Max(each => each.Curve.States.Length)]);

    public Iterate Current => new([.. Point], _start.Typical, [.. _start.Sizes]);

    private double[] Scales => Coordinates.Scales;

    public static OdeFitException NotFinite() =>
        new("At the smoothed data and the starting parameters the equations are not finite numbers: "
        + $"a division by zero, or a function outside its domain. Give other values with {Setting.Guess}, or use "
        + $"{Setting.AutoMethod}.");

    /// <summary>Moves <see cref="Objective.Point"/> to the nearest minimum.</summary>
    public Termination Minimize() => LevenbergMarquardt.Minimize(this, SolverOptions.SlopeMatching()).Termination;

    protected override double Evaluate(double[]? step)
    {
        double cost = Priors.Cost(_problem, Trial, Criterion.LeastSquares);
        foreach (Slopes slopes in _slopes)
        {
            slopes.Curve.Evaluate(Trial, withPartials: false);
            cost += slopes.Mismatch();
        }
        return cost;
    }

    protected override bool Differentiate()
    {
        Equations.Clear();
        Priors.AddTo(Equations, _problem, Point, Scales, Criterion.LeastSquares);
        foreach (Slopes slopes in _slopes)
        {
            slopes.Curve.Evaluate(Point, withPartials: true);
            for (int a = 0; a < slopes.Curve.ParameterUnknowns.Length; a++)
            {
                if (slopes.Curve.ParameterUnknowns[a] >= 0)
                    AddPartial(slopes, a);
            }
        }
        return Equations.IsFinite;
    }

    private static LocalCoordinates DynamicCoordinates(Problem problem, Iterate start)
    {
        HashSet<int> dynamic = [.. DirectData.Dynamic(problem)];
        return LocalCoordinates.Of(problem, start, unknown => problem.IsNoiseOnly[unknown] || !dynamic.Contains(unknown));
    }

    [MethodImpl(SimdRow.Hot)]
    private void AddPartial(Slopes slopes, int a)
    {
        (Curve curve, Partial[] partials) = (slopes.Curve, slopes.Curve.Kernels.ParameterPartials);
        (int state, int unknown) = (partials[a].Row, curve.ParameterUnknowns[a]);
        ReadOnlySpan<double> partial = curve.ByParameter(a), weights = slopes.Weights[state],
            rates = curve.Rates[state], values = slopes.Values[state];
        Span<double> weighted = _weighted.AsSpan(0, partial.Length);
        double gradient = 0;
        for (int i = 0; i < weighted.Length; i++)
        {
            weighted[i] = partial[i] * weights[i] * Scales[unknown];
            gradient += weighted[i] * (rates[i] - values[i]);
        }
        Equations.Gradient[unknown] += gradient;
        for (int b = 0; b < partials.Length; b++)
        {
            if (partials[b].Row == state && curve.ParameterUnknowns[b] is >= 0 and var other)
                Equations.Add(unknown, other, Dense.Dot(weighted, curve.ByParameter(b)) * Scales[other]);
        }
    }
}
