namespace OdeFit.Integration;

/// <summary>
/// Notices a state that sinks to where its absolute tolerance swamps it and then grows back, as an epidemic does between waves.
/// Its relative error grows back with it, so the run must be repeated with a lower floor.
/// </summary>
internal sealed class ReboundWatch(int stateCount, double floor)
{
    // As multiples of the floor. One low step alone may be a crossing of zero.
    private const double Sunk = 0.01, Recovered = 1;
    private const int MinSunkSteps = 2;

    private static readonly double[] LowerFloors = [1e-15, 1e-60, 1e-200];

    private readonly int[] _sunkSteps = new int[stateCount];

    private bool _hasRebounded;

    /// <summary>Runs until no state rebounds. A floor that stalls the integrator on rounding error is given up.</summary>
    public static bool Run(Simulator simulator, Func<bool> run)
    {
        Tolerance given = simulator.Tolerance;
        if (given.Absolute is not null)
            return run();
        bool RunAt(double floor)
        {
            (simulator.Tolerance, simulator.Watch) =
                (given with { Floor = floor }, new ReboundWatch(simulator.Sizes.Length, floor));
            return run();
        }
        bool succeeded = RunAt(given.Floor);
        foreach (double lower in LowerFloors.Where(each => each < given.Floor).TakeWhile(_ => simulator.Watch!._hasRebounded))
        {
            (double before, bool hadSucceeded) = (simulator.Tolerance.Floor, succeeded);
            succeeded = RunAt(lower);
            if (!succeeded && (hadSucceeded || !simulator.Watch!._hasRebounded))
            {
                succeeded = RunAt(before);
                break;
            }
        }
        (simulator.Tolerance, simulator.Watch) = (given, null);
        return succeeded;
    }

    /// <param name="states">After a step, or after a jump, which brings a state back without its error.</param>
    /// <param name="peaks">The largest magnitudes so far.</param>
    /// <param name="isJump">Which of the two.</param>
    public void See(ReadOnlySpan<double> states, ReadOnlySpan<double> peaks, bool isJump)
    {
        for (int i = 0; i < _sunkSteps.Length; i++)
        {
            double level = Math.Abs(states[i]) / (floor * peaks[i]);
            _hasRebounded |= !isJump && level > Recovered && _sunkSteps[i] >= MinSunkSteps;
            _sunkSteps[i] = level < Sunk ? _sunkSteps[i] + 1 : level > Recovered ? 0 : _sunkSteps[i];
        }
    }
}
