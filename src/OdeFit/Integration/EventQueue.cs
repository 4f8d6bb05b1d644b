using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Integration;

/// <summary>What an assignment has worked out, and its gradient.</summary>
internal readonly record struct Change(int State, bool IsIncrement, double Value, Quad[] Gradient);

/// <summary>A triggered jump that waits for its turn.</summary>
/// <param name="Jump">Which.</param>
/// <param name="Time">When it is due.</param>
/// <param name="TimeGradient">The derivatives of that time; null if it does not move.</param>
/// <param name="Changes">What was read when it was triggered; null if nothing was.</param>
internal sealed record WaitingJump(TriggeredJump Jump, double Time, Quad[]? TimeGradient, Change[]? Changes);

/// <summary>Orders SBML's events: by the time that they are due, then by priority, then as they were triggered.</summary>
internal sealed class EventQueue(SensitivityRhs rhs)
{
    private readonly List<WaitingJump> _waiting = [];

    /// <summary>Infinite if none is waiting.</summary>
    public double NextTime => _waiting.Count == 0 ? double.PositiveInfinity : _waiting[0].Time;

    /// <summary>Whether the jump last taken had a rival of equal priority, where their order matters.</summary>
    public bool HasTie { get; private set; }

    public void Clear() => _waiting.Clear();

    public void Add(WaitingJump jump) => _waiting.Insert(_waiting.FindLastIndex(each => each.Time <= jump.Time) + 1, jump);

    public void Cancel(TriggeredJump jump) => _waiting.RemoveAll(each => ReferenceEquals(each.Jump, jump));

    /// <summary>The next of those that are due now; null if none is.</summary>
    public WaitingJump? Take(Quad[] y)
    {
        double until = rhs.Environment[0] + (JumpSchedule.Rounding * Math.Abs(rhs.Environment[0]));
        if (!(NextTime <= until))
            return null;
        double[] priorities = [.. _waiting.TakeWhile(each => each.Time <= until).Select(each => Priority(each.Jump, y))];
        int first = Array.IndexOf(priorities, priorities.Max());
        WaitingJump taken = _waiting[first];
        HasTie = taken.Jump.Turn!.Priority is not null && priorities.Zip(_waiting).Any(each =>
            each.First == priorities[first] && !ReferenceEquals(each.Second.Jump, taken.Jump)
            && (Affects(taken.Jump, each.Second.Jump) || Affects(each.Second.Jump, taken.Jump)));
        _waiting.RemoveAt(first);
        return taken;
    }

    /// <summary>Whether it sets a state that the other sets too, reads in its turn, or may be cancelled by.</summary>
    private static bool Affects(TriggeredJump jump, TriggeredJump other)
    {
        IEnumerable<Expr> read = other.Assignments.Select(each => each.Value).Where(_ => !other.Turn!.ReadsWhenTriggered)
            .Append(other.Turn!.IsPersistent ? Expr.Zero : other.Condition);
        return Graph.Indices(VariableKind.State, read).Concat(other.Assignments.Select(each => each.State))
            .Intersect(jump.Assignments.Select(each => each.State)).Any();
    }

    private double Priority(TriggeredJump jump, Quad[] y) => jump.Turn!.Priority is { } priority
        ? rhs.Values(rhs.System.Of(priority), y.Numbers(), withPartials: false)[0]
        : double.NegativeInfinity;
}
