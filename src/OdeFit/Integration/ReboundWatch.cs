using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;

namespace OdeFit.Integration;

/// <summary>
/// Notices a state that sinks to where its absolute tolerance swamps it and then grows back, as an epidemic does between waves.
/// Its relative error grows back with it, so the run must be repeated with a lower floor.
/// </summary>
internal sealed class ReboundWatch(int stateCount, double floor)
{
    // As multiples of the floor. One low step alone may be a crossing of zero.
    private const double Sunk = 0.01, Recovered = 1;
    private const double MinSunkSteps = 2;

    // As a multiple of the absolute tolerance. Below it, a state on its way up from 0 dips and recovers by error alone.
    private const double Resolved = 100;

    private static readonly double[] LowerFloors = [1e-15, 1e-60, 1e-200];

    private readonly Quad[] _sunkSteps = new Quad[SimdRow.VectorsFor(stateCount)];

    // A mask of the states that have been given a value, or have risen clear of their error.
    private readonly Quad[] _isResolved = new Quad[SimdRow.VectorsFor(stateCount)];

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
                (given with { FallenFloor = floor }, new ReboundWatch(simulator.Sizes.Length, floor));
            return run();
        }
        bool succeeded = RunAt(given.Floor);
        foreach (double lower in LowerFloors.Where(each => each < given.Floor).TakeWhile(_ => simulator.Watch!._hasRebounded))
        {
            (double before, bool hadSucceeded) = (simulator.Tolerance.FallenFloor!.Value, succeeded);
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
    /// <param name="control">Has followed them.</param>
    /// <param name="isJump">Which of the two.</param>
    [MethodImpl(SimdRow.Hot)]
    public void See(Quad[] states, ErrorControl control, bool isJump)
    {
        (Quad[] peaks, Quad[] absolute, Quad rebounds) = (control.PeakVectors, control.Absolute, Quad.Zero);
        for (int v = 0; v < _sunkSteps.Length; v++)
        {
            (Quad size, Quad level, Quad steps) = (Vector256.Abs(states[v]), peaks[v] * floor, _sunkSteps[v]);
            _isResolved[v] |= Vector256.GreaterThan(size, isJump ? Quad.Zero : absolute[v] * Resolved);
            Quad isSunk = Vector256.LessThan(size, level * Sunk) & _isResolved[v],
                isRecovered = Vector256.GreaterThan(size, level * Recovered);
            rebounds |= isRecovered & Vector256.GreaterThanOrEqual(steps, Vector256.Create(MinSunkSteps));
            _sunkSteps[v] = Vector256.AndNot(steps + (isSunk & Quad.One), isRecovered);
        }
        _hasRebounded |= !isJump && rebounds.ExtractMostSignificantBits() != 0;
    }
}
