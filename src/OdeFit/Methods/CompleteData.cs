using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Methods;

/// <summary>The paper's setting: every state measured directly, once at every time, with nothing that jumps.</summary>
internal static class CompleteData
{
    /// <summary>The measurements by experiment, state, then time.</summary>
    /// <exception cref="OdeFitException">
    /// The problem is not of that kind. The message says why, and names a method that takes it.
    /// </exception>
    public static double[][][] Require(Problem problem, string method)
    {
        string? obstacle = problem.HasJumps
            ? "the model has doses or jumps"
            : problem.Experiments.Select(experiment => Obstacle(problem, experiment)).FirstOrDefault(found => found is not null);
        if (obstacle is not null)
            throw Refusal(method, $"it needs every state measured once at every time, and {obstacle}");
        return
        [
            .. problem.Experiments.Select(experiment =>
                experiment.Series.OrderBy(series => series.DirectState).Select(series => series.Values).ToArray()
            ),
        ];
    }

    public static OdeFitException Refusal(string method, string reason) =>
        new($"The method {method} cannot take this problem: {reason}. Use {Setting.AutoMethod}, the default, which can.");

    /// <summary>The unknown that is a state's initial value, or null if the model gives it as a formula.</summary>
    public static int? InitialUnknown(Problem problem, Experiment experiment, int state) =>
        problem.System.States[state].Initial is var initial
        && initial.IsVariable(VariableKind.Parameter)
        && problem.System.Parameters[initial.Variable.Index].Role == ParameterRole.InitialValue
        && experiment.Protocol.Parameters[initial.Variable.Index] is { IsKnown: false } binding
            ? binding.Unknown
            : null;

    private static string? Obstacle(Problem problem, Experiment experiment)
    {
        string where = problem.Experiments.Count > 1 ? $" in '{experiment.Name}'" : "";
        if (experiment.Protocol.Equilibration is not null || !double.IsFinite(experiment.Times[^1]))
            return $"there is a steady state{where}";
        if (Array.Find(experiment.Series, series => series.DirectState < 0) is { } formula)
            return $"'{formula.Observable.Name}' is a formula rather than a state";
        foreach ((int index, State state) in problem.System.States.Index())
        {
            Series[] measuring = Array.FindAll(experiment.Series, series => series.DirectState == index);
            if (measuring is not [var series])
                return $"'{state.Name}' is {(measuring.Length == 0 ? "not measured" : "measured by several columns")}{where}";
            if (series.Censoring is not null)
                return $"'{state.Name}' has censored values{where}";
            for (int i = 0; i < Math.Max(series.Count, experiment.Times.Length); i++)
            {
                if (i == series.Count || series.TimeIndices[i] > i)
                    return Invariant($"'{state.Name}' is missing at t = {experiment.Times[i]:G6}{where}");
                if (series.TimeIndices[i] < i)
                    return Invariant($"'{state.Name}' has replicates at t = {experiment.Times[i - 1]:G6}{where}");
            }
        }
        return experiment.Times[0] > experiment.Protocol.Start
                ? Invariant($"nothing is measured at the start, t = {experiment.Protocol.Start:G6}{where}")
            : experiment.Times.Length < 2 ? $"there is only one time{where}"
            : null;
    }
}
