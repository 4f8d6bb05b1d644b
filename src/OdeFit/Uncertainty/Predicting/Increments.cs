using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Uncertainty.Predicting;

/// <summary>The times between which a prediction takes change(x).</summary>
internal static class Increments
{
    /// <summary>The finite times at which the first of these outputs that is a rise was measured; null if none was.</summary>
    public static double[]? MeasuredTimes(Experiment experiment, IEnumerable<string> outputs) =>
        Array.Find(experiment.Series, series => IsRise(series.Observable) && outputs.Contains(series.Observable.Name))
            ?.TimeIndices.Distinct().Select(index => experiment.Times[index]).Where(double.IsFinite).ToArray() is [_, ..] times
            ? times
            : null;

    /// <summary>
    /// The time that the first rise counts from, or null for the experiment's start. Times that begin as the data's do count as
    /// the fit counted them. Otherwise the first rise is as long as the next, so that a forecast does not begin with a total.
    /// </summary>
    public static double? Lead(Experiment experiment, Observable[] outputs, double[] times)
    {
        if (!Array.Exists(outputs, IsRise))
            return null;
        double start = experiment.Protocol.Start;
        double[] measured = [start, .. MeasuredTimes(experiment, outputs.Select(output => output.Name)) ?? []];
        int at = Array.LastIndexOf(measured, times[0]);
        double lead = at > 0 && (times.Length == 1 || (at + 1 < measured.Length && measured[at + 1] == times[1]))
            ? measured[at - 1]
            : times.Length > 1 ? times[0] - (times[1] - times[0])
            : measured.Length > 1 ? times[0] - (measured[^1] - measured[^2])
            : start;
        return lead > start && lead < times[0] ? lead : null;
    }

    private static bool IsRise(Observable output) => output.Formula.Uses(VariableKind.StatePrevious);
}
