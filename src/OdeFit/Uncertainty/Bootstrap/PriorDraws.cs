using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Bootstrap;

/// <summary>
/// A prior acts as one more measurement, so it is drawn afresh about the fit too. Held still, it would make the samples too
/// alike.
/// </summary>
internal static class PriorDraws
{
    public static Unknown[] Of(Problem problem, double[] point, RandomStream random)
    {
        Unknown[] unknowns = [.. problem.Unknowns.Select((unknown, i) => DrawPrior(unknown, point[i], random))];
        foreach (BoundDensity density in problem.Densities.Where(each => !unknowns[each.Target].IsFixed))
            unknowns[density.Target] = unknowns[density.Target] with { DensityShift = Shift(density, point, random) };
        return unknowns;
    }

    private static Unknown DrawPrior(Unknown unknown, double value, RandomStream random)
    {
        if (unknown is not { Prior: { } prior, IsFixed: false })
            return unknown;
        double modeShift = prior is { IsOfLogarithm: true, IsDensityOfLogarithm: false, IsLaplace: false }
            ? prior.Scale * prior.Scale
            : 0;
        double centre = (prior.IsOfLogarithm ? Math.Log(value) : value) + modeShift;
        double error = prior.Scale * (prior.IsLaplace ? random.Laplace() : random.Normal());
        return unknown with { Prior = prior with { Location = centre + error } };
    }

    /// <summary>A gamma density stands for a wait for shape − 1 events, and a beta density for a + b − 2 trials.</summary>
    private static double Shift(BoundDensity bound, double[] point, RandomStream random)
    {
        (double x, double[] arguments, Density density) = (point[bound.Target], bound.Evaluate(point), bound.Density);
        (double first, double second) = (arguments[0], arguments[1]);
        switch (density.Family)
        {
            case DensityFamily.Gamma when first > 1:
                // Wilson and Hilferty's cube.
                double events = first - 1, root = 1 - (1 / (9 * events)) + (random.Normal() / (3 * Math.Sqrt(events)));
                return (events * Math.Max(Math.Pow(root, 3), 1e-6) / x) - second;
            case DensityFamily.Beta when first >= 1 && second >= 1:
                double trials = first + second - 2;
                return Math.Clamp((trials * x) + (random.Normal() * Math.Sqrt(trials * x * (1 - x))), 0, trials) - (first - 1);
            case DensityFamily.Cauchy:
                return x + (second * Math.Tan(Math.PI * (random.Uniform() - 0.5))) - first;
            case var _ when !density.HasLocation:
                return 0;
            default:
                double centre =
                    (density.IsOfLogarithm ? Math.Log(x) : x) + (density.Family == DensityFamily.Lognormal ? second * second : 0);
                return centre + (second * (density.Family == DensityFamily.Laplace ? random.Laplace() : random.Normal())) - first;
        }
    }
}
