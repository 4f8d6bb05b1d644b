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

    /// <summary>For a dose: the state that it raises, by how much, and the gradient of that.</summary>
    public (int State, double Amount, Quad[] Gradient)? Increment { get; init; }
}

/// <summary>Works out an experiment's timed jumps and doses under the present parameters.</summary>
internal static class JumpSchedule
{
    private const double Rounding = 1e-14;

    /// <summary>
    /// Fills <paramref name="schedule"/> in order of time. False if a time is not a number or a duration or delay is
    /// negative, or if the parameters make a duration infinite. Doses wholly before <paramref name="from"/> or after the last
    /// time are left out, or a record in shooting intervals would cost the square of its doses.
    /// </summary>
    public static bool Build(
        SensitivityRhs rhs, Protocol protocol, double from, ReadOnlySpan<double> outputTimes, List<ScheduledJump> schedule)
    {
        schedule.Clear();
        if (rhs.System.System.TimedJumps.Count + protocol.Doses.Count == 0)
            return true;
        var jumps = new List<ScheduledJump>();
        rhs.MoveTo(protocol.Start, protocol.Inputs);
        foreach (TimedJump jump in rhs.System.System.TimedJumps)
        {
            Formulas time = rhs.System.Of(jump.Time);
            jumps.Add(
                new ScheduledJump(rhs.Values(time, [])[0], Moving(Gradient(rhs, time, 0))) { Assignments = jump.Assignments }
            );
        }
        double first = from - (Rounding * Math.Abs(from)),
            last = outputTimes.IsEmpty ? from : outputTimes[^1] + (Rounding * Math.Abs(outputTimes[^1]));
        bool IsOutside(DoseRow row) => row.Time > last || (row.Time < first && row.Dose.Infusion is null && row.Dose.Lag.Is(0));
        if (!protocol.Doses.All(row => IsOutside(row) || AddDose(rhs, row, first, jumps))
            || jumps.Exists(jump => double.IsNaN(jump.Time)))
        {
            return false;
        }
        for (int i = 0; i < jumps.Count; i++)
            jumps[i] = jumps[i] with { Time = Snap(Snap(jumps[i].Time, [from]), outputTimes) };
        schedule.AddRange(jumps.OrderBy(jump => jump.Time).ThenBy(jump => jump.TimeGradient is not null));
        return true;
    }

    private static bool AddDose(SensitivityRhs rhs, DoseRow row, double from, List<ScheduledJump> jumps)
    {
        row.Inputs.CopyTo(rhs.Environment, CompiledSystem.InputOffset);
        Formulas formulas = rhs.System.Of(row.Dose);
        ReadOnlySpan<double> values = rhs.Values(formulas, []);
        (double amount, double lag, double duration) = (row.Amount * values[0], values[1], values[2]);
        if (lag >= 0 && duration >= 0 && row.Time + lag + duration < from)
            return true;
        (Quad[] byFactor, Quad[] byLag, Quad[] byDuration) = (
            Gradient(rhs, formulas, 0),
            Gradient(rhs, formulas, 1),
            Gradient(rhs, formulas, 2)
        );
        // Dosing records write a bolus as a rate of 0.
        if (double.IsPositiveInfinity(duration) && HasZeroInDuration(row))
            duration = 0;
        if (!(lag >= 0 && duration >= 0 && double.IsFinite(duration)))
            return false;
        double start = row.Time + lag,
            end = start + duration;
        if (row.Dose.Infusion is not { RateState: var rateState } || duration <= 1e-9 * Math.Abs(start))
        {
            jumps.Add(
                new ScheduledJump(start, Moving(byLag))
                {
                    Increment = (row.Dose.State, amount, Sum(row.Amount, byFactor, 0, byFactor)),
                }
            );
            return true;
        }
        double rate = amount / duration;
        Quad[] byRate = Sum(row.Amount / duration, byFactor, -rate / duration, byDuration);
        jumps.Add(new ScheduledJump(start, Moving(byLag)) { Increment = (rateState, rate, byRate) });
        jumps.Add(
            new ScheduledJump(end, Moving(Sum(1, byLag, 1, byDuration)))
            {
                Increment = (rateState, -rate, Sum(-1, byRate, 0, byRate)),
            }
        );
        return true;
    }

    private static bool HasZeroInDuration(DoseRow row) =>
        Array.Exists(Graph.Indices(VariableKind.Input, row.Dose.Infusion?.Duration ?? 0), input => row.Inputs[input] == 0);

    /// <summary>A jump at 0.1·3 is meant to coincide with a measurement at 0.3.</summary>
    private static double Snap(double time, ReadOnlySpan<double> outputTimes)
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

    private static Quad[]? Moving(Quad[] gradient) => gradient.Numbers().ContainsAnyExcept(0.0) ? gradient : null;

    private static Quad[] Sum(double a, Quad[] x, double b, Quad[] y) =>
        [.. x.Zip(y, (first, second) => (first * a) + (second * b))];
}
