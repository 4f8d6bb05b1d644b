using System.Runtime.InteropServices;
using OdeFit.Integration.Resets;
using OdeFit.Integration.Sliding;
using OdeFit.Numerics;

namespace OdeFit.Integration;

internal interface IObserver
{
    /// <summary>Called at the start and at each later reset, with the augmented state after that instant's jumps.</summary>
    void Started(Quad[] state);

    /// <summary>Called at each requested time, after that instant's jumps. Returning false ends the run.</summary>
    /// <param name="index">The time's place in the list.</param>
    /// <param name="now">The augmented state, valid during the call.</param>
    /// <param name="before">The same before the jumps.</param>
    bool Observe(int index, Quad[] now, Quad[] before);
}

/// <summary>
/// Runs a system through an experiment: explicit steps until it proves stiff, stopping at every jump, input knot and
/// switch. A run depends on its arguments and the settings below alone, never on earlier runs. One for each thread.
/// </summary>
internal sealed partial class Simulator
{
    private const int StiffStepsWorthSwitching = 150;
    private const int MaxEventsInPlace = 200;

    private readonly ErrorControl _control;
    private readonly DormandPrince _explicit;
    private readonly Discontinuities _discontinuities;
    private readonly CrossingFinder _crossings;
    private readonly Breakpoints _breakpoints;
    private readonly List<ScheduledJump> _schedule = [];

    // States at rest say nothing of a switch or a pulse in time ahead, so steps then begin short and stay bounded.
    private readonly bool _isTimeDependent;
    private readonly Dictionary<Regime, NdfStepper> _stiff = [];
    private Resetter? _resetter;
    private Protocol _protocol = null!;
    private Sensitivity? _sensitivity;
    private bool _hasBeenReset;
    private Stepper _stepper;
    private Quad[] _y = [],
        _before = [];
    private InputSignal[] _inputs = [];
    private double _time,
        _smoothUntil,
        _triedStep;
    private long _steps,
        _stepsAllowed;
    private int _nextJump,
        _eventsInPlace;

    public Simulator(CompiledSystem system)
    {
        Rhs = new SensitivityRhs(system);
        _control = new ErrorControl(Rhs);
        _stepper = _explicit = new DormandPrince(Rhs, _control);
        _discontinuities = new Discontinuities(Rhs);
        (_crossings, _breakpoints) = (new CrossingFinder(Rhs, _discontinuities), new Breakpoints(Rhs));
        _isTimeDependent =
            _discontinuities.HasSwitches || system.Rates.Outputs.Any(rate => rate.Uses(Symbolic.VariableKind.Time));
        Sizes = new double[system.StateCount];
    }

    public SensitivityRhs Rhs { get; }

    public Tolerance Tolerance { get; set; } = new(1e-8);

    /// <summary>Is shown every step.</summary>
    public ReboundWatch? Watch { get; set; }

    /// <summary>How large each state is expected to get. Too small costs steps; too large costs accuracy.</summary>
    public double[] Sizes { get; }

    /// <summary>Steps allowed in one run, besides a few for each stop.</summary>
    public long StepBudget { get; set; } = StepBudgets.Default;

    public CancellationToken Cancellation { get; set; }

    /// <summary>Why the last run returned false; null if its observer ended it.</summary>
    public IntegrationFailure? Failure { get; private set; }

    public ReadOnlySpan<double> Peaks => _control.Peaks;

    public ReadOnlySpan<double> TotalVariation => _control.TotalVariation;

    public bool UsedStiffMethod => _stepper != _explicit;

    /// <summary>The augmented state where the last run ended.</summary>
    public Quad[] State => _y;

    /// <summary>Runs from the protocol's start through <paramref name="times"/>, which ascend and may end with ∞.</summary>
    public bool Run(
        Protocol protocol,
        ReadOnlySpan<double> unknowns,
        Sensitivity? sensitivity,
        ReadOnlySpan<double> times,
        IObserver observer
    )
    {
        return Prepare(protocol, unknowns, sensitivity) && Follow(
            protocol, times, observer, isStart: true,
            keepsTriggers: protocol.Equilibration is not null && Rhs.System.System.SteadyStart is null);
    }

    /// <summary>
    /// Runs from given states. At the protocol's start they are those before its jumps; at any later time, those after.
    /// </summary>
    public bool RunFrom(
        double time,
        ReadOnlySpan<double> states,
        bool isStart,
        Protocol protocol,
        ReadOnlySpan<double> unknowns,
        Sensitivity? sensitivity,
        ReadOnlySpan<double> times,
        IObserver observer
    )
    {
        Rhs.Bind(protocol.Parameters, unknowns, sensitivity);
        Reset(time, protocol, sensitivity);
        states.CopyTo(_y.Numbers());
        for (int state = 0; state < sensitivity?.Offset; state++)
            Rhs.Row(_y, state).Numbers()[state] = sensitivity.NodeScales![state];
        return Follow(protocol, times, observer, isStart);
    }

    /// <summary>Puts the initial values, before any jump, and their derivatives in <see cref="State"/>.</summary>
    public bool Initialize(Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity)
    {
        Rhs.Bind(protocol.Equilibration?.Parameters ?? protocol.Parameters, unknowns, sensitivity);
        Reset(protocol.Start, protocol, sensitivity);
        ReadOnlySpan<double> values = Rhs.Values(Rhs.System.Initial, [])[..Rhs.StateCount];
        values.CopyTo(_y.Numbers());
        for (int state = 0; state < values.Length; state++)
        {
            if (!double.IsFinite(values[state]))
                return Fail(FailureKind.InitialValue, _y);
            if (Rhs.Width > 0)
                Rhs.Gradient(Rhs.System.Initial, state, Rhs.Row(_y, state), []);
        }
        return true;
    }

    private void Reset(double time, Protocol protocol, Sensitivity? sensitivity)
    {
        (_protocol, _sensitivity) = (protocol, sensitivity);
        if (_y.Length != Rhs.Length)
            (_y, _before) = (new Quad[Rhs.Length], new Quad[Rhs.Length]);
        Array.Clear(_y);
        _schedule.Clear();
        _control.Reset(Tolerance, Sizes);
        (_time, _inputs, _stepper, _steps, _stepsAllowed) = (time, protocol.Inputs, _explicit, 0, StepBudget);
        (_nextJump, _eventsInPlace, _triedStep, Failure, Rhs.NegligibleBelowZero) = (0, 0, 0, null, null);
        Rhs.MoveTo(time, _inputs);
    }

    private bool Follow(
        Protocol protocol, ReadOnlySpan<double> times, IObserver observer, bool isStart, bool keepsTriggers = false)
    {
        if (!JumpSchedule.Build(Rhs, protocol, _time, times, _schedule))
            return Fail(FailureKind.BadJumpTime, _y);
        while (
            _nextJump < _schedule.Count && (_schedule[_nextJump].Time < _time || (!isStart && _schedule[_nextJump].Time == _time))
        )
            _nextJump++;
        _smoothUntil = Rhs.MoveTo(_time, _inputs);
        // After pre-equilibration the past is the steady state, and a trigger fires only if it changes, as at any other instant.
        if (!BeginDelays(keepsTriggers ? _before : _y))
            return false;
        if (keepsTriggers)
        {
            Rhs.Delays?.AddBreak(_time, _y, order: 0, null);
            _discontinuities.Resume(_y);
        }
        else
        {
            _discontinuities.Begin(_y, isStart);
        }
        int finite = times.Length > 0 && double.IsPositiveInfinity(times[^1]) ? times.Length - 1 : times.Length;
        if (!Arrive())
            return false;
        observer.Started(_y);
        return Advance(times[..finite], observer) && (finite == times.Length || (Settle() && observer.Observe(finite, _y, _y)));
    }

    private bool BeginDelays(Quad[] past)
    {
        if (Rhs.Delays?.Begin(_time, _inputs, past) == false)
            return Fail(FailureKind.NegativeDelay, _y);
        Rhs.SetTime(_time);
        return true;
    }

    private bool Advance(ReadOnlySpan<double> times, IObserver? observer)
    {
        double span = times.IsEmpty ? 0 : times[^1] - _time;
        for (int next = 0; ;)
        {
            for (; next < times.Length && times[next] <= _time; next++)
            {
                if (observer?.Observe(next, _y, _before) == false)
                    return false;
            }
            if (next == times.Length)
                return true;
            double stop = Math.Min(
                Math.Min(Math.Min(times[^1], _smoothUntil), Rhs.Delays?.NextBreak ?? double.MaxValue),
                _nextJump < _schedule.Count ? _schedule[_nextJump].Time : double.MaxValue
            );
            double due = _discontinuities.NextDue;
            if (due < double.PositiveInfinity)
                stop = Math.Min(stop, due = JumpSchedule.Snap(due, times));
            (double from, (double breakpoint, bool isTransition)) = (_time, _breakpoints.After(_time));
            // Other stops are finite in number, and each is allowed a few steps. A fast pulse train's are not.
            _stepsAllowed += _time == stop || _eventsInPlace > 0 || (breakpoint < stop && !isTransition) ? 0 : 3;
            if (!Integrate(Math.Min(stop, breakpoint), span, times, ref next, observer, out int changedSwitch))
                return false;
            _triedStep = (_time == breakpoint && isTransition) || _time == due ? 0 : _triedStep;
            _eventsInPlace = (changedSwitch >= 0 || _time == due) && _time - from < 1e-7 * span ? _eventsInPlace + 1 : 0;
            if (_eventsInPlace > MaxEventsInPlace)
                return Fail(FailureKind.Chattering, _y);
            if (!Arrive(changedSwitch))
                return false;
            if (_hasBeenReset)
                observer?.Started(_y);
        }
    }

    /// <summary>Does all that happens at the present instant.</summary>
    private bool Arrive(int changedSwitch = -1)
    {
        _y.CopyTo(_before, 0);
        Rhs.SetTime(_time);
        bool jumpsFirst = _nextJump < _schedule.Count && _schedule[_nextJump] is { GoesFirst: true } next && next.Time <= _time;
        if (!_discontinuities.Reach(jumpsFirst ? -1 : changedSwitch, _y))
            return Fail(_discontinuities.Fault, _y);
        bool isKnot = _time >= _smoothUntil;
        _smoothUntil = Rhs.MoveTo(_time, _inputs);
        _hasBeenReset = false;
        while (_nextJump < _schedule.Count && _schedule[_nextJump] is { Reset: { } regimen } due && due.Time <= _time)
        {
            if ((_resetter ??= new Resetter(this)).Reset(_protocol, _sensitivity, _time, regimen) is { } failure)
                return Fail(failure, _y);
            _discontinuities.Restart(_y);
            _y.CopyTo(_before, 0);
            (_hasBeenReset, _triedStep, _nextJump) = (true, 0, _nextJump + 1);
        }
        do
        {
            int first = _nextJump;
            while (
                _nextJump < _schedule.Count
                && _schedule[_nextJump].Time <= _time
                && _schedule[_nextJump].TimeGradient.AsSpan().SequenceEqual(_schedule[first].TimeGradient)
            )
            {
                (_nextJump, _triedStep) = (_nextJump + 1, 0);
            }
            if (!_discontinuities.Apply(CollectionsMarshal.AsSpan(_schedule)[first.._nextJump], _y, isKnot))
                return Fail(_discontinuities.Fault, _y);
        } while (_nextJump < _schedule.Count && _schedule[_nextJump].Time <= _time);
        if (!_discontinuities.CrossDelays(_y))
            return Fail(_discontinuities.Fault, _y);
        _control.Follow(_y);
        Watch?.See(_y, _control, isJump: true);
        return true;
    }

    /// <summary>
    /// Steps to <paramref name="stop"/> or to where a switch changes, reporting the times strictly before that.
    /// </summary>
    private bool Integrate(
        double stop,
        double span,
        ReadOnlySpan<double> times,
        ref int next,
        IObserver? observer,
        out int changedSwitch
    )
    {
        double origin = _time,
            length = stop - origin,
            longest = _isTimeDependent ? span / 32 : double.MaxValue;
        _stepper = UsedStiffMethod ? StiffStepper() : _explicit;
        _stepper.Start(
            _isTimeDependent && _triedStep == 0 ? FirstTime(length) : 0,
            _y,
            _triedStep > 0 ? _triedStep
                : _isTimeDependent ? length * 1e-6
                : length,
            _triedStep > 0
        );
        changedSwitch = -1;
        while (_time < stop && changedSwitch < 0)
        {
            if (!Step(_stepper.StepSize > longest ? Math.Min(length, _stepper.Time + longest) : length, times[^1] - _time))
                return false;
            double reached = _stepper.Time == length ? stop : Math.Min(stop, origin + _stepper.Time);
            if (_discontinuities.HasSwitches)
                (reached, changedSwitch) = _crossings.Find(_stepper, _time, reached, times[next..]);
            for (; times[next] < reached; next++)
            {
                _stepper.Interpolate(times[next] - origin, _y);
                if (observer?.Observe(next, _y, _y) == false)
                    return false;
            }
            _time = reached;
        }
        if (changedSwitch >= 0)
            _stepper.Interpolate(_time - origin, _y);
        else
            _stepper.State.CopyTo(_y, 0);
        _triedStep = changedSwitch >= 0 ? 0 : _stepper.StepSize;
        return true;
    }

    private bool Step(double limit, double remaining)
    {
        if (_stepper == _explicit && _explicit.SeemsStiff && remaining > StiffStepsWorthSwitching * _explicit.StepSize)
        {
            _stepper = StiffStepper();
            _stepper.Start(_explicit.Time, _explicit.State, _explicit.StepSize, isTried: false);
        }
        Cancellation.ThrowIfCancellationRequested();
        if (++_steps > _stepsAllowed || !_stepper.Step(limit))
        {
            Rhs.SetTime(Rhs.Origin + _stepper.Time);
            return Fail(_steps > _stepsAllowed ? FailureKind.TooManySteps : FailureKind.Stuck, _stepper.State);
        }
        Rhs.Delays?.Record(_stepper);
        _control.Follow(_stepper.State);
        Watch?.See(_stepper.State, _control, isJump: false);
        return true;
    }

    private NdfStepper StiffStepper() => _stiff.TryGetValue(Rhs.Regime, out NdfStepper? known)
        ? known
        : _stiff[Rhs.Regime] = new NdfStepper(Rhs, _control, Rhs.Regime.Elimination.NewMatrix());

    /// <summary>
    /// 0, or the instant after it if a rate is infinite at the origin but integrable, as t^(b − 1) is for b below 1.
    /// </summary>
    private double FirstTime(double length)
    {
        Span<double> rates = _before.Numbers()[..Rhs.StateCount];
        Rhs.Rates(0, _y.Numbers(), rates);
        if (double.IsFinite(Dense.Dot(rates, rates)))
            return 0;
        double after = Math.Max(1e-100 * length, 4e-16 * Math.Abs(_time));
        Rhs.Rates(after, _y.Numbers(), rates);
        for (int i = 0; i < rates.Length; i++)
        {
            if (!(Math.Abs(rates[i]) * after < 1e-4 * Math.Max(Sizes[i], Math.Abs(_y.Numbers()[i]))))
                return 0;
        }
        return after;
    }

    private bool Fail(FailureKind kind, Quad[] states)
    {
        Failure = new IntegrationFailure(kind, Rhs.System, states.Numbers()[..Rhs.StateCount].ToArray(), [.. Rhs.Environment]);
        return false;
    }
}
