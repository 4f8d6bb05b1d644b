using OdeFit.Data;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Baselines;

/// <summary>Refuses, by name, the statements of a model that a method would otherwise have to ignore.</summary>
internal static class Statements
{
    public static void RefusePriors(Problem problem, string method, Func<Unknown, bool> isUsable, string reason)
    {
        if (problem.Unknowns.FirstOrDefault(
            unknown => unknown is { Prior: not null, IsFixed: false } && !isUsable(unknown)) is { } believed)
            throw CompleteData.Refusal(method, $"it cannot use the prior on '{believed.Label}', as {reason}");
    }

    public static void RefuseSteadyStates(Problem problem, string method)
    {
        if (problem.Experiments.FirstOrDefault(each => each.Protocol.Equilibration is not null
            || each.Times.Any(double.IsInfinity)) is { } steady)
            throw CompleteData.Refusal(method, $"there is a steady state in '{steady.Name}'");
    }

    public static void RequireNormalNoise(Series series, string method, bool allowsLogarithm)
    {
        string name = series.Observable.Name;
        if (series.Noise.Family != NoiseFamily.Normal || (series.Noise.IsOfLogarithm && !allowsLogarithm))
            throw CompleteData.Refusal(method, $"the noise of '{name}' is not normal{(allowsLogarithm ? " or lognormal" : "")}");
        if (series.Censoring?.Any(side => side != Censoring.None) == true)
            throw CompleteData.Refusal(method, $"'{name}' has censored values");
    }

    /// <summary>A series' noise scale if that is a number, or an unknown with no other use; null for any other formula.</summary>
    public static Binding? LoneScale(Problem problem, Experiment experiment, Series series) =>
        series.Noise.Scale.IsConstant ? Binding.Known(series.Noise.Scale.Value)
        : !series.Noise.Scale.IsVariable(VariableKind.Parameter) ? null
        : experiment.Protocol.Parameters[series.Noise.Scale.Variable.Index] is var binding && binding.IsKnown ? binding
        : problem.Unknowns[binding.Unknown] is { IsFixed: true, Guess: { } value } ? Binding.Known(value)
        : problem.IsNoiseOnly[binding.Unknown] ? binding
        : null;
}
