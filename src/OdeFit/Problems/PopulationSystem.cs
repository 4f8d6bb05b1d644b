using System.Runtime.CompilerServices;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Problems;

/// <summary>
/// Gives a system with random effects the parameters of a population. Each random parameter becomes every experiment's own. Its
/// typical value, which takes over its bounds, guess, groups and prior, is added after the others, and then the spread.
/// </summary>
internal static class PopulationSystem
{
    private const double MaxCorrelation = 0.9999;

    private static readonly ConditionalWeakTable<OdeSystem, OdeSystem> Cache = [];

    public static OdeSystem Of(OdeSystem system) => system.Effects.Count == 0 ? system : Cache.GetValue(system, Expand);

    private static OdeSystem Expand(OdeSystem system)
    {
        List<Parameter> parameters = [.. system.Parameters];
        int Add(Parameter parameter)
        {
            parameters.Add(parameter);
            return parameters.Count - 1;
        }
        string NameOf(Effect effect) => system.Parameters[effect.Parameter].Name;
        Effect[] effects = [.. system.Effects];
        foreach (ref Effect effect in effects.AsSpan())
        {
            Parameter declared = parameters[effect.Parameter];
            string? per = declared.Per == Parameter.PerExperiment ? null : declared.Per;
            // An experiment lists its group's values beside its own, so the two need different names.
            string name = per is null ? declared.Name : $"typical({declared.Name})";
            effect = effect with { Typical = Add(declared with { Name = name, Role = ParameterRole.Named, Per = per }) };
            parameters[effect.Parameter] =
                new Parameter(declared.Name) { Role = declared.Role, Bounds = effect.Range, Per = Parameter.PerExperiment };
        }
        foreach (ref Effect effect in effects.AsSpan())
            effect = effect with { Deviation = Add(effect.DeviationOf(NameOf(effect))) };
        for (int k = 0; k < effects.Length; k++)
        {
            string[] earlier = [.. effects[effects[k].Group..k].Select(NameOf)];
            int Correlation(string other, int given) => Add(
                new Parameter($"corr({other}:{NameOf(effects[k])}{(given == 0 ? "" : "|")}{string.Join(':', earlier[..given])})")
                {
                    Bounds = new(-MaxCorrelation, MaxCorrelation),
                });
            effects[k] = effects[k] with { Correlations = [.. earlier.Select(Correlation)] };
        }
        Expr OfTypical(Expr argument) => Graph.Substitute(argument, variable =>
            Array.Find(effects, each => each.Parameter == variable.Index) is { } random ? Expr.Parameter(random.Typical) : null);
        Parameter WithTypicalArguments(Parameter parameter) => parameter.Density is not { } prior ? parameter
            : parameter with { Density = prior with { First = OfTypical(prior.First), Second = OfTypical(prior.Second) } };
        return system with { Parameters = parameters.ConvertAll(WithTypicalArguments), Effects = effects };
    }
}
