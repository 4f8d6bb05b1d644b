using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>
/// −log of the priors' density over the unknowns that are not fixed. A <see cref="BoundDensity"/> counts even so.
/// </summary>
internal static class Priors
{
    /// <summary>A search compares least-squares costs as ratios, so there each prior's least cost is 0.</summary>
    public static double Cost(Problem problem, double[] point, Criterion criterion)
    {
        double cost = 0;
        for (int i = 0; i < point.Length; i++)
        {
            if (problem.Unknowns[i] is not { Prior: { } prior, IsFixed: false })
                continue;
            double least = criterion.IsLeastSquares ? Loss.Of(prior, Mode(prior), criterion).Cost : 0;
            cost += Loss.Of(prior, point[i], criterion).Cost - least;
        }
        foreach (BoundDensity density in problem.Densities)
            cost += DensityTerm.Of(problem, density, point, criterion).Cost;
        return cost;
    }

    /// <summary>Returns the <see cref="Cost"/>, and adds its slopes, of the form <c>scales[u]·∂/∂u</c>.</summary>
    public static double AddSlopes(Problem problem, double[] point, double[] scales, Criterion criterion, double[] slopes)
    {
        double cost = 0;
        for (int i = 0; i < point.Length; i++)
        {
            if (problem.Unknowns[i] is { Prior: { } prior, IsFixed: false } && Loss.Of(prior, point[i], criterion) is var loss)
                (cost, slopes[i]) = (cost + loss.Cost, slopes[i] + (loss.Slope * scales[i]));
        }
        foreach (BoundDensity density in problem.Densities)
        {
            var term = DensityTerm.Of(problem, density, point, criterion);
            foreach ((int i, double slope) in term.Spread(problem, density, term.Slope))
                slopes[i] += slope * scales[i];
            cost += term.Cost;
        }
        return cost;
    }

    /// <summary>Adds the derivatives, of the form <c>scales[u]·∂/∂u</c>.</summary>
    public static void AddTo(NormalEquations equations, Problem problem, double[] point, double[] scales, Criterion criterion)
    {
        for (int i = 0; i < point.Length; i++)
        {
            if (problem.Unknowns[i] is not { Prior: { } prior, IsFixed: false })
                continue;
            var loss = Loss.Of(prior, point[i], criterion);
            equations.Gradient[i] += loss.Slope * scales[i];
            equations.Add(i, i, loss.Root * loss.Root * scales[i] * scales[i]);
        }
        foreach (BoundDensity density in problem.Densities)
        {
            var term = DensityTerm.Of(problem, density, point, criterion);
            foreach ((int i, double slope) in term.Spread(problem, density, term.Slope))
                equations.Gradient[i] += slope * scales[i];
            foreach ((int, double)[] root in term.Roots.Select(each => term.Spread(problem, density, each)))
            {
                foreach (((int i, double a), (int j, double b)) in root.SelectMany(_ => root, (row, column) => (row, column)))
                    equations.Add(i, j, a * b * scales[i] * scales[j]);
            }
        }
    }

    /// <summary>
    /// The share of an unknown that a density determines, rather than the data: the variance of the value about the centre, over
    /// the density's own.
    /// </summary>
    public static double Leverage(Problem problem, BoundDensity density, double[] point, Func<int, int, double> covariance)
    {
        var term = DensityTerm.Of(problem, density, point, Criterion.Information);
        (int Unknown, double Value)[] root = term.Spread(problem, density, term.Roots.FirstOrDefault());
        return root.Sum(row => root.Sum(column => row.Value * column.Value * covariance(row.Unknown, column.Unknown)));
    }

    /// <summary>The unknowns whose priors have shrunk to a point, because an estimated spread has gone to 0.</summary>
    public static IEnumerable<int> Collapsed(Problem problem, double[] point) =>
        from density in problem.Densities
        let term = DensityTerm.Of(problem, density, point, Criterion.Information)
        where term.Roots.Length > 0 && !(density.Density.HasLocation ? density.Density.Second : density.Density.First).IsConstant
            && Array.Exists(density.Bindings, each => !each.IsKnown && !problem.Unknowns[each.Unknown].IsFixed)
            && density.WalkDeviation < 0 && term.Roots[0].Value * Math.Abs(point[density.Target]) > 0.1 / DensityTerm.ScaleFloor
        select density.Target;

    /// <summary>
    /// The problem without its priors; null if it has none. Least squares weighs the data by its spread and not by its noise, so
    /// there a prior can outweigh it and hide an optimum. A changing rate keeps the priors of its steps.
    /// </summary>
    public static Problem? Without(Problem problem)
    {
        static Parameter Bare(Parameter parameter) => parameter.PartOf is null ? parameter with { Density = null } : parameter;
        OdeSystem system = problem.System;
        if (Array.Exists(problem.Densities, each => each.WalkDeviation < 0 && !problem.IsNoiseOnly[each.Target]))
            system = system with { Parameters = [.. system.Parameters.Select(Bare)] };
        else if (!problem.Unknowns.Any(each => each is { Prior: not null, IsFixed: false }))
            return null;
        return new Problem(system, [.. problem.Unknowns.Select(each => each with { Prior = null })], problem.Experiments);
    }

    private static double Mode(Prior prior) =>
        !prior.IsOfLogarithm
            ? prior.Location
            : Math.Exp(prior.Location - (prior.IsDensityOfLogarithm || prior.IsLaplace ? 0 : prior.Scale * prior.Scale));
}
