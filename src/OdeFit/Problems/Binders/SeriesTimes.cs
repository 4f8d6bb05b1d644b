using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Problems.Binders;

/// <summary>Checks a series' times against its formula: what cannot be measured at the start, and what change(x) spans.</summary>
internal static class SeriesTimes
{
    // Calendar months differ by less.
    private const double UnevenRatio = 1.12;

    /// <summary>Whether the formula is 0 at the start whatever the parameters are.</summary>
    public static bool StartsAtZero(OdeSystem system, Observable observable, Protocol protocol)
    {
        HashSet<int> jumping =
        [
            .. protocol.Doses.Where(row => row.Time == protocol.Start).Select(row => row.Dose.State),
            .. system.TimedJumps.Where(jump => !jump.Time.IsConstant || jump.Time.Value == protocol.Start)
                .SelectMany(jump => jump.Assignments).Select(each => each.State),
            .. system.TriggeredJumps.Where(jump => jump.FiresAtStart).SelectMany(jump => jump.Assignments)
                .Select(each => each.State),
        ];
        Expr unchanged = Graph.Rewrite([observable.Formula], node => IsRise(node) ? Expr.Zero : node)[0];
        bool IsInitial(Variable variable) => variable.Kind == VariableKind.StateBefore
            || (variable.Kind == VariableKind.State && !jumping.Contains(variable.Index));
        return Graph.Substitute(unchanged, each => IsInitial(each) ? system.States[each.Index].Initial : null).Is(0);
    }

    /// <summary>Null unless the formula uses change(x) and the intervals from the start through the rows differ.</summary>
    public static FitWarning? UnevenIntervals(Observable observable, double start, Table table, int[] rows)
    {
        if (!observable.Formula.Uses(VariableKind.StatePrevious))
            return null;
        double[] times = Array.ConvertAll(rows, row => table.Times[row]);
        (int Place, double Length)[] intervals =
            [.. times.Select((time, i) => (i, Length: time - (i == 0 ? start : times[i - 1]))).Where(each => each.Length > 0)];
        if (intervals.Length < 2)
            return null;
        double usual = intervals.Select(each => each.Length).Order().ElementAt((intervals.Length - 1) / 2);
        (int Place, double Length)[] odd =
            Array.FindAll(intervals, each => each.Length > UnevenRatio * usual || usual > UnevenRatio * each.Length);
        return odd is not [var (place, length), ..] ? null : new FitWarning(
            WarningCode.UnevenIntervals,
            $"{table.Locate(rows[place])}: '{observable.Name}' is taken as the whole change since "
                + Invariant($"t = {times[place] - length:G6}, over {length:G6} where {usual:G6} is usual ")
                + $"({odd.Length} of {intervals.Length} intervals differ). "
                + "That is right if each value covers all the time since the one before. If not, "
                + (place == 0 ? "start the model one interval before this row." : "fill the gap, or observe the rate instead."));
    }

    /// <summary>Whether the node is what change(x) becomes: a formula less itself at the previous time.</summary>
    private static bool IsRise(Expr node)
    {
        if (node.Op != Op.Subtract || node.A!.Uses(VariableKind.StatePrevious)
            || !node.B!.Uses(VariableKind.StatePrevious) || node.B.Uses(VariableKind.State))
            return false;
        return Graph.Evaluate(node, variable => Math.Log(variable.Index + Math.PI)) == 0;
    }
}
