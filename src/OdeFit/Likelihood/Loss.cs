using System.Runtime.CompilerServices;
using MathNet.Numerics.Distributions;
using OdeFit.Data;
using OdeFit.Models;
using OdeFit.Problems;
using SpecialFunctions = MathNet.Numerics.SpecialFunctions;

namespace OdeFit.Likelihood;

/// <summary>
/// One measurement's −log likelihood and its derivatives by the predicted value μ and the noise scale σ.
/// Its curvature is taken as aaᵀ + bbᵀ, with a = <paramref name="Root"/>·∇μ + <paramref name="CrossRoot"/>·∇σ and
/// b = <paramref name="ScaleRoot"/>·∇σ, which is never negative.
/// </summary>
internal readonly record struct Loss(
    double Cost,
    double Slope,
    double Root,
    double ScaleSlope = 0,
    double ScaleRoot = 0,
    double CrossRoot = 0
)
{
    private static readonly double LogRootTwoPi = 0.5 * Math.Log(2 * Math.PI);

    /// <param name="noise">The distribution.</param>
    /// <param name="target">The measurement; its logarithm if the noise is of the logarithm.</param>
    /// <param name="censoring">Which side of the target the truth lies on.</param>
    /// <param name="predicted">μ, as measured.</param>
    /// <param name="scale">σ.</param>
    /// <param name="criterion">Decides the curvature, and how far Laplace's kink is smoothed.</param>
    public static Loss Of(Noise noise, double target, Censoring censoring, double predicted, double scale, Criterion criterion)
    {
        if (noise.IsCount)
            return CountLoss.Of(noise, target, censoring, predicted, scale, criterion.IsInformation);
        double z = (target - (noise.IsOfLogarithm ? Math.Log(predicted) : predicted)) / scale;
        Loss loss =
            censoring == Censoring.None
                ? Density(noise, z, scale, criterion)
                : Tail(noise, z, censoring == Censoring.Below ? 1 : -1, scale);
        if (!noise.IsOfLogarithm)
            return loss;
        if (censoring == Censoring.Below && predicted <= 0)
            return default;
        return loss with
        {
            Cost = loss.Cost + (censoring == Censoring.None ? target : 0),
            Slope = loss.Slope / predicted,
            Root = loss.Root / predicted,
        };
    }

    /// <summary>
    /// Least squares in units of the data's spread: finite for any prediction, so fit for a search far from the answer.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Loss OfLeastSquares(Series series, SeriesStatistics statistics, int row, double predicted)
    {
        double slope = 1;
        if (series.Noise.IsOfLogarithm)
        {
            // Below a knee the logarithm goes on as a straight line, and then as a logarithm of the negative.
            double knee = 0.01 * statistics.Smallest;
            (predicted, slope) =
                predicted >= knee
                    ? (Math.Log(predicted), 1 / predicted)
                    : (Math.Log(knee) - Math.Log(2 - (predicted / knee)), 1 / ((2 * knee) - predicted));
        }
        double z = (predicted - series.Targets[row]) / statistics.Spread;
        bool isSatisfied =
            series.Censoring?[row] is { } side && (side == Censoring.Below ? z < 0 : side == Censoring.Above && z > 0);
        return isSatisfied ? default : new Loss(z * z / 2, z * slope / statistics.Spread, slope / statistics.Spread);
    }

    /// <summary>A prior's −log density, with the derivatives by the parameter in place of μ.</summary>
    public static Loss Of(Prior prior, double value, Criterion criterion)
    {
        var noise = new Noise(prior.IsLaplace ? NoiseFamily.Laplace : NoiseFamily.Normal, prior.Scale);
        Loss loss = Density(
            noise,
            (prior.Location - (prior.IsOfLogarithm ? Math.Log(value) : value)) / prior.Scale,
            prior.Scale,
            criterion
        );
        if (!prior.IsOfLogarithm)
            return loss;
        int jacobian = prior.IsDensityOfLogarithm ? 0 : 1;
        return new Loss(loss.Cost + (jacobian * Math.Log(value)), (loss.Slope + jacobian) / value, loss.Root / value);
    }

    private static Loss Density(Noise noise, double z, double scale, Criterion criterion)
    {
        double nu = noise.DegreesOfFreedom,
            rounded = Math.Sqrt((z * z) + (criterion.Smoothing * criterion.Smoothing));
        // Steps use the weights of iteratively reweighted least squares; standard errors use Fisher's.
        (double cost, double pull, double weight, double scaleWeight) = noise.Family switch
        {
            NoiseFamily.Normal => ((z * z / 2) + LogRootTwoPi, z, 1.0, 2.0),
            NoiseFamily.Laplace => (
                rounded + Math.Log(2),
                rounded > 0 ? z / rounded : 0,
                criterion.IsInformation ? 1 : KinkWeight(z, rounded),
                1
            ),
            _ => (
                -StudentLogDensity(nu, z),
                (nu + 1) * z / (nu + (z * z)),
                (nu + 1) / (nu + (criterion.IsInformation ? 3 : z * z)),
                2 * nu / (nu + 3)
            ),
        };
        return new Loss(
            cost + Math.Log(scale),
            -pull / scale,
            Math.Sqrt(weight) / scale,
            (1 - (pull * z)) / scale,
            Math.Sqrt(scaleWeight) / scale
        );
    }

    /// <summary>
    /// The smoothed kink's true curvature, plus a share of the reweighting bound that keeps steps from overshooting.
    /// </summary>
    private static double KinkWeight(double z, double rounded) =>
        rounded > 0 ? (1 - (0.8 * z * z / (rounded * rounded))) / rounded : 1;

    /// <summary>−log F(side·z): the probability that the measurement lay beyond its limit.</summary>
    private static Loss Tail(Noise noise, double z, int side, double scale)
    {
        double u = side * z,
            nu = noise.DegreesOfFreedom;
        (double logTail, double logDensity, double pull) = noise.Family switch
        {
            NoiseFamily.Normal => (NormalLogTail(u), -(u * u / 2) - LogRootTwoPi, u),
            NoiseFamily.Laplace => (
                u < 0 ? u - Math.Log(2) : Math.Log(1 - (Math.Exp(-u) / 2)),
                -Math.Abs(u) - Math.Log(2),
                double.CopySign(1, u)
            ),
            _ => (
                double.IsFinite(u) ? Math.Log(StudentT.CDF(0, 1, nu, u)) : double.NaN,
                StudentLogDensity(nu, u),
                (nu + 1) * u / (nu + (u * u))
            ),
        };
        double hazard = Math.Exp(logDensity - logTail);
        double root = Math.Sqrt(
            Math.Max(hazard * (hazard + pull), noise.Family == NoiseFamily.Normal ? 0 : hazard * hazard / (1 + Math.Abs(u)))
        );
        return new Loss(-logTail, hazard * side / scale, root / scale, hazard * u / scale, 0, root * z / scale);
    }

    private static double NormalLogTail(double u) =>
        u > -30
            ? Math.Log(SpecialFunctions.Erfc(-u / Math.Sqrt(2)) / 2)
            : -(u * u / 2) - LogRootTwoPi - Math.Log(-u) + Math.Log(1 - (1 / (u * u)) + (3 / (u * u * u * u)));

    private static double StudentLogDensity(double nu, double z) =>
        SpecialFunctions.GammaLn((nu + 1) / 2)
        - SpecialFunctions.GammaLn(nu / 2)
        - (0.5 * Math.Log(nu * Math.PI))
        - ((nu + 1) / 2 * Math.Log(1 + (z * z / nu)));
}
