namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Tunes the leapfrog step to a mean acceptance, by Nesterov's dual averaging as Hoffman and Gelman (2014) use it.
/// </summary>
internal sealed class DualAveraging(double firstStep, double target)
{
    private const double Shrinkage = 0.1, Delay = 10, Forgetting = 0.75;

    // In deviations. Where the likelihood jumps no step reaches the target, and a shorter one would only waste work.
    private const double LeastStep = 0.005;

    private readonly double _firstStep = firstStep;
    private double _shortfall, _meanLogStep = Math.Log(firstStep);
    private int _count;

    /// <summary>The step to try next.</summary>
    public double Step { get; private set; } = firstStep;

    /// <summary>The step to keep.</summary>
    public double Settled => Math.Exp(_meanLogStep);

    public void Add(double acceptance)
    {
        _shortfall += (target - acceptance - _shortfall) / (++_count + Delay);
        Step = Math.Max(LeastStep, _firstStep * Math.Exp(-_shortfall * Math.Sqrt(_count) / Shrinkage));
        _meanLogStep += (Math.Log(Step) - _meanLogStep) * Math.Pow(_count, -Forgetting);
    }
}
