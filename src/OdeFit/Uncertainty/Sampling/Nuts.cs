using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>The energy at a position, which is infinite where there is no density. It writes the gradient.</summary>
internal delegate double Potential(ReadOnlySpan<double> position, Span<double> gradient);

/// <summary>Why a trajectory was abandoned. Journals store the numbers.</summary>
internal enum Divergence
{
    None,

    /// <summary>The leapfrog steps lost hold of the total energy.</summary>
    Unstable,

    /// <summary>They came to a position with no density.</summary>
    Undefined,
}

/// <summary>A position with its energy and gradient.</summary>
internal sealed class Particle(int size)
{
    public double[] Position { get; } = new double[size];

    public double[] Gradient { get; } = new double[size];

    public double Energy { get; set; }

    public void MoveTo(ReadOnlySpan<double> position, Potential potential)
    {
        position.CopyTo(Position);
        Energy = potential(Position, Gradient);
    }

    public void CopyFrom(Particle other)
    {
        other.Position.AsSpan().CopyTo(Position);
        other.Gradient.AsSpan().CopyTo(Gradient);
        Energy = other.Energy;
    }
}

/// <summary>How one iteration went.</summary>
/// <param name="Depth">How often its trajectory was doubled.</param>
/// <param name="Acceptance">The mean Metropolis probability along it, by which the step is tuned.</param>
/// <param name="Divergence">Whether it was abandoned.</param>
internal readonly record struct Transition(int Depth, double Acceptance, Divergence Divergence);

/// <summary>
/// The No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial draws from the trajectory and the turning criterion on
/// summed momenta (Betancourt 2017). Momenta are whitened, so their kinetic energy is ½|p|².
/// </summary>
internal sealed class Nuts(int size, Potential potential, int maxDepth)
{
    private const double MaxEnergyError = 1000;

    private readonly End _backward = new(size), _forward = new(size);
    private readonly Tree _whole = new(size), _addition = new(size);
    private readonly Tree[] _secondHalves = [.. Enumerable.Range(0, maxDepth).Select(_ => new Tree(size))];
    private readonly double[] _velocity = new double[size];
    private Metric _metric = null!;
    private RandomStream _random = null!;
    private Divergence _divergence;
    private double _initialEnergy, _acceptances;
    private int _leaves;

    /// <summary>Moves the particle to the next draw.</summary>
    public Transition Move(Particle particle, Metric metric, double step, RandomStream random)
    {
        Begin(particle, metric, random);
        (int depth, bool wasForward) = (0, true);
        while (depth < maxDepth)
        {
            bool isForward = random.Uniform() < 0.5;
            if (!Grow(_addition, depth, isForward ? _forward : _backward, isForward ? step : -step))
                break;
            // Favouring the new half takes the draw further from the start.
            if (Math.Log(random.Uniform()) < _addition.LogWeight - _whole.LogWeight)
                particle.CopyFrom(_addition.Draw);
            if (isForward != wasForward)
                _whole.Reverse();
            (depth, wasForward) = (depth + 1, isForward);
            if (!_whole.Append(_addition))
                break;
        }
        return new Transition(depth, _acceptances / _leaves, _divergence);
    }

    private void Begin(Particle particle, Metric metric, RandomStream random)
    {
        (_metric, _random, _divergence, _acceptances, _leaves) = (metric, random, Divergence.None, 0, 0);
        for (int i = 0; i < size; i++)
            _backward.Momentum[i] = _forward.Momentum[i] = random.Normal();
        _forward.At.CopyFrom(particle);
        _backward.At.CopyFrom(particle);
        particle.Gradient.CopyTo(_forward.Force, 0);
        metric.Pull(_forward.Force);
        _forward.Force.CopyTo(_backward.Force, 0);
        _initialEnergy = _forward.TotalEnergy;
        _whole.BeginAt(_forward, logWeight: 0);
    }

    /// <summary>Fills a tree with the next 2^depth steps from an end. False if they turn back or diverge.</summary>
    private bool Grow(Tree tree, int depth, End end, double step)
    {
        if (depth == 0)
            return Leap(tree, end, step);
        Tree second = _secondHalves[depth];
        if (!Grow(tree, depth - 1, end, step) || !Grow(second, depth - 1, end, step) || !tree.Append(second))
            return false;
        if (Math.Log(_random.Uniform()) < second.LogWeight - tree.LogWeight)
            tree.Draw.CopyFrom(second.Draw);
        return true;
    }

    private bool Leap(Tree tree, End end, double step)
    {
        Dense.AddScaled(-step / 2, end.Force, end.Momentum);
        end.Momentum.AsSpan().CopyTo(_velocity);
        _metric.Push(_velocity);
        Dense.AddScaled(step, _velocity, end.At.Position);
        end.At.Energy = potential(end.At.Position, end.At.Gradient);
        end.At.Gradient.AsSpan().CopyTo(end.Force);
        _metric.Pull(end.Force);
        Dense.AddScaled(-step / 2, end.Force, end.Momentum);

        double error = end.TotalEnergy - _initialEnergy;
        _divergence = error < MaxEnergyError ? Divergence.None
            : double.IsFinite(end.At.Energy) ? Divergence.Unstable : Divergence.Undefined;
        // Shorter steps meet the edge of the model's domain just as often, so that says nothing of them, unless it is the first.
        _leaves += _divergence == Divergence.Undefined && _leaves > 0 ? 0 : 1;
        if (_divergence != Divergence.None)
            return false;
        _acceptances += Math.Exp(Math.Min(0, -error));
        tree.BeginAt(end, -error);
        return true;
    }

    /// <summary>One end of the trajectory. The force is the whitened gradient.</summary>
    private sealed class End(int size)
    {
        public Particle At { get; } = new(size);

        public double[] Momentum { get; } = new double[size];

        public double[] Force { get; } = new double[size];

        public double TotalEnergy => At.Energy + (Dense.Dot(Momentum, Momentum) / 2);
    }

    /// <summary>
    /// A stretch of the trajectory: the momenta at its ends and their sum over it, its weight, and a draw from it.
    /// </summary>
    private sealed class Tree(int size)
    {
        private readonly double[] _sum = new double[size];
        private double[] _first = new double[size], _last = new double[size];

        public Particle Draw { get; } = new(size);

        public double LogWeight { get; private set; }

        public void BeginAt(End end, double logWeight)
        {
            end.Momentum.AsSpan().CopyTo(_first);
            end.Momentum.AsSpan().CopyTo(_last);
            end.Momentum.AsSpan().CopyTo(_sum);
            Draw.CopyFrom(end.At);
            LogWeight = logWeight;
        }

        public void Reverse() => (_first, _last) = (_last, _first);

        /// <summary>
        /// Takes in the stretch that follows. False if the two turn back, or either does with the nearest step of the other: a
        /// trajectory that has gone once round would pass the first test alone.
        /// </summary>
        public bool Append(Tree next)
        {
            bool goesOn = GoesOn(_first, next._last, _sum, next._sum) && GoesOn(_first, next._first, _sum, next._first)
                && GoesOn(_last, next._last, _last, next._sum);
            Dense.AddScaled(1, next._sum, _sum);
            next._last.AsSpan().CopyTo(_last);
            LogWeight = Math.Max(LogWeight, next.LogWeight) + Math.Log(1 + Math.Exp(-Math.Abs(LogWeight - next.LogWeight)));
            return goesOn;
        }

        private static bool GoesOn(double[] first, double[] last, double[] sum, double[] rest) =>
            Dense.Dot(first, sum) + Dense.Dot(first, rest) > 0 && Dense.Dot(last, sum) + Dense.Dot(last, rest) > 0;
    }
}
