using OdeFit.Data;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods;

/// <summary>Refuses, by name, the statements of a model that a method would otherwise have to ignore.</summary>
internal static class UnsupportedStatements
{
    public static bool HasNormalPrior(Unknown unknown) => unknown.Prior is { IsLaplace: false, IsOfLogarithm: false };

    /// <summary>
    /// The statements that only the methods that integrate the equations and maximise the likelihood can honour.
    /// </summary>
    public static void RefuseThoseNeedingShooting(Problem problem, string method)
    {
        OdeSystem system = problem.System;
        Series[] measured = [.. problem.Experiments.SelectMany(experiment => experiment.Series)];
        string? reason =
            system.Dynamics().Concat(measured.SelectMany(each => (Expr[])[each.Observable.Formula, each.Noise.Scale]))
                .Any(formula => formula.Uses(VariableKind.Delayed)) ? "the model has a delay or a change(x, length)"
            : system.TriggeredJumps.Any(jump => jump.Turn?.Delay is not null) ? "an event of the model has a delay"
            : system.SteadyStart is not null ? "the model says 'start steady'"
            : problem.Experiments.FirstOrDefault(each => each.Protocol.Resets.Length > 0) is { } reset
                ? $"'{reset.Name}' has a reset or a dose at steady state"
            : Array.Find(measured, each => each.Noise.Memory is not null) is { } correlated
                ? $"the noise of '{correlated.Observable.Name}' is correlated"
            : problem.Unknowns.FirstOrDefault(each => each.KnotOf is not null) is { } knot ? $"'{knot.KnotOf}' changes with time"
            : Array.Find(problem.Densities, each => each.Density.Family != DensityFamily.Uniform) is { } prior
                ? $"the prior on '{problem.Unknowns[prior.Target].Label}' uses parameters, or is exponential, gamma or beta"
            : null;
        if (reason is not null)
            throw CompleteData.Refusal(method, reason);
    }

    public static void RefusePriors(Problem problem, string method, Func<int, bool> isUsable, string reason)
    {
        foreach ((int index, Unknown unknown) in problem.Unknowns.Index())
        {
            if (unknown is { Prior: not null, IsFixed: false } && !isUsable(index))
                throw CompleteData.Refusal(method, $"it cannot use the prior on '{unknown.Label}', as {reason}");
        }
    }

    public static void RefuseSteadyStates(Problem problem, string method)
    {
        foreach (Experiment experiment in problem.Experiments)
        {
            if (experiment.Protocol.Equilibration is not null || experiment.Times.Any(double.IsInfinity))
                throw CompleteData.Refusal(method, $"there is a steady state in '{experiment.Name}'");
        }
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
