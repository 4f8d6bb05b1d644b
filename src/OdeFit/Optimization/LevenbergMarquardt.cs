using OdeFit.Numerics;

namespace OdeFit.Optimization;

/// <summary>
/// Levenberg-Marquardt: steps s that minimise gᵀs + ½sᵀ(H + λI)s within bounds, with the damping λ steered by the gain ratio,
/// the actual reduction over the predicted one.
/// </summary>
internal sealed class LevenbergMarquardt
{
    private const int MaxRejections = 25, StallWindow = 10;

    // Gain ratios: a step is accepted above the first, and the damping rises below the second and falls above the others.
    private const double MinGainRatio = 1e-4, PoorGainRatio = 0.25, GoodGainRatio = 0.6, VeryGoodGainRatio = 0.9;

    // The damping's change when the model is not convex, and when only the damping may be keeping the step short.
    private const double IndefiniteFactor = 30, OverdampedDivisor = 1000;

    private readonly Objective _objective;
    private readonly SolverOptions _options;
    private readonly DampedStep _step;
    private readonly int _blocks;
    private double _damping, _windowCost;
    private int _iterations;
    private bool _wasLastStep, _prefersGeometric;

    private LevenbergMarquardt(Objective objective, SolverOptions options)
    {
        (_objective, _options, _step) = (objective, options, new DampedStep(objective));
        _blocks = Math.Max(1, objective.Pattern?.Blocks.Count(objective.CanMove) ?? 0);
    }

    /// <summary>The predicted reduction below which a step is not worth taking.</summary>
    private double Threshold => _options.Tolerance + (_options.RelativeTolerance * Math.Abs(_objective.Cost));

    /// <summary>
    /// The cost that damping is measured against. The curvature in a block's own unknowns does not grow with the other blocks.
    /// </summary>
    private double CostPerBlock => Math.Abs(_objective.Cost) / _blocks;

    /// <summary>Of the step that was solved for, however it was then taken.</summary>
    private double StepSquared => _objective.TakesAnyStep ? Dense.Dot(_step.Values, _step.Values) : _objective.StepSquared;

    /// <summary>Leaves the objective at the best point found, and calls <paramref name="stepped"/> after each step.</summary>
    public static (Termination Termination, int Iterations) Minimize(
        Objective objective, SolverOptions options, Action<Objective>? stepped = null)
    {
        var run = new LevenbergMarquardt(objective, options);
        try
        {
            return (run.Iterate(stepped), run._iterations);
        }
        catch (OperationCanceledException)
        {
            return (Termination.Interrupted, run._iterations);
        }
    }

    private Termination Iterate(Action<Objective>? stepped)
    {
        if (!_objective.Start())
            return Termination.Failed;
        _damping = _options.InitialDamping + (_options.RelativeDamping * CostPerBlock);
        _windowCost = _objective.Cost;
        while (!_wasLastStep)
        {
            // A stage with a relative tolerance only leads to another, so no derivatives are spent on judging its end.
            bool isAtLimit = _iterations == _options.MaxIterations;
            if (isAtLimit && _options.RelativeTolerance > 0)
                return Termination.IterationLimit;
            if (!_objective.Linearize())
                return Termination.Failed;
            if (HasStalled())
                return JudgeByGradient();
            if (isAtLimit)
                return _step.Propose(Threshold) < Threshold ? Termination.Optimal : Termination.IterationLimit;
            if (TakeStep() is { } termination)
                return termination;
            stepped?.Invoke(_objective);
            _iterations++;
        }
        return Termination.Optimal;
    }

    /// <summary>Takes one step downhill, or says why there is none.</summary>
    private Termination? TakeStep()
    {
        // Under λ = threshold a step of length 1 is charged less than the threshold, so it hides no reduction worth having.
        double threshold = Threshold, minDamping = _options.Tolerance + (_options.RelativeTolerance * CostPerBlock);
        for (int rejections = 0; rejections < MaxRejections;)
        {
            _damping = Math.Max(_damping, minDamping);
            double predicted = _step.Propose(_damping);
            if (!(predicted > -threshold))
            {
                minDamping = _damping *= IndefiniteFactor;
                rejections++;
            }
            else if (predicted < threshold)
            {
                if (_damping <= minDamping || rejections > 0)
                    return _damping <= threshold ? Termination.Optimal : JudgeByGradient();
                _damping /= OverdampedDivisor;
            }
            else
            {
                double cost = TryStep(predicted, threshold), gainRatio = (_objective.Cost - cost) / predicted;
                if (gainRatio > MinGainRatio)
                {
                    AcceptStep(cost, predicted, gainRatio, rejections);
                    return null;
                }
                RejectStep(predicted, rejections++);
            }
        }
        return JudgeByGradient();
    }

    private double TryStep(double predicted, double threshold)
    {
        if (_objective.TakesAnyStep && _objective.Coordinates.Geometric(_objective.Point, _step.Values) is { } geometric)
            return TryStraightOrGeometric(geometric, predicted);
        double cost = _objective.Try(_step.Values);
        // A correction costs less than another iteration, so it is made if the step falls well short, or is all but exact.
        bool isExact = Math.Abs(_objective.Cost - cost - predicted) < 1e-3 * predicted;
        return _step.CorrectToSecondOrder(cost, _damping, worth: isExact ? threshold : Math.Max(threshold, predicted / 4));
    }

    /// <summary>Tries the kind of step that did better last time, and the other too if that does poorly.</summary>
    private double TryStraightOrGeometric(double[] geometric, double predicted)
    {
        (double[] first, double[] second) = _prefersGeometric ? (geometric, _step.Values) : (_step.Values, geometric);
        double cost = _objective.Try(first);
        if (_objective.Cost - cost > GoodGainRatio * predicted)
            return cost;
        double other = _objective.Try(second);
        if (other < _objective.Cost && !(cost < other))
        {
            _prefersGeometric = !_prefersGeometric;
            return other;
        }
        return cost < _objective.Cost ? _objective.Try(first) : other;
    }

    private void AcceptStep(double cost, double predicted, double gainRatio, int rejections)
    {
        _objective.Accept(cost);
        bool isUndamped = _damping * StepSquared < 0.05 * predicted;
        _wasLastStep = isUndamped && Math.Abs(gainRatio - 1) < 0.1
            && predicted < _options.LastReduction * (_options.RelativeTolerance > 0 ? cost : 1);
        _damping = gainRatio switch
        {
            < PoorGainRatio => Math.Max(2 * _damping, 0.3 * predicted / StepSquared),
            > VeryGoodGainRatio when rejections == 0 => _damping * 0.1,
            > GoodGainRatio => _damping * (1.0 / 3),
            _ => _damping,
        };
    }

    /// <summary>predicted/‖s‖² is about half the curvature along the step, so that much damping surely shortens it.</summary>
    private void RejectStep(double predicted, int earlierRejections) =>
        _damping = Math.Max(_damping * (2 << Math.Min(earlierRejections, 4)), predicted / StepSquared);

    private bool HasStalled()
    {
        if (_iterations == 0 || _iterations % StallWindow != 0)
            return false;
        (double reduction, _windowCost) = (_windowCost - _objective.Cost, _objective.Cost);
        return reduction < Math.Max(_options.StallTolerance, StallWindow * Threshold);
    }

    private Termination JudgeByGradient() =>
        _step.Propose(1) < Math.Max(_options.GradientTolerance, Threshold) ? Termination.Optimal : Termination.Stalled;
}
