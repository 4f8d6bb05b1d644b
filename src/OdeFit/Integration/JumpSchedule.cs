using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Integration;

/// <summary>One jump at a time that is known before the run: a timed jump, a bolus, or the start or end of an infusion.</summary>
/// <param name="Time">When.</param>
/// <param name="TimeGradient">The derivatives of that time by the columns; null if it does not move.</param>
internal sealed record ScheduledJump(double Time, Quad[]? TimeGradient)
{
    /// <summary>For a timed jump, whose values are worked out when it happens.</summary>
    public IReadOnlyList<Assignment> Assignments { get; init; } = [];

    /// <inheritdoc cref="TimedJump.GoesFirst"/>
    public bool GoesFirst { get; init; }

    /// <summary>For a dose: the state that it raises, by how much, and the gradient of that.</summary>
    public (int State, double Amount, Quad[] Gradient)? Increment { get; init; }

    /// <summary>For a reset, which comes first at its time: the doses, if any, to whose steady state it leads.</summary>
    public DoseRow[]? Reset { get; init; }
}

/// <summary>Works out an experiment's timed jumps and doses under the present parameters.</summary>
internal static class JumpSchedule
{
    public const double Rounding = 1e-14;

    // The intervals that the delay and the duration of a dose at steady state may span.
    private const int MaxOverlap = 1000;

    /// <summary>
    /// Fills <paramref name="schedule"/> in order of time. False if a time is not a number or a duration or delay is
    /// negative, or if the parameters make a duration infinite. Doses wholly before <paramref name="from"/> or after the last
    /// time are left out, or a record in shooting intervals would cost the square of its doses.
    /// </summary>
    public static bool Build(
        SensitivityRhs rhs, Protocol protocol, double from, ReadOnlySpan<double> outputTimes, List<ScheduledJump> schedule)
    {
        schedule.Clear();
        if (rhs.System.System.TimedJumps.Count + protocol.Doses.Count + protocol.Resets.Length == 0)
            return true;
        var jumps = new List<ScheduledJump>();
        foreach (double time in protocol.Resets)
        {
            DoseRow[] regimen = [.. protocol.Doses.Where(row => row.SteadyInterval > 0 && row.Time == time)];
            jumps.Add(new ScheduledJump(time, null) { Reset = regimen });
        }
        rhs.MoveTo(protocol.Start, protocol.Inputs);
        foreach (TimedJump jump in rhs.System.System.TimedJumps)
        {
            Formulas time = rhs.System.Of(jump.Time);
            jumps.Add(new ScheduledJump(rhs.Values(time, [])[0], Moving(Gradient(rhs, time, 0)))
            {
                Assignments = jump.Assignments,
                GoesFirst = jump.GoesFirst,
            });
        }
        double first = from - (Rounding * Math.Abs(from)),
            last = outputTimes.IsEmpty ? from : outputTimes[^1] + (Rounding * Math.Abs(outputTimes[^1]));
        bool IsOutside(DoseRow row) => row.Time > last || (row.Time < first && row.Dose.Infusion is null && row.Dose.Lag.Is(0));
        if (!protocol.Doses.All(row => IsOutside(row) || AddDose(rhs, row, first, Until(protocol, row), jumps))
            || jumps.Exists(jump => double.IsNaN(jump.Time)))
        {
            return false;
        }
        bool isSorted = true;
        for (int i = 0; i < jumps.Count; i++)
        {
            if (Snap(Snap(jumps[i].Time, [from]), outputTimes) is var time && time != jumps[i].Time)
                jumps[i] = jumps[i] with { Time = time };
            isSorted &= i == 0 || Order(jumps[i - 1]).CompareTo(Order(jumps[i])) <= 0;
        }
        schedule.AddRange(isSorted ? jumps : jumps.OrderBy(Order));
        return true;
    }

    private static (double, bool) Order(ScheduledJump jump) => (jump.Time, jump.TimeGradient is not null);

    private static bool AddDose(SensitivityRhs rhs, DoseRow row, double from, double until, List<ScheduledJump> jumps)
    {
        row.Inputs.CopyTo(rhs.Environment, CompiledSystem.InputOffset);
        Formulas formulas = rhs.System.Of(row.Dose);
        ReadOnlySpan<double> values = rhs.Values(formulas, []);
        (double amount, double lag, double duration) = (row.Amount * values[0], values[1], values[2]);
        duration = row.Rate > 0 ? amount / row.Rate : row.Duration > 0 ? row.Duration : duration;
        if (lag >= 0 && duration >= 0 && row.Time + lag + duration < from)
            return true;
        (Quad[] byFactor, Quad[] byLag, Quad[] byDuration) = (
            Gradient(rhs, formulas, 0),
            Gradient(rhs, formulas, 1),
            Gradient(rhs, formulas, 2)
        );
        if (row.Rate > 0)
            byDuration = Sum(row.Amount / row.Rate, byFactor, 0, byFactor);
        // Dosing records write a bolus as a rate of 0.
        if (double.IsPositiveInfinity(duration) && HasZeroInDuration(row))
            duration = 0;
        if (!(lag >= 0 && duration >= 0 && double.IsFinite(duration)))
            return false;
        bool isBolus = row.Dose.Infusion is null || duration <= 1e-9 * Math.Abs(row.Time + lag);
        (int state, double rise) = isBolus ? (row.Dose.State, amount) : (row.Dose.Infusion!.Value.RateState, amount / duration);
        Quad[] byRise = isBolus
            ? Sum(row.Amount, byFactor, 0, byFactor)
            : Sum(row.Amount / duration, byFactor, -rise / duration, byDuration);
        (duration, double interval) = (isBolus ? 0 : duration, row.SteadyInterval);
        if (interval > 0 && lag + duration > MaxOverlap * interval)
            return false;
        // At steady state, earlier doses may still be running, or be yet to arrive.
        for (double begins = lag; begins + duration >= 0; begins -= interval > 0 ? interval : double.PositiveInfinity)
        {
            Add(Math.Max(begins, 0), begins < 0 ? null : Moving(byLag), rise, byRise);
            if (!isBolus)
                Add(begins + duration, Moving(Sum(1, byLag, 1, byDuration)), -rise, Sum(-1, byRise, 0, byRise));
        }
        return true;

        void Add(double delay, Quad[]? byTime, double increment, Quad[] gradient)
        {
            if (row.Time + delay < until)
                jumps.Add(new ScheduledJump(row.Time + delay, byTime) { Increment = (state, increment, gradient) });
        }
    }

    /// <summary>When a dose is cut off. Nothing of it may be rounded to the next reset's time, and so follow that.</summary>
    private static double Until(Protocol protocol, DoseRow row)
    {
        int next = Array.BinarySearch(protocol.Resets, row.Time) is var found && found >= 0 ? found + 1 : ~found;
        return next < protocol.Resets.Length
            ? protocol.Resets[next] - (2 * Rounding * Math.Abs(protocol.Resets[next]))
            : protocol.End;
    }

    private static bool HasZeroInDuration(DoseRow row) =>
        Array.Exists(Graph.Indices(VariableKind.Input, row.Dose.Infusion?.Duration ?? 0), input => row.Inputs[input] == 0);

    /// <summary>A jump at 0.1·3 is meant to coincide with a measurement at 0.3.</summary>
    public static double Snap(double time, ReadOnlySpan<double> outputTimes)
    {
        int after = ~outputTimes.BinarySearch(time);
        for (int i = Math.Max(0, after - 1); i <= after && i < outputTimes.Length; i++)
        {
            if (Math.Abs(outputTimes[i] - time) <= Rounding * Math.Abs(time))
                return outputTimes[i];
        }
        return time;
    }

    private static Quad[] Gradient(SensitivityRhs rhs, Formulas formulas, int row)
    {
        var gradient = new Quad[rhs.Width];
        if (rhs.Width > 0)
            rhs.Gradient(formulas, row, gradient, []);
        return gradient;
    }

    /// <summary>Null for the gradient of a time that does not move.</summary>
    public static Quad[]? Moving(Quad[] gradient) => gradient.Numbers().ContainsAnyExcept(0.0) ? gradient : null;

    private static Quad[] Sum(double a, Quad[] x, double b, Quad[] y)
    {
        Quad[] sum = x.Length == 0 ? x : new Quad[x.Length];
        for (int i = 0; i < sum.Length; i++)
            sum[i] = (x[i] * a) + (y[i] * b);
        return sum;
    }
}
