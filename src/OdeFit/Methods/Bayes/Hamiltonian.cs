using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>Hamiltonian Monte Carlo at one temperature. Its metric and step size are tuned during the warm-up only.</summary>
internal sealed class Hamiltonian(int size, double inverseTemperature, RandomStream random)
{
    // A quarter turn takes a standard normal to an independent point.
    private const double PathLength = Math.PI / 2, WantedAcceptance = 0.75;
    private const int MaxSteps = 40, MaxClimbs = 100;

    private readonly double[] _trial = new double[size], _gradient = new double[size],
        _momentum = new double[size], _velocity = new double[size];
    private readonly double[] _sum = new double[size];
    private Metric? _metric;
    private double _step = Math.Pow(size, -0.25);
    private int _summed;

    public double InverseTemperature => inverseTemperature;

    /// <summary>Takes a walker to the nearest mode by Gauss-Newton steps. False if the posterior cannot be evaluated.</summary>
    public bool Climb(Walker walker, CancellationToken stop)
    {
        for (int climb = 0; climb < MaxClimbs && !stop.IsCancellationRequested; climb++)
        {
            if (MetricAt(walker, walker.Position, holding: 1e8) is not { } metric)
                return false;
            double before = walker.Energy(walker.Position, inverseTemperature, _velocity), after = double.NaN;
            metric.Whiten(_velocity);
            metric.Color(_velocity);
            for (double length = 1; length > 1e-5 && !(after < before); length /= 3)
                after = Displace(walker, -length);
            if (after < before)
                _trial.CopyTo(walker.Position, 0);
            if (!(after < before - 0.01))
                break;
        }
        return true;
    }

    /// <summary>Sets the metric at a mode, and throws the walker off it further than a draw would lie, as R-hat needs.</summary>
    public bool Begin(Walker walker)
    {
        _metric = MetricAt(walker, walker.Position);
        if (_metric is null)
            return false;
        DrawMomentum(walker);
        _momentum.CopyTo(_velocity, 0);
        _metric.Color(_velocity);
        double mode = walker.Energy(walker.Position, inverseTemperature, _gradient);
        for (double length = 1.5; length > 0.01; length /= 2)
        {
            if (Displace(walker, length) < mode + (3 * size) + 10)
            {
                _trial.CopyTo(walker.Position, 0);
                break;
            }
        }
        return true;
    }

    public void Move(Walker walker, bool isTuning)
    {
        double gain = Follow(walker), chance = double.IsNaN(gain) ? 0 : Math.Min(1, Math.Exp(gain));
        if (random.Uniform() < chance)
            _trial.CopyTo(walker.Position, 0);
        walker.MoveRest(inverseTemperature, random);
        if (!isTuning)
            return;
        Dense.AddScaled(1, walker.Position, _sum);
        _step = Math.Min(1, _step * Math.Exp((chance - WantedAcceptance) / Math.Pow(++_summed + 2, 0.6)));
    }

    /// <summary>Sets the metric at the mean position since it was last set.</summary>
    public void Retune(Walker walker)
    {
        _metric = MetricAt(walker, Array.ConvertAll(_sum, total => total / _summed)) ?? _metric;
        Array.Clear(_sum);
        _summed = 0;
    }

    /// <summary>
    /// Leapfrog steps to a trial position. Returns the fall in total energy, or NaN if the path leaves the bounds.
    /// </summary>
    private double Follow(Walker walker)
    {
        double step = _step * random.Uniform(0.7, 1.2);
        int count = (int)Math.Clamp(Math.Round(PathLength / _step), 2, MaxSteps);
        DrawMomentum(walker);
        walker.Position.CopyTo(_trial, 0);
        double kinetic = Dense.Dot(_momentum, _momentum) / 2, energy = Kick(walker, step / 2), before = energy + kinetic;
        for (int done = 1; done <= count; done++)
        {
            _momentum.CopyTo(_velocity, 0);
            _metric!.Color(_velocity);
            Dense.AddScaled(step, _velocity, _trial);
            if (!walker.Allows(_trial))
                return double.NaN;
            energy = Kick(walker, done == count ? step / 2 : step);
        }
        return before - energy - (Dense.Dot(_momentum, _momentum) / 2);
    }

    private double Kick(Walker walker, double duration)
    {
        double energy = walker.Energy(_trial, inverseTemperature, _gradient);
        _metric!.Whiten(_gradient);
        Dense.AddScaled(-duration, _gradient, _momentum);
        return energy;
    }

    private void DrawMomentum(Walker walker)
    {
        for (int i = 0; i < size; i++)
            _momentum[i] = walker.Lower[i] == walker.Upper[i] ? 0 : random.Normal();
    }

    private double Displace(Walker walker, double length)
    {
        for (int i = 0; i < size; i++)
            _trial[i] = Math.Clamp(walker.Position[i] + (length * _velocity[i]), walker.Lower[i], walker.Upper[i]);
        return walker.Energy(_trial, inverseTemperature, _gradient);
    }

    /// <summary>
    /// Pressed against a bound by a slope g, a coordinate is exponential with variance 1/g², so g² counts as curvature.
    /// </summary>
    private Metric? MetricAt(Walker walker, double[] at, double holding = 1)
    {
        if (!double.IsFinite(walker.Energy(at, inverseTemperature, _gradient)))
            return null;
        Metric metric = walker.Curvature(at, inverseTemperature);
        for (int i = 0; i < size; i++)
        {
            double room = _gradient[i] > 0 ? at[i] - walker.Lower[i] : walker.Upper[i] - at[i];
            double width = walker.Upper[i] - walker.Lower[i];
            if (holding > 1 ? room <= 0 : room * Math.Abs(_gradient[i]) < 3)
                metric.AddDiagonal(i, holding * _gradient[i] * _gradient[i]);
            metric.AddDiagonal(i, width > 0 ? 12 / (width * width) : 0);
        }
        return metric.Factor() ? metric : null;
    }
}
