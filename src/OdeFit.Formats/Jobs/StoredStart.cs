using OdeFit.Integration;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Formats.Jobs;

/// <summary>One finished start of a divided search. The members' names are the keys in a journal, so they never change.</summary>
/// <param name="Attempt">What it found.</param>
/// <param name="Failure">Why its last failed integration did so.</param>
/// <param name="States">The states at that failure.</param>
/// <param name="Environment">The time, inputs and parameters at that failure.</param>
internal sealed record StoredStart(StoredAttempt Attempt, FailureKind? Failure, double[]? States, double[]? Environment)
{
    public static StoredStart Of(StartResult start)
    {
        (Optimum optimum, Iterate at, Tolerance tolerance) = (start.Optimum, start.Optimum.Iterate, start.Optimum.Tolerance);
        var stored = new StoredOptimum(
            new StoredIterate(
                at.Point, at.Typical, at.Sizes,
                at.Nodes?.Select(each => new StoredNodes(each.TimeIndices, each.States)).ToArray()),
            optimum.Cost, new StoredTolerance(tolerance.Relative, tolerance.Absolute, tolerance.Floor),
            optimum.Termination, optimum.Iterations, optimum.PenaltyWeight);
        return new StoredStart(
            new StoredAttempt(start.Index, start.Strategy, stored, start.Work),
            start.Failure?.Kind, start.Failure?.States, start.Failure?.Environment);
    }

    public StartResult Restore(Problem problem)
    {
        (StoredOptimum stored, StoredIterate at) = (Attempt.Optimum, Attempt.Optimum.Iterate);
        var iterate = new Iterate(at.Point, at.Typical, at.Sizes)
        {
            Nodes = at.Nodes?.Select(each => new Nodes(each.TimeIndices, each.States)).ToArray(),
        };
        var tolerance = new Tolerance(stored.Tolerance.Relative, stored.Tolerance.Absolute, stored.Tolerance.Floor);
        var optimum = new Optimum(iterate, stored.Cost, tolerance, stored.Ending, stored.Iterations)
        {
            PenaltyWeight = stored.Stiffness,
        };
        return new StartResult(Attempt.Index, Attempt.Strategy, optimum, Attempt.Work)
        {
            Failure = Failure is { } kind ? new IntegrationFailure(kind, problem.Compiled, States!, Environment!) : null,
        };
    }
}

internal sealed record StoredAttempt(int Index, Strategy Strategy, StoredOptimum Optimum, long Work);

internal sealed record StoredOptimum(
    StoredIterate Iterate, double Cost, StoredTolerance Tolerance, Termination Ending, int Iterations, double Stiffness);

internal sealed record StoredIterate(double[] Point, double[] Typical, double[] Sizes, StoredNodes[]? Nodes);

internal sealed record StoredNodes(int[] TimeIndices, double[] States);

internal sealed record StoredTolerance(double Relative, double? Absolute, double Floor);
