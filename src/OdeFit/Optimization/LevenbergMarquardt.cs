namespace OdeFit.Optimization;

internal enum Termination
{
    /// <summary>No step of moderate size promises a decrease worth having.</summary>
    Optimal,

    /// <summary>The model promises a decrease that no step delivers.</summary>
    Stalled,

    IterationLimit,

    /// <summary>The workspace's cancellation token was set.</summary>
    Interrupted,

    /// <summary>The cost or its derivatives cannot be evaluated where the solver stands.</summary>
    Failed,
}

/// <summary>Damped Gauss-Newton steps on an <see cref="Objective"/>, which it leaves at the best point found.</summary>
/// <param name="MaxIterations">The limit on accepted steps.</param>
/// <param name="Tolerance">Optimal once the promised decrease is below Tolerance + RelativeTolerance·|cost|.</param>
/// <param name="RelativeTolerance">See the tolerance.</param>
internal sealed record LevenbergMarquardt(int MaxIterations, double Tolerance, double RelativeTolerance = 0)
{
    private const int MaxRejections = 25;
    private const int CrawlWindow = 10;

    /// <summary>The cost that a step of length 1 is charged at first, twice over.</summary>
    public double Damping { get; init; } = 1e-2;

    /// <summary>Added to <see cref="Damping"/>, as a fraction of the cost at the start.</summary>
    public double RelativeDamping { get; init; }

    /// <summary>
    /// When steps stop paying, the point still counts as optimal if gᵀ(H + I)⁻¹g/2 is below this: the gradient is then
    /// small in units of standard errors, or of relative change where the data says little.
    /// </summary>
    public double GradientTolerance { get; init; } = 1e-3;

    /// <summary>Ten steps in a row that together gain less than this count as no longer paying.</summary>
    public double StallTolerance { get; init; }

    /// <summary>
    /// For a stage that only leads to another: a step that gains what it promised, and less than this, is taken as the last,
    /// which saves the derivatives that would confirm it. As a fraction of the cost if the tolerance is relative.
    /// </summary>
    public double LastGain { get; init; }

    /// <summary>Called after each accepted step.</summary>
    public Action<Objective>? Stepped { get; init; }

    public (Termination Ending, int Iterations) Minimize(Objective objective)
    {
        int iterations = 0;
        try
        {
            Termination termination = Descend(objective, ref iterations);
            return (termination, iterations);
        }
        catch (OperationCanceledException)
        {
            return (Termination.Interrupted, iterations);
        }
    }

    private Termination Descend(Objective objective, ref int iteration)
    {
        if (!objective.Start())
            return Termination.Failed;
        double damping = Damping + (RelativeDamping * Math.Abs(objective.Cost)),
            windowCost = objective.Cost;
        for (; ; iteration++)
        {
            if (iteration == MaxIterations && RelativeTolerance > 0)
                return Termination.IterationLimit;
            if (!objective.Linearize())
                return Termination.Failed;
            if (iteration % CrawlWindow == 0 && iteration > 0)
            {
                if (windowCost - objective.Cost < Math.Max(StallTolerance, CrawlWindow * Enough(objective)))
                    return Verdict(objective);
                windowCost = objective.Cost;
            }
            if (iteration == MaxIterations)
                return objective.Propose(Enough(objective)) < Enough(objective) ? Termination.Optimal : Termination.IterationLimit;
            if (Step(objective, ref damping, out bool isLast) is { } termination)
                return termination;
            Stepped?.Invoke(objective);
            if (isLast)
            {
                iteration++;
                return Termination.Optimal;
            }
        }
    }

    private double Enough(Objective objective) => Tolerance + (RelativeTolerance * Math.Abs(objective.Cost));

    private Termination Verdict(Objective objective) =>
        objective.Propose(1) < Math.Max(GradientTolerance, Enough(objective)) ? Termination.Optimal : Termination.Stalled;

    /// <summary>Takes one step downhill, or says why there is none.</summary>
    private Termination? Step(Objective objective, ref double damping, out bool isLast)
    {
        isLast = false;
        // Under this damping a step of length 1 is charged less than the tolerance, so it hides no gain worth having.
        double enough = Enough(objective),
            least = enough;
        for (int rejections = 0; rejections < MaxRejections;)
        {
            damping = Math.Max(damping, least);
            double predicted = objective.Propose(damping);
            if (!(predicted > -enough))
            {
                (damping, least) = (damping * 30, damping * 30);
                rejections++;
                continue;
            }
            if (predicted < enough)
            {
                if (damping <= least || rejections > 0)
                    return damping <= enough ? Termination.Optimal : Verdict(objective);
                damping /= 1000;
                continue;
            }
            double cost = objective.Try();
            // Correcting costs less than another iteration, so it is done if the step falls well short, or is all but exact.
            bool isExact = Math.Abs(objective.Cost - cost - predicted) < 1e-3 * predicted;
            cost = objective.Correct(cost, damping, isExact ? enough : Math.Max(enough, predicted / 4));
            double gainRatio = (objective.Cost - cost) / predicted;
            if (gainRatio > 1e-4)
            {
                objective.Accept(cost);
                isLast =
                    predicted < LastGain * (RelativeTolerance > 0 ? cost : 1)
                    && Math.Abs(gainRatio - 1) < 0.1
                    && damping * objective.StepSquared < 0.05 * predicted;
                damping =
                    gainRatio < 0.25
                        ? Math.Max(2 * damping, 0.3 * predicted / objective.StepSquared)
                        : damping
                            * (
                                gainRatio > 0.9 && rejections == 0 ? 0.1
                                : gainRatio > 0.6 ? 1.0 / 3
                                : 1
                            );
                return null;
            }
            // promised/length² is about half the curvature along the step, so this much damping surely shortens it.
            damping = Math.Max(damping * (2 << Math.Min(rejections++, 4)), predicted / objective.StepSquared);
        }
        return Verdict(objective);
    }
}
