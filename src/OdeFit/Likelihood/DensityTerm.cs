using MathNet.Numerics;
using OdeFit.Data;
using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>Derivatives by a density's value and by its two arguments.</summary>
internal readonly record struct Triple(double Value, double First, double Second);

/// <summary>One <see cref="BoundDensity"/> at a point: −log of it, its slope, and its curvature as a sum of squares.</summary>
/// <param name="Cost">NaN where the density is 0, or its arguments are not allowed.</param>
/// <param name="Slope">The cost's.</param>
/// <param name="Roots">The first ties the value to the centre. The others are the information about the arguments.</param>
internal sealed record DensityTerm(double Cost, Triple Slope, Triple[] Roots)
{
    /// <summary>No estimated scale goes below this share of its value, so that the density has a maximum.</summary>
    public const double ScaleFloor = 1e-7;

    private static readonly DensityTerm Nothing = new(0, default, []);

    private double[] Arguments { get; init; } = [];

    /// <summary>The value less the location, on the scale where the density has one.</summary>
    public double Deviation { get; private init; }

    /// <summary>
    /// Under least squares a cost is counted from its least, and a density that rests on unknowns which are held then is left
    /// out.
    /// </summary>
    public static DensityTerm Of(Problem problem, BoundDensity bound, double[] point, Criterion criterion)
    {
        (Unknown unknown, double x, double[] arguments) =
            (problem.Unknowns[bound.Target], point[bound.Target], bound.Evaluate(point));
        (double first, double second, double shift) = (arguments[0], arguments[1], unknown.DensityShift);
        bool IsHeld(int i) => i >= 0 && problem.IsNoiseOnly[i] && !problem.Unknowns[i].IsFixed;
        bool isConstant = Array.TrueForAll(bound.Bindings, each => each.IsKnown || problem.Unknowns[each.Unknown].IsFixed);
        if (criterion.IsLeastSquares && (Array.Exists(bound.Bindings, each => IsHeld(each.Unknown)) || IsHeld(bound.Target)
            || (!bound.Density.HasLocation && !isConstant)))
        {
            return Nothing;
        }
        Func<double, DensityTerm> at = bound.Density.Family switch
        {
            DensityFamily.Uniform => _ => Nothing,
            DensityFamily.Gamma => value => Gamma(value, first, second + shift),
            DensityFamily.Beta => value => Beta(value, first + shift, second - shift),
            DensityFamily.Rayleigh => value => Rayleigh(value, first, criterion),
            DensityFamily.LogUniform => value => criterion.IsLeastSquares
                ? Nothing
                : new(Math.Log(value * Math.Log(second / first)), new(1 / value, 0, 0), [default]),
            _ => value => Located(bound.Density, value, first + shift, second, criterion),
        };
        DensityTerm term = at(x) with { Arguments = arguments };
        if (criterion.IsLeastSquares && bound.Density.Family is DensityFamily.Gamma or DensityFamily.Beta)
        {
            double mode = (first - 1) / (bound.Density.Family == DensityFamily.Gamma ? second : first + second - 2);
            return first > 1 && term.Cost - at(mode).Cost is >= 0 and var excess ? term with { Cost = excess } : Nothing;
        }
        // A value that the user has fixed outside the density's support switches its prior off, as any fixed value's is.
        return unknown.IsFixed && isConstant && !double.IsFinite(term.Cost) ? Nothing : term;
    }

    /// <summary>A vector by the value and the arguments, as one by the free unknowns, in their own units.</summary>
    public (int Unknown, double Value)[] Spread(Problem problem, BoundDensity bound, Triple vector) => Roots.Length == 0 ? [] :
    [
        .. bound.Bindings
            .Select(
                (each, i) => (each.Unknown, (vector.First * Arguments[2 + (2 * i)]) + (vector.Second * Arguments[3 + (2 * i)])))
            .Prepend((bound.Target, vector.Value)).Where(each => each.Item1 >= 0 && !problem.Unknowns[each.Item1].IsFixed),
    ];

    private static DensityTerm Located(Density density, double x, double location, double scale, Criterion criterion)
    {
        (double u, double du) = density.IsOfLogarithm ? (Math.Log(x), 1 / x) : (x, 1);
        double floor = density.Second.IsConstant ? 0 : ScaleFloor * (density.IsOfLogarithm ? 1 : Math.Abs(x));
        bool isAtFloor = scale >= 0 && scale < floor;
        scale = isAtFloor ? floor : scale;
        Noise noise = density.Family switch
        {
            DensityFamily.Laplace => new(NoiseFamily.Laplace, 1),
            DensityFamily.Cauchy => new(NoiseFamily.Student, 1, DegreesOfFreedom: 1),
            _ => new(NoiseFamily.Normal, 1),
        };
        Loss loss = Loss.Of(noise, location, Censoring.None, u, scale, criterion);
        if (criterion.IsLeastSquares)
            loss = loss with { Cost = loss.Cost - Loss.Of(noise, u, Censoring.None, u, scale, criterion).Cost };
        if (criterion.IsLeastSquares || isAtFloor)
            loss = loss with { ScaleSlope = 0, ScaleRoot = 0 };
        int jacobian = density.Family == DensityFamily.Lognormal && !criterion.IsLeastSquares ? 1 : 0;
        return new DensityTerm(
            loss.Cost + (jacobian * u), new((loss.Slope + jacobian) * du, -loss.Slope, loss.ScaleSlope),
            [new(loss.Root * du, -loss.Root, 0), new(0, 0, loss.ScaleRoot)])
        {
            Deviation = u - location,
        };
    }

    private static DensityTerm Gamma(double x, double shape, double rate)
    {
        if (!(shape > 0 && rate > 0))
            return Nothing with { Cost = double.NaN };
        (double tie, double rest) = (Math.Sqrt(Math.Max(shape - 1, 0)), Math.Sqrt(Math.Min(shape, 1)));
        return new DensityTerm(
            SpecialFunctions.GammaLn(shape) - (shape * Math.Log(rate)) - TimesLog(shape - 1, x) + (rate * x),
            new(rate - Over(shape - 1, x), SpecialFunctions.DiGamma(shape) - Math.Log(rate) - (x > 0 ? Math.Log(x) : 0),
                x - (shape / rate)),
            [new(Over(tie, x), -tie / shape, tie / rate), new(0, -rest / shape, rest / rate), new(0, Math.Sqrt(0.5) / shape, 0)]);
    }

    /// <summary>x/σ²·exp(−x²/2σ²), whose mode is σ.</summary>
    private static DensityTerm Rayleigh(double x, double scale, Criterion criterion)
    {
        double z = x / scale;
        return new DensityTerm(
            (z * z / 2) - Math.Log(z) + (criterion.IsLeastSquares ? -0.5 : Math.Log(scale)), new((z / scale) - (1 / x), 0, 0),
            [new(double.Hypot(1 / scale, 1 / x), 0, 0)]);
    }

    private static DensityTerm Beta(double x, double a, double b)
    {
        if (!(a > 0 && b > 0))
            return Nothing with { Cost = double.NaN };
        (double sum, double both) = (a + b, SpecialFunctions.DiGamma(a + b));
        double tie = Math.Sqrt(Over(Math.Max(a - 1, 0), x * x) + Over(Math.Max(b - 1, 0), (1 - x) * (1 - x)));
        return new DensityTerm(
            SpecialFunctions.BetaLn(a, b) - TimesLog(a - 1, x) - TimesLog(b - 1, 1 - x),
            new(Over(b - 1, 1 - x) - Over(a - 1, x), SpecialFunctions.DiGamma(a) - both - (x > 0 ? Math.Log(x) : 0),
                SpecialFunctions.DiGamma(b) - both - (x < 1 ? Math.Log(1 - x) : 0)),
            [new(tie, -tie * b / (sum * sum), tie * a / (sum * sum)), new(0, 0.5 / a, 0), new(0, 0, 0.5 / b)]);
    }

    private static double TimesLog(double factor, double x) => factor == 0 ? 0 : factor * Math.Log(x);

    private static double Over(double top, double bottom) => top == 0 ? 0 : top / bottom;
}
