using OdeFit.Integration.Steady;

namespace OdeFit.Integration;

// Running to a steady state: before an experiment's start, or after its last time.
internal sealed partial class Simulator
{
    private readonly double[] _horizon = new double[1];
    private SteadyStart? _steadyStart;
    private EquilibriumCache? _equilibria;

    /// <summary>
    /// Puts the states that the experiment starts from, after any settling, and their derivatives in <see cref="State"/>.
    /// </summary>
    public bool Prepare(Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity)
    {
        if (protocol.Equilibration is not { } equilibration)
            return Initialize(protocol, unknowns, sensitivity);
        // A delay's history and a watch's notes are not kept with an equilibrium.
        bool isAtRest = Rhs.System.System.SteadyStart is not null ? StartSteady(protocol, unknowns, sensitivity)
            : Rhs.Delays is null && Watch is null && sensitivity?.NodeScales is null ? Recall(protocol, unknowns, sensitivity)
            : PreEquilibrate(protocol, unknowns, sensitivity);
        if (!isAtRest)
            return false;
        _y.CopyTo(_before, 0);
        Rhs.Bind(protocol.Parameters, unknowns, sensitivity);
        (_time, _triedStep) = (protocol.Start, 0);
        Rhs.MoveTo(_time, _inputs);
        _discontinuities.Assign(equilibration.Resets, _y);
        return true;
    }

    private bool StartSteady(Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity) =>
        Initialize(protocol, unknowns, sensitivity)
        && ((_steadyStart ??= new SteadyStart(this)).Settle(protocol, unknowns, sensitivity)
            || Fail(FailureKind.NoSteadyState, _y));

    private bool PreEquilibrate(Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity)
    {
        if (!Initialize(protocol, unknowns, sensitivity) || !BeginDelays(_y))
            return false;
        _discontinuities.Begin(_y, isStart: true);
        return Arrive() && Settle();
    }

    /// <summary>Pre-equilibrates, unless an earlier run has done the very same. The bits and the work are the same.</summary>
    private bool Recall(Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity)
    {
        _equilibria ??= new EquilibriumCache(Rhs.System);
        EquilibriumKey key = _equilibria.KeyOf(protocol, unknowns, sensitivity, Tolerance, Sizes);
        long before = Rhs.Work;
        if (_equilibria.Find(key) is not { } rest)
        {
            if (!PreEquilibrate(protocol, unknowns, key.Sensitivity))
                return false;
            _equilibria.Add(rest = new Equilibrium(key, [.. _y], _control.Save(), _discontinuities.Save())
            {
                IsStiff = UsedStiffMethod,
                Steps = _steps,
                Work = Rhs.Work - before,
            });
        }
        Rhs.Work = before + rest.Work;
        Rhs.Bind(protocol.Equilibration!.Parameters, unknowns, sensitivity);
        Reset(protocol.Start, protocol, sensitivity);
        rest.CopyTo(_y, Rhs, sensitivity);
        _control.Restore(rest.Control);
        _discontinuities.Restore(rest.Switches);
        (_stepper, _steps) = (rest.IsStiff ? StiffStepper() : _explicit, rest.Steps);
        return _steps <= StepBudget || Fail(FailureKind.TooManySteps, _y);
    }

    /// <summary>Runs on, ten times as long each round, until the system is at rest.</summary>
    private bool Settle()
    {
        const double Patience = 1e15;
        var test = new SteadyStateTest(Rhs, _control);
        for (double duration = Math.Max(100, Math.Abs(_time)), limit = Patience; duration < limit; duration *= 10)
        {
            Quad[] from = [.. _y];
            _horizon[0] = _time + duration;
            if (!Advance(_horizon, null))
                return false;
            bool isMoreToCome = Math.Min(_discontinuities.NextDue, Rhs.Delays?.NextBreak ?? double.MaxValue) < double.MaxValue;
            if (test.Passes(from, _y, duration) && !isMoreToCome)
                return true;
            // A process that has not yet shown gets as long to end as any other.
            limit = test.WasQuiet ? Math.Min(1e100, duration * Patience) : limit;
        }
        return Fail(FailureKind.NoSteadyState, _y);
    }
}
