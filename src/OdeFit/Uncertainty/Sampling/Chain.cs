using OdeFit.Likelihood;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// One Markov chain, a stage at a time: windows of warm-up in each mode, and then blocks of draws. A stage depends only on the
/// <see cref="ChainState"/> before it, the seed and the chain's number.
/// </summary>
internal sealed class Chain
{
    // In iterations: the first and the longest window for the metric, the start of the first that is not used, the window for
    // the step, and a block of draws.
    private const int FirstWindow = 50, LongestWindow = 400, Transient = 10, StepWindow = 50, Block = 25;

    // A metric that a window changes by less than this is settled.
    private const double SmallChange = 0.3;

    // The most that integration may change the log density by, in the warm-up and among the draws.
    private const double WarmUpError = 0.01, DrawError = 0.05, LoosestTolerance = 1e-4;

    // Keeps the chains' random streams apart from those of starts and samples with the same seed.
    private const long FirstStream = 1L << 44;

    // After a divergence the draws begin again at the next of these.
    private static readonly double[] Acceptances = [0.8, 0.95, 0.99];

    private readonly Target _target;
    private readonly int _index;
    private readonly TimeShare _time;
    private readonly PosteriorDensity _density;
    private readonly Nuts _nuts;
    private readonly ModeWalker _walker;
    private readonly Func<double[], double[]> _derived;
    private List<double[]> _givenUp = [];

    public Chain(Target target, int index, ChainState? state, TimeShare time, Workspace workspace)
    {
        (_target, _index, _time) = (target, index, time);
        State = state ?? new ChainState
        {
            Mode = index % Modes.Length,
            Acceptance = target.Options.TargetAcceptance ?? Acceptances[0],
            Tolerance = Math.Max(LoosestTolerance, FitTolerance),
            Length = target.Options.Draws ?? StoppingRule.FirstLength,
        };
        _density = new PosteriorDensity(target.Space, workspace) { Spreads = target.Landscape.Spreads, Work = State.Work };
        _nuts = new Nuts(target.Space.Size, Energy, target.Options.MaxDepth);
        _walker = new ModeWalker(_density, Energy, _nuts, Modes);
        _derived = target.Derived.Evaluator(workspace.Cancellation);
        UseTolerance(State.Tolerance);
    }

    public ChainState State { get; }

    public bool IsFinished => State.RanOutOfTime || State.Draws.Count >= State.Length;

    /// <summary>Is shown the state at each iteration.</summary>
    public Action<ChainState>? Iterated { get; init; }

    private Peak[] Modes => _target.Landscape.Modes;

    private double FitTolerance => _target.Space.Optimum.Tolerance.Relative;

    private bool CanAffordMoreWarmUp => _target.Rule.Spent(State) < 0.5 && _time.Spent < 0.4;

    public void RunStage()
    {
        var random = new RandomStream(_target.Options.Seed, FirstStream + ((long)_index << 24) + State.Stages++);
        try
        {
            if (State.Tunings.Count < Modes.Length)
                State.Tunings.Add(Disperse(State.Tunings.Count, random));
            else if (State.Tunings.FindIndex(tuning => !tuning.IsReady) is >= 0 and var mode)
                WarmUp(mode, random);
            else
                DrawBlock(random);
        }
        catch (TimeoutException)
        {
            // Draws that were given up for better ones have their divergences, and say more than none.
            (State.RanOutOfTime, State.Draws) = (true, State.Draws.Count < _givenUp.Count ? _givenUp : State.Draws);
        }
        if (State.Draws.Count == State.Length && _target.Rule.WantsMore(State))
            State.Length *= 2;
    }

    /// <summary>Starts further from a mode than a draw would lie, as R-hat needs.</summary>
    private Tuning Disperse(int mode, RandomStream random)
    {
        (Peak peak, Metric metric) = (Modes[mode], Metric.Of(Modes[mode]));
        double[] direction = Array.ConvertAll(peak.Position, _ => random.Normal());
        _walker.MoveTo(mode, peak.Position);
        Tighten(WarmUpError);
        double ceiling = _walker.Particle.Energy + (2 * direction.Length) + 5;
        for (double spread = 2; spread > 0; spread = spread > 1e-3 ? spread / 2 : 0)
        {
            _walker.MoveTo(mode, metric.PositionOf(Array.ConvertAll(direction, each => spread * each)));
            if (_walker.Particle.Energy < ceiling)
                break;
        }
        return new Tuning
        {
            Position = [.. _walker.Particle.Energy < ceiling ? _walker.Particle.Position : peak.Position],
            Centre = metric.Centre,
            Scales = metric.Scales,
            Step = Math.Pow(direction.Length, -0.25),
            Window = FirstWindow,
        };
    }

    /// <summary>One window. They double until the metric has settled, and a last one tunes only the step.</summary>
    private void WarmUp(int mode, RandomStream random)
    {
        (Tuning tuning, Metric metric, Particle particle) = (State.Tunings[mode], MetricOf(mode), _walker.Particle);
        (var steps, List<double[]> positions, List<double[]> gradients) =
            (new DualAveraging(tuning.Step, State.Acceptance), [], []);
        _walker.MoveTo(mode, tuning.Position);
        for (int iteration = 0; iteration < Math.Max(tuning.Window, StepWindow); iteration++)
        {
            steps.Add(_nuts.Move(particle, metric, steps.Step, random).Acceptance);
            EndIteration();
            if (iteration % Block == Block - 1)
                Tighten(WarmUpError);
            if (iteration < Transient)
                continue;
            positions.Add([.. particle.Position]);
            gradients.Add([.. particle.Gradient]);
        }
        (tuning.Position, tuning.Step, tuning.IsReady) = ([.. particle.Position], steps.Settled, tuning.Window == 0);
        if (tuning.IsReady)
            return;
        (Metric refined, double change) = metric.Refined(positions, gradients);
        (tuning.Centre, tuning.Scales, tuning.Root) =
            (refined.Centre, refined.Scales, refined.Root == Modes[mode].Root ? null : refined.Root);
        tuning.Window = change > SmallChange && tuning.Window < LongestWindow && CanAffordMoreWarmUp ? 2 * tuning.Window : 0;
    }

    private void DrawBlock(RandomStream random)
    {
        (Metric[] metrics, double[] steps) =
            ([.. Modes.Select((_, mode) => MetricOf(mode))], [.. State.Tunings.Select(each => each.Step)]);
        _walker.MoveTo(State.Mode, State.Tunings[State.Mode].Position);
        if (State.Draws.Count == 0)
        {
            // The mode that the chain begins in must be forgotten.
            for (int iteration = 0; Modes.Length > 1 && iteration < Block; iteration++)
                _walker.Move(metrics, steps, random);
            State.SpentOnWarmUp = _target.Rule.Spent(State);
        }
        bool hasDiverged = false;
        for (int left = Math.Min(Block, State.Length - State.Draws.Count); left > 0; left--)
        {
            Transition transition = _walker.Move(metrics, steps, random);
            EndIteration();
            double[] position = _walker.Particle.Position, point = _density.PointAt(position);
            State.Draws.Add(
                _target.Columns.Row(_walker.Particle.Energy, transition, _target.ModeOf(position), point, _derived(point)));
            // Where the model is undefined the second try is the last, since that may be an edge and not a wild step.
            hasDiverged |= transition.Divergence == Divergence.Unstable
                || (transition.Divergence == Divergence.Undefined && State.Acceptance == Acceptances[0]);
        }
        (State.Mode, State.Tunings[_walker.Mode].Position) = (_walker.Mode, [.. _walker.Particle.Position]);
        // Draws from a likelihood that was too rough, or by steps that were too long, are not kept.
        if (Tighten(DrawError) | (hasDiverged && ShortenSteps()))
            (_givenUp, State.Draws) = (State.Draws, []);
    }

    private bool ShortenSteps()
    {
        if (_target.Options.TargetAcceptance is not null || State.Acceptance == Acceptances[^1] || !CanAffordMoreWarmUp)
            return false;
        State.Acceptance = Array.Find(Acceptances, each => each > State.Acceptance);
        State.Tunings.ForEach(tuning => (tuning.IsReady, tuning.Step) = (false, tuning.Step / 2));
        return true;
    }

    /// <summary>Lowers the tolerance until the energy here is within the error of that at the fit's. True if it had to.</summary>
    private bool Tighten(double error)
    {
        if (State.Tolerance <= FitTolerance)
            return false;
        (Particle particle, double before) = (_walker.Particle, State.Tolerance);
        UseTolerance(FitTolerance);
        double exact = Energy(particle.Position, new double[particle.Position.Length]);
        UseTolerance(before);
        while (State.Tolerance > FitTolerance && double.IsFinite(exact) && !(Math.Abs(particle.Energy - exact) < error))
        {
            UseTolerance(State.Tolerance = Math.Max(FitTolerance, State.Tolerance / 10));
            particle.MoveTo(particle.Position, Energy);
        }
        return State.Tolerance < before;
    }

    private void UseTolerance(double relative) =>
        _density.Settings = _density.Settings with { Tolerance = _target.Space.Optimum.Tolerance with { Relative = relative } };

    private Metric MetricOf(int mode) =>
        new(State.Tunings[mode].Centre, State.Tunings[mode].Root ?? Modes[mode].Root, State.Tunings[mode].Scales);

    private void EndIteration()
    {
        Propriety.RequireNear(_target.Space, Modes, _walker.Particle.Position);
        Iterated?.Invoke(State);
    }

    private double Energy(ReadOnlySpan<double> position, Span<double> gradient)
    {
        if (_time.Spent >= 1)
            throw new TimeoutException();
        double energy = _density.Energy(position, gradient);
        (State.Work, State.Gradients) = (_density.Work, State.Gradients + 1);
        return energy;
    }
}
