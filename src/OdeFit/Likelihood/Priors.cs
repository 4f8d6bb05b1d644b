using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>−log of the priors' density over the unknowns that are not fixed.</summary>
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
    }

    private static double Mode(Prior prior) =>
        !prior.IsOfLogarithm
            ? prior.Location
            : Math.Exp(prior.Location - (prior.IsDensityOfLogarithm || prior.IsLaplace ? 0 : prior.Scale * prior.Scale));
}
