using OdeFit.Numerics;

namespace OdeFit.Integration;

/// <summary>Finds the first time within a step at which a switch changes, by bisection on the dense output.</summary>
internal sealed class CrossingFinder(SensitivityRhs rhs, Discontinuities discontinuities)
{
    // A switch that changes and changes back between two probes is missed.
    private const int ProbesPerStep = 4;

    private readonly Quad[] _states = new Quad[rhs.StateVectors];

    /// <summary>
    /// The time and the switch, or <paramref name="to"/> and −1. Output times are probes too, so that a measurement
    /// at t = 5 sees the effect of <c>t >= 5</c> and not that of <c>t > 5</c>.
    /// </summary>
    public (double Time, int Switch) Find(Stepper stepper, double from, double to, ReadOnlySpan<double> outputTimes)
    {
        double unchanged = from;
        for (int probe = 1, output = 0; probe <= ProbesPerStep;)
        {
            double time = probe == ProbesPerStep ? to : from + ((to - from) * probe / ProbesPerStep);
            if (output < outputTimes.Length && outputTimes[output] < time)
                time = outputTimes[output++];
            else
                probe++;
            if (time > from && ChangedAt(stepper, time) is >= 0 and var changed)
                return Bisect(stepper, unchanged, time, changed);
            unchanged = time;
        }
        return (to, -1);
    }

    private (double Time, int Switch) Bisect(Stepper stepper, double before, double after, int changed)
    {
        for (int halving = 0; halving < 60; halving++)
        {
            double middle = before + ((after - before) / 2);
            if (middle <= before || middle >= after)
                break;
            if (ChangedAt(stepper, middle) is >= 0 and var earlier)
                (after, changed) = (middle, earlier);
            else
                before = middle;
        }
        return (after, changed);
    }

    private int ChangedAt(Stepper stepper, double time)
    {
        stepper.Interpolate(time - rhs.Origin, _states);
        rhs.SetTime(time);
        return discontinuities.ChangedSwitch(_states.Numbers());
    }
}
