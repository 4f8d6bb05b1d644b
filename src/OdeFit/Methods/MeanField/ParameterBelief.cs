using OdeFit.Methods.GradientMatching;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.MeanField;

/// <summary>The Gaussian factor q(θ). Its mean stays within the bounds, and is kept in the starting point's array.</summary>
internal sealed class ParameterBelief(Problem problem, Iterate start)
{
    private readonly Prior[] _priors = [.. problem.Unknowns.Select((unknown, i) =>
        unknown.Prior ?? new Prior(false, false, start.Point[i], 1e4 * Math.Max(Math.Abs(start.Point[i]), start.Typical[i])))];

    private double[] _covariance = [];

    public int[] Unknowns { get; } = DirectData.Dynamic(problem);

    /// <summary>E[(θ, 1)(θ, 1)ᵀ].</summary>
    public double[,] Moments { get; private set; } = new double[0, 0];

    /// <summary>The parameters that their vague prior, rather than the data, keeps from wandering.</summary>
    public IEnumerable<Unknown> Undetermined => Unknowns
        .Where((unknown, a) => _covariance[a * (Unknowns.Length + 1)] > 1e-4 * Math.Pow(_priors[unknown].Scale, 2))
        .Select(unknown => problem.Unknowns[unknown]).Where(unknown => unknown.Prior is null);

    /// <summary>
    /// The best factor, given the equations' quadratic form in (θ, 1). Returns their and its part of the bound, or NaN.
    /// </summary>
    public double Update(double[,] quadratic)
    {
        int p = Unknowns.Length;
        double[] factor = Dense.Of(p, (a, b) => quadratic[a, b] + (a == b ? Math.Pow(_priors[Unknowns[a]].Scale, -2) : 0));
        if (!MoveMean(quadratic, factor) || !Cholesky.Factor(factor, p))
            return double.NaN;
        (_covariance, Moments) = (Cholesky.Inverse(factor, p), new double[p + 1, p + 1]);
        double[] mean = Mean();
        double cost = 0;
        for (int a = 0; a <= p; a++)
        {
            for (int b = 0; b <= p; b++)
                cost += quadratic[a, b] * (Moments[a, b] = (mean[a] * mean[b]) + (a < p && b < p ? _covariance[(a * p) + b] : 0));
        }
        foreach ((int a, Prior prior) in Unknowns.Select(unknown => _priors[unknown]).Index())
            cost += (Math.Pow(mean[a] - prior.Location, 2) + _covariance[a * (p + 1)]) / (prior.Scale * prior.Scale);
        return -Dense.LogDiagonal(factor, p) - (cost / 2);
    }

    private double[] Mean() => [.. Unknowns.Select(unknown => start.Point[unknown]), 1];

    private bool MoveMean(double[,] quadratic, double[] precision)
    {
        int p = Unknowns.Length;
        (double[] mean, double[] lower, double[] upper, var equations) =
            (Mean(), new double[p], new double[p], new NormalEquations(p));
        for (int k = 0; k < precision.Length; k++)
            equations.Add(k / p, k % p, precision[k]);
        foreach ((int a, int unknown) in Unknowns.Index())
        {
            (Prior prior, Bounds bounds) = (_priors[unknown], problem.Unknowns[unknown].Bounds);
            equations.Gradient[a] = mean.Select((value, b) => quadratic[a, b] * value).Sum()
                + ((mean[a] - prior.Location) / (prior.Scale * prior.Scale));
            (lower[a], upper[a]) = (bounds.Clamp(double.NegativeInfinity) - mean[a], bounds.Upper - mean[a]);
        }
        var step = new BoundedStep(equations, lower, upper);
        if (!double.IsFinite(step.Solve(0)))
            return false;
        foreach ((int a, int unknown) in Unknowns.Index())
            start.Point[unknown] = problem.Unknowns[unknown].Bounds.Clamp(mean[a] + step.Step[a]);
        return true;
    }
}
