using OdeFit.Data;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Problems;

/// <summary>The measurements of one observable in one experiment, in order of time.</summary>
/// <param name="Observable">What is measured. Results pool the series whose observables have one name.</param>
/// <param name="TimeIndices">For each measurement, its place in the experiment's times.</param>
/// <param name="Values">As measured, with none missing.</param>
internal sealed record Series(Observable Observable, int[] TimeIndices, double[] Values)
{
    /// <summary>Per measurement; null when none is censored.</summary>
    public Censoring[]? Censoring { get; init; }

    /// <summary>For each measurement, its row in the experiment's table. Empty if it is not straight from one.</summary>
    public int[] Rows { get; init; } = [];

    /// <summary>The value, at each measurement, of every input that the formula or the noise scale uses.</summary>
    public (int Input, double[] Values)[] RowInputs { get; init; } = [];

    /// <summary>The values on the scale where noise is added: their logarithms for lognormal noise.</summary>
    public double[] Targets { get; } = Observable.Noise.IsOfLogarithm ? Array.ConvertAll(Values, Math.Log) : Values;

    /// <summary>The state that is measured as it is, or −1 for any other formula.</summary>
    public int DirectState { get; } = Observable.Formula.IsVariable(VariableKind.State) ? Observable.Formula.Variable.Index : -1;

    /// <summary>Whether it is a state measured as it is, with no limit and no logarithm.</summary>
    public bool IsSimple => DirectState >= 0 && Censoring is null && !Noise.IsOfLogarithm;

    public int Count => Values.Length;

    public int UncensoredCount => Censoring?.Count(side => side == Data.Censoring.None) ?? Count;

    public Noise Noise => Observable.Noise;

    public bool IsUncensored(int row) => Censoring?[row] is null or Data.Censoring.None;

    /// <summary>The measurements at the times from one place up to another, as those of a record that begins there.</summary>
    public Series Between(int from, int to)
    {
        Range rows = FirstFrom(from)..FirstFrom(to);
        return new Series(Observable, Array.ConvertAll(TimeIndices[rows], index => index - from), Values[rows])
        {
            Censoring = Censoring?[rows],
            RowInputs = Array.ConvertAll(RowInputs, each => (each.Input, each.Values[rows])),
        };
    }

    /// <summary>The first measurement at or after a place in the experiment's times.</summary>
    public int FirstFrom(int timeIndex)
    {
        int found = Array.BinarySearch(TimeIndices, timeIndex);
        for (found = found < 0 ? ~found : found; found > 0 && TimeIndices[found - 1] == timeIndex;)
            found--;
        return found;
    }
}
