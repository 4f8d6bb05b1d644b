using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Uncertainty.Predicting;

namespace OdeFit.Uncertainty.Populations;

/// <summary>Draws a subject about a typical one.</summary>
internal static class NewSubject
{
    /// <summary>The typical subject's protocol, with values of its own in place of the random parameters.</summary>
    public static Protocol Draw(Problem problem, Protocol typical, double[] point, RandomStream random)
    {
        (Population population, double[] changed, Binding[] bindings) =
            (problem.Population!, [.. point], [.. typical.Parameters]);
        // The prediction may have set a typical value, a deviation or a correlation.
        double ValueOf(int parameter) => typical.Parameters[parameter].In(point);
        foreach ((int k, Effect effect) in population.Effects.Index())
        {
            changed[population.Deviations[k]] = ValueOf(effect.Deviation);
            foreach ((int j, int correlation) in effect.Correlations.Index())
                changed[population.Correlations[k][j]] = ValueOf(correlation);
        }
        double[] mean = Array.ConvertAll(population.Effects, each => each.ToNormal(ValueOf(each.Parameter)));
        double[] factor = population.Factor(changed);
        if (!mean.Concat(factor).All(double.IsFinite) || population.Deviations.Any(i => changed[i] < 0))
        {
            throw new OdeFitException($"{Setting.Values} puts a typical value, a deviation or a correlation outside its range, "
                + "so no subjects can be drawn. Give a value within it.");
        }
        double[] phi = Square.Sum(mean, 1, Square.Times(factor, Array.ConvertAll(mean, _ => random.Normal())));
        foreach ((int k, Effect effect) in population.Effects.Index())
            bindings[effect.Parameter] = Binding.Known(effect.FromNormal(phi[k]));
        return TypicalSubject.With(typical, bindings);
    }
}
