using OdeFit.Integration.Sliding;
using OdeFit.Models;
using OdeFit.Numerics;

namespace OdeFit.Integration;

/// <summary>The frozen value of each switch, and whether each condition held.</summary>
internal sealed record SwitchState(double[] Frozen, bool[] WasTrue);

/// <summary>
/// Carries an augmented state across an instant at which switches change or states jump. Where the instant τ itself
/// depends on the unknowns, S + f·∂τ is what passes through the jump, and the new f·∂τ is taken off again.
/// </summary>
internal sealed class Discontinuities(SensitivityRhs rhs)
{
    private const int LongestCascade = 1000;

    private readonly bool[] _wasTrue = new bool[rhs.System.Conditions.Count];
    private readonly double[] _rates = new double[rhs.StateCount];
    private readonly List<Change> _pending = [];
    private readonly EventQueue _queue = new(rhs);
    private readonly Contacts _contacts = new(rhs);
    private bool _haveStatesJumped;

    public bool HasSwitches { get; } = rhs.System.Switches.Count > 0;

    /// <summary>When a delayed jump is next due; infinite if none is waiting.</summary>
    public double NextDue => _queue.NextTime;

    /// <summary>Why an instant could not be passed.</summary>
    public FailureKind Fault { get; private set; }

    private Span<double> FrozenSwitches => rhs.Environment.AsSpan(rhs.System.SwitchOffset, rhs.System.Switches.Count);

    /// <summary>Sets the switches and notes which conditions hold. At a true start, some of those fire.</summary>
    public void Begin(Quad[] y, bool isStart)
    {
        Resume(y);
        for (int i = 0; i < _wasTrue.Length; i++)
            _wasTrue[i] = !(isStart && rhs.System.System.TriggeredJumps[i].FiresAtStart) && Holds(i, y);
    }

    /// <summary>Sets the switches, and leaves the conditions as they were.</summary>
    public void Resume(Quad[] y)
    {
        _contacts.Clear();
        _queue.Clear();
        (_haveStatesJumped, Fault) = (false, FailureKind.Chattering);
        Freeze(y);
    }

    public SwitchState Save() => new([.. FrozenSwitches], [.. _wasTrue]);

    public void Restore(SwitchState saved)
    {
        saved.Frozen.CopyTo(FrozenSwitches);
        saved.WasTrue.CopyTo(_wasTrue, 0);
    }

    /// <summary>After a reset the model's conditions begin afresh. Those that a report adds see it as a jump.</summary>
    public void Restart(Quad[] y)
    {
        Resume(y);
        OdeSystem system = rhs.System.System;
        for (int i = 0; i < _wasTrue.Length; i++)
        {
            if (system.TriggeredJumps[i].Assignments.Any(each => !system.States[each.State].IsAuxiliary))
                _wasTrue[i] = Holds(i, y);
        }
    }

    /// <summary>
    /// The first switch that differs from its frozen value at these states and the present time, or −1. The end of a slide
    /// counts as one past the last switch.
    /// </summary>
    public int ChangedSwitch(ReadOnlySpan<double> states)
    {
        ReadOnlySpan<double> actual = rhs.Values(rhs.System.Switches, states, withPartials: false),
            frozen = FrozenSwitches;
        for (int i = 0; i < frozen.Length; i++)
        {
            if (!actual[i].Equals(frozen[i]) && (_contacts.IsEmpty || !_contacts.Holds(i, states)))
                return i;
        }
        return !_contacts.IsEmpty && _contacts.IsBreakingAway(states) ? frozen.Length : -1;
    }

    /// <summary>
    /// Comes to an instant, at which switch <paramref name="changed"/> may have been found to change. False if jumps cascade
    /// for ever.
    /// </summary>
    public bool Reach(int changed, Quad[] y)
    {
        if (changed >= 0 || !_contacts.IsEmpty)
            _contacts.Reach(changed, y);
        if (changed < 0)
            return true;
        // The rates are continuous where a slide ends.
        Quad[]? timeGradient = rhs.Width > 0 && changed < FrozenSwitches.Length ? CrossingGradient(changed, y) : null;
        Shift(y, timeGradient, 1);
        return Leave(y, timeGradient, order: 1);
    }

    /// <summary>Passes each discontinuity that a delay brings to the present instant.</summary>
    public bool CrossDelays(Quad[] y)
    {
        for (int round = 0; rhs.Delays?.Due(rhs.Origin) is var (order, timeGradient, cross); round++)
        {
            Shift(y, timeGradient, 1);
            cross();
            if (!Leave(y, timeGradient, order) || round > LongestCascade * rhs.System.Delays.Terms.Count)
                return false;
        }
        return true;
    }

    /// <summary>Applies jumps of one instant, which share one time gradient, and then those that they trigger.</summary>
    /// <param name="jumps">There may be none.</param>
    /// <param name="y">The augmented state.</param>
    /// <param name="isKnot">Whether an input bends here.</param>
    public bool Apply(ReadOnlySpan<ScheduledJump> jumps, Quad[] y, bool isKnot)
    {
        Quad[]? timeGradient = jumps.IsEmpty ? null : jumps[0].TimeGradient;
        Shift(y, timeGradient, 1);
        foreach (ScheduledJump jump in jumps)
        {
            if (jump.Increment is var (state, amount, gradient))
                _pending.Add(new(state, true, amount, gradient));
            else
                Read(jump.Assignments, y, timeGradient);
        }
        Write(y);
        return Leave(y, timeGradient, isKnot ? 2 : int.MaxValue);
    }

    public void Assign(IReadOnlyList<Assignment> assignments, Quad[] y)
    {
        Read(assignments, y, null);
        Write(y);
    }

    /// <summary>
    /// Ends an event. Unless states have jumped, <paramref name="order"/> is that of the first derivative that does.
    /// </summary>
    private bool Leave(Quad[] y, Quad[]? timeGradient, int order)
    {
        bool ends = FireTriggers(y, ref timeGradient);
        if (!_contacts.IsEmpty || rhs.Regime != rhs.System.Free)
            _contacts.Decide(y);
        Shift(y, timeGradient, -1);
        rhs.Delays?.AddBreak(rhs.Environment[0], y, _haveStatesJumped ? 0 : order, timeGradient);
        _haveStatesJumped = false;
        return ends;
    }

    private void Freeze(Quad[] y)
    {
        if (HasSwitches)
            rhs.Values(rhs.System.Switches, y.Numbers(), withPartials: false)[..rhs.System.Switches.Count]
                .CopyTo(FrozenSwitches);
    }

    private bool Holds(int condition, Quad[] y) =>
        rhs.Values(rhs.System.Conditions, y.Numbers(), withPartials: false)[condition] != 0;

    /// <summary>A delayed jump brings its own time gradient, which then is the instant's.</summary>
    private bool FireTriggers(Quad[] y, ref Quad[]? timeGradient)
    {
        for (int round = 0; round < LongestCascade + _wasTrue.Length; round++)
        {
            Freeze(y);
            for (int i = 0; i < _wasTrue.Length; i++)
            {
                if (Holds(i, y) != _wasTrue[i] && !Toggle(i, y, timeGradient))
                    return Fail(FailureKind.NegativeDelay);
            }
            if (_pending.Count == 0)
            {
                if (_queue.Take(y) is not { } next)
                    return true;
                if (_queue.HasTie)
                    return Fail(FailureKind.RandomOrder);
                if (next.TimeGradient != timeGradient)
                {
                    Shift(y, timeGradient, -1);
                    Shift(y, timeGradient = next.TimeGradient, 1);
                }
                TakeTurn(next, y);
            }
            Write(y);
        }
        return false;
    }

    private bool Fail(FailureKind fault)
    {
        Fault = fault;
        _pending.Clear();
        return false;
    }

    /// <summary>False if the jump's delay is negative or no number.</summary>
    private bool Toggle(int index, Quad[] y, Quad[]? timeGradient)
    {
        TriggeredJump jump = rhs.System.System.TriggeredJumps[index];
        bool holds = _wasTrue[index] = !_wasTrue[index];
        if (!holds && jump.Turn is { IsPersistent: false })
            _queue.Cancel(jump);
        if (holds && jump.Turn is null)
            Read(jump.Assignments, y, timeGradient);
        if (!holds || jump.Turn is not { } turn)
            return true;

        Change[]? changes = turn.ReadsWhenTriggered ? Evaluate(turn.Stages?.Early ?? jump.Assignments, y, timeGradient) : null;
        double delay = 0;
        if (turn.Delay is not null)
        {
            // It is due at τ + d, which moves by ∂τ + ∂d.
            Formulas formula = rhs.System.Of(turn.Delay);
            delay = rhs.Values(formula, y.Numbers())[0];
            Quad[] gradient = TotalGradient(formula, 0, y, timeGradient, []);
            SimdRow.AddScaled(1, timeGradient, gradient);
            timeGradient = JumpSchedule.Moving(gradient);
        }
        _queue.Add(new WaitingJump(jump, rhs.Environment[0] + delay, timeGradient, changes));
        return delay >= 0;
    }

    private void TakeTurn(WaitingJump waiting, Quad[] y)
    {
        if (waiting.Changes is null)
        {
            Read(waiting.Jump.Assignments, y, waiting.TimeGradient);
            return;
        }
        _pending.AddRange(waiting.Changes);
        if (waiting.Jump.Turn!.Stages is var (_, late))
        {
            Quad[] early = [.. y];
            Write(early);
            _pending.AddRange(Evaluate(late, y, waiting.TimeGradient, early));
        }
    }

    /// <summary>From g(τ, x(τ), θ) = constant: ∂τ = −(∂g/∂x·S + ∂g/∂θ) / (dg/dt).</summary>
    private Quad[]? CrossingGradient(int changed, Quad[] y)
    {
        Formulas levels = rhs.System.Levels;
        var gradient = new Quad[rhs.Width];
        EvaluateRates(y);
        ReadOnlySpan<double> values = rhs.Values(levels, y.Numbers());
        double speed = rhs.Gradient(levels, changed, gradient, y);
        for (int k = levels.RowStarts[changed]; k < levels.RowStarts[changed + 1]; k++)
        {
            if (levels.Partials[k].By is (Symbolic.VariableKind.State, int state))
                speed += values[levels.Count + k] * _rates[state];
        }
        foreach (ref Quad part in gradient.AsSpan())
            part /= -speed;
        return speed == 0 ? null : gradient;
    }

    private void Shift(Quad[] y, Quad[]? timeGradient, int direction)
    {
        if (timeGradient is null)
            return;
        EvaluateRates(y);
        for (int state = 0; state < rhs.StateCount; state++)
            SimdRow.AddScaled(direction * _rates[state], timeGradient, rhs.Row(y, state));
    }

    private void EvaluateRates(Quad[] y) => rhs.Regime.Rates.Values.Evaluate(y.Numbers(), rhs.Environment, _rates);

    private void Read(IReadOnlyList<Assignment> assignments, Quad[] y, Quad[]? timeGradient) =>
        _pending.AddRange(Evaluate(assignments, y, timeGradient));

    private Change[] Evaluate(IReadOnlyList<Assignment> assignments, Quad[] y, Quad[]? timeGradient, Quad[]? before = null)
    {
        (Formulas formulas, int count, var changes) = (rhs.System.Of(assignments), rhs.StateCount, new Change[assignments.Count]);
        ReadOnlySpan<double> values =
            rhs.Values(formulas, before is null ? y.Numbers() : [.. y.Numbers()[..count], .. before.Numbers()[..count]]);
        for (int i = 0; i < changes.Length; i++)
        {
            changes[i] = new Change(
                assignments[i].State, assignments[i].IsIncrement, values[i], TotalGradient(formulas, i, y, timeGradient, before));
        }
        return changes;
    }

    /// <summary>Of a formula that has just been evaluated, with the movement of the instant.</summary>
    private Quad[] TotalGradient(Formulas formulas, int row, Quad[] y, Quad[]? timeGradient, Quad[]? before)
    {
        Quad[] gradient = rhs.Width == 0 ? [] : new Quad[rhs.Width];
        if (rhs.Width > 0)
            SimdRow.AddScaled(rhs.Gradient(formulas, row, gradient, y, before), timeGradient, gradient);
        return gradient;
    }

    private void Write(Quad[] y)
    {
        foreach ((int state, bool isIncrement, double value, Quad[] gradient) in _pending)
        {
            if (isIncrement)
                continue;
            y.Numbers()[state] = value;
            gradient.CopyTo(rhs.Row(y, state));
        }
        foreach ((int state, bool isIncrement, double value, Quad[] gradient) in _pending)
        {
            if (!isIncrement)
                continue;
            y.Numbers()[state] += value;
            SimdRow.AddScaled(1, gradient, rhs.Row(y, state));
        }
        _haveStatesJumped |= _pending.Count > 0;
        _pending.Clear();
    }
}
