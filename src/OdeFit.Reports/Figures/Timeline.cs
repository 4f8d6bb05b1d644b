using System.Globalization;
using OdeFit.Data;
using OdeFit.Formats.Tables.Time;
using OdeFit.Problems;
using OdeFit.Reports.Drawing;

namespace OdeFit.Reports.Figures;

/// <summary>Chooses how time is shown: its label, its scale, and how much of a long record can be made out.</summary>
internal static class Timeline
{
    private const int MaxSwings = 40, MinTimes = 200;

    /// <summary>Logarithmic where the samples are spread over decades, as for a stiff reaction.</summary>
    public static AxisSpec Axis(FitResult fit, Experiment experiment)
    {
        double[] times = experiment.Times;
        int first = times[0] > 0 ? 0 : 1, count = FiniteCount(experiment);
        bool isLog = count - first >= 4 && times[0] >= 0 && experiment.Protocol.Start >= 0
            && times[count - 1] >= 1000 * times[first] && times[(first + count) / 2] < 0.02 * times[count - 1];
        return new AxisSpec(Label(fit.Origin.Data.Axis), isLog);
    }

    /// <summary>The last time may be ∞, for a steady state.</summary>
    public static int FiniteCount(Experiment experiment) =>
        experiment.Times.Length - (double.IsFinite(experiment.Times[^1]) ? 0 : 1);

    /// <summary>How many of the times can be shown before a state has swung up and down so often that it is a blur.</summary>
    public static int LegibleCount(Experiment experiment, double[][] states)
    {
        int count = FiniteCount(experiment), legible = count;
        for (int state = 0; count > 2 * MinTimes && state < states.Length; state++)
            legible = Math.Min(legible, EndOfSwings(states[state].AsSpan(0, count)));
        return legible > 0.7 * count ? count : Math.Max(legible, MinTimes);
    }

    /// <summary>Times for a smooth curve. The data's own are among them, where jumps and peaks tend to be.</summary>
    public static double[] Grid(Experiment experiment, int count, bool isLog)
    {
        const int Points = 400;
        double[] measured = experiment.Times[..count];
        double from = isLog ? Array.Find(measured, time => time > 0) : experiment.Protocol.Start, to = measured[^1];
        List<double> grid = count <= Points + 100 ? [.. measured] : [];
        for (double i = 0; i <= Points; i++)
            grid.Add(Math.Min(to, isLog ? from * Math.Pow(to / from, i / Points) : from + ((to - from) * i / Points)));
        grid.Sort();
        return [.. grid.Where((time, i) => i == 0 || time - grid[i - 1] > 1e-9 * (isLog ? time : to - from))];
    }

    private static int EndOfSwings(ReadOnlySpan<double> values)
    {
        (double low, double high) = (double.PositiveInfinity, double.NegativeInfinity);
        foreach (double value in values)
            (low, high) = (double.MinNumber(low, value), double.MaxNumber(high, value));
        (double extreme, int direction, int swings) = (values[0], 1, 0);
        for (int i = 0; i < values.Length; i++)
        {
            double gain = direction * (values[i] - extreme);
            if (gain > 0)
                extreme = values[i];
            else if (-gain > 0.25 * (high - low) && high - low > 1e-6 * Math.Abs(high))
                (extreme, direction, swings) = (values[i], -direction, swings + 1);
            if (swings > MaxSwings)
                return i;
        }
        return values.Length;
    }

    public static string Label(TimeAxis axis)
    {
        string? unit = axis.Unit is { } length ? TimeUnits.Describe(length) : null;
        if (axis.Origin is not { } origin)
        {
            // A header such as time_min has said its unit.
            bool isSaid = axis.WrittenUnit is null
                || axis.Column.Split('_', ' ', '.', '/').Skip(1).Contains(axis.WrittenUnit, StringComparer.OrdinalIgnoreCase);
            return unit ?? (axis.Column.Length == 0 ? "t" : axis.Column) + (isSaid ? "" : $" ({axis.WrittenUnit})");
        }
        return $"{unit} from "
            + $"{origin.ToString(origin == origin.Date ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm", CultureInfo.InvariantCulture)}";
    }
}
