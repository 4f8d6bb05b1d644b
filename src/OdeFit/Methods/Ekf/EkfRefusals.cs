using OdeFit.Diagnostics;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Ekf;

/// <summary>What the extended Kalman filter cannot take.</summary>
internal static class EkfRefusals
{
    public static void Check(EkfMethod method, Problem problem)
    {
        UnsupportedStatements.RefuseSteadyStates(problem, method.Name);
        UnsupportedStatements.RefusePriors(
            problem, method.Name, i => UnsupportedStatements.HasNormalPrior(problem.Unknowns[i]) && !problem.IsNoiseOnly[i],
            "it takes only normal priors on parameters and initial values");
        if (method.Euler && problem.HasJumps)
            throw new OdeFitException($"An Euler step cannot cross doses or jumps. Remove {Setting.Euler}.");
        bool hasUnknownScale = false;
        foreach (Experiment experiment in problem.Experiments)
        {
            foreach (Series series in experiment.Series)
            {
                Check(method.Name, problem, experiment, series);
                hasUnknownScale |= UnsupportedStatements.LoneScale(problem, experiment, series) is { IsKnown: false };
            }
        }
        if (method.MeasurementVariance is not null && !hasUnknownScale)
        {
            throw new OdeFitException(
                $"{Setting.MeasurementVariance} has no effect, since the model gives every noise scale. Remove one or "
                    + "the other.");
        }
    }

    private static void Check(string method, Problem problem, Experiment experiment, Series series)
    {
        string name = series.Observable.Name;
        UnsupportedStatements.RequireNormalNoise(series, method, allowsLogarithm: true);
        if (ObservableReader.LooksBack(series.Observable))
            throw CompleteData.Refusal(method, $"'{name}' uses change() or before()");
        int[] inScale = Graph.Indices(VariableKind.Parameter, series.Noise.Scale);
        if (UnsupportedStatements.LoneScale(problem, experiment, series) is null && inScale.Any(IsFree))
            throw CompleteData.Refusal(method, $"the noise scale of '{name}' is a formula with unknown parameters");

        bool IsFree(int parameter) =>
            experiment.Protocol.Parameters[parameter] is { IsKnown: false } bound && !problem.Unknowns[bound.Unknown].IsFixed;
    }
}
