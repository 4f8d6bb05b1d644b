using OdeFit.Diagnostics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>Turns a posterior's draws back into points of its fit's problem.</summary>
internal static class PosteriorPoints
{
    /// <summary>Evenly spaced draws, which repeat if there are fewer than <paramref name="count"/>.</summary>
    public static double[][] Of(FittedProblem fit, PosteriorResult posterior, int count)
    {
        HashSet<int> chosen = ParameterSpace.ChosenDeviations(fit.Problem);
        IReadOnlyList<double>? ColumnOf(Unknown unknown, int index) => unknown.IsFixed && !chosen.Contains(index) ? null
            : posterior.Draws.GetValueOrDefault(DrawColumns.NameOf(unknown)) ?? throw new OdeFitException(
                $"The posterior has no draws of {unknown.Label}, so it is of another fit. "
                + $"Run {Setting.SampleCommand} on this one.");
        IReadOnlyList<double>?[] columns = [.. fit.Problem.Unknowns.Select(ColumnOf)];
        double[] PointAt(int draw) => [.. columns.Select((column, i) => column?[draw] ?? fit.Solution.Point[i])];
        return [.. Enumerable.Range(0, count).Select(k => PointAt((int)((long)k * posterior.Count / count)))];
    }
}
