using System.Runtime.CompilerServices;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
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
    private readonly Slopes[] _slopes;
    private readonly double[] _weighted;

    public SlopeMatch(Workspace workspace, Iterate start, Slopes[] slopes)
        : base(workspace, start, Criterion.LeastSquares)
    {
        (_slopes, _weighted) = (slopes, new double[slopes.Max(each => each.Curve.States.Length)]);
        foreach (int unknown in Enumerable.Range(0, Point.Length).Except(DirectData.Dynamic(Problem)))
            IsHeld[unknown] = true;
    }

    public static OdeFitException NotFinite() =>
        new("At the smoothed data and the starting parameters the equations are not finite numbers: "
        + "a division by zero, or a function outside its domain. Give other values with --guess, or use --method auto.");

    /// <summary>Moves <see cref="Objective.Point"/> to the nearest minimum.</summary>
    public Termination Minimize() =>
        new LevenbergMarquardt(100, 1e-14, RelativeTolerance: 1e-12) { Damping = 0 }.Minimize(this).Ending;

    protected override double Evaluate(bool hasStepped)
    {
        double cost = PriorCost();
        foreach (Slopes slopes in _slopes)
        {
            slopes.Curve.Evaluate(Trial, withPartials: false);
            cost += slopes.Mismatch();
        }
        return cost;
    }

    protected override bool Differentiate()
    {
        BeginModel();
        foreach (Slopes slopes in _slopes)
        {
            slopes.Curve.Evaluate(Point, withPartials: true);
            for (int a = 0; a < slopes.Curve.ParameterUnknowns.Length; a++)
            {
                if (slopes.Curve.ParameterUnknowns[a] >= 0)
                    AddPartial(slopes, a);
            }
        }
        return Array.TrueForAll(Model.Gradient, double.IsFinite) && Array.TrueForAll(Model.Curvature, double.IsFinite);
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
        Model.Gradient[unknown] += gradient;
        for (int b = 0; b < partials.Length; b++)
        {
            if (partials[b].Row == state && curve.ParameterUnknowns[b] is >= 0 and var other)
                Model.Curvature[(unknown * Point.Length) + other] += Cholesky.Dot(weighted, curve.ByParameter(b)) * Scales[other];
        }
    }
}
