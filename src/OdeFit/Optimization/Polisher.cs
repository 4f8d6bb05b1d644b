using OdeFit.Likelihood;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// Tightens a coarse optimum until it passes the test of optimality, with the integrator's error well below the noise.
/// </summary>
internal sealed class Polisher(Workspace workspace, double? relativeTolerance = null, double? absoluteTolerance = null)
{
    // The weight of gaps between shooting intervals at the end, and the gap that counts as closed.
    private const double FinalPenaltyWeight = 1e8, ClosedGap = 1e-6;

    // Per measurement, since what a higher penalty weight gains grows with the record.
    private const double SmallGain = 0.01;

    private readonly Problem _problem = workspace.Problem;
    private readonly LikelihoodDescent _descent = new(workspace);

    /// <summary>The most steps in any one stage.</summary>
    public int MaxIterations { get; init; } = int.MaxValue;

    /// <summary>Called after each step.</summary>
    public Action<Objective>? Stepped { get; init; }

    /// <inheritdoc cref="LikelihoodDescent.Last"/>
    public ShootingObjective? Last => _descent.Last;

    public Optimum Polish(Optimum optimum)
    {
        for (int round = 0; round < 3; round++)
        {
            double relative =
                relativeTolerance
                    ?? Math.Clamp(1e-6 / _descent.SignalToNoise(optimum.Point), LikelihoodDescent.TightestTolerance, 1e-8);
            if (round > 0 && relative > optimum.Tolerance.Relative / 10)
                break;
            optimum = optimum with { Tolerance = _problem.ToleranceAt(relative, absoluteTolerance) };
            var options = SolverOptions.Polish(_problem.MeasurementCount, _descent.ObjectiveNoise(optimum), _descent.IsNonsmooth);
            optimum = Tighten(optimum, options.Within(MaxIterations));
        }
        return optimum;
    }

    private Optimum Tighten(Optimum optimum, SolverOptions options)
    {
        double[] smoothings = _descent.IsNonsmooth ? [0.03, 3e-3, 3e-4, 3e-5] : [0];
        if (optimum.Iterate.Nodes is null)
        {
            ShootingObjective single = optimum.Objective(workspace, Criterion.Likelihood);
            return _descent.Descend(optimum, single, options, smoothings, Stepped, isPolish: true);
        }
        double[] units = PenalizedCollocation.UnitsOf(optimum.Iterate.Nodes.Select(nodes => nodes.States), optimum.Iterate.Sizes);
        optimum = optimum with
        {
            Iterate = optimum.Iterate with
            {
                Sizes = [.. units.Zip(optimum.Iterate.Sizes, (now, was) => Math.Clamp(now, was / 10, was))],
            },
        };
        var objective = (MultipleShooting)optimum.Objective(workspace, Criterion.Likelihood);
        double penaltyBefore = double.PositiveInfinity;
        do
        {
            penaltyBefore =
                objective.PenaltyWeight < FinalPenaltyWeight && objective.Penalty > 0 ? objective.Penalty : penaltyBefore;
            objective.PenaltyWeight = Math.Min(100 * objective.PenaltyWeight, FinalPenaltyWeight);
            optimum = _descent.Descend(
                optimum with
                {
                    PenaltyWeight = objective.PenaltyWeight,
                },
                objective,
                options with
                {
                    Tolerance = Math.Max(options.Tolerance, 1e-5),
                    LastReduction = objective.PenaltyWeight < FinalPenaltyWeight ? SmallGain * _problem.MeasurementCount : 0,
                },
                smoothings,
                Stepped
            );
        } while (objective.PenaltyWeight < FinalPenaltyWeight
            && optimum.Termination is not (Termination.Failed or Termination.Interrupted));
        if (_descent.TrySingleShooting(optimum, joined => Tighten(joined, options)) is { Termination: Termination.Optimal } whole)
            return whole;
        // The last of the gaps is the integrator's own error, so the reduction that closing them predicts cannot be had.
        if (optimum.Termination == Termination.Stalled && objective.Penalty < 0.5
            && new DampedStep(objective).Propose(1) < 4 * objective.Penalty)
            optimum = optimum with { Termination = Termination.Optimal };
        // A penalty that still grows with its weight is not yet holding the gaps shut.
        bool isOpen = objective.LargestGap > ClosedGap || objective.Penalty > Math.Max(10 * penaltyBefore, 1e-6);
        return isOpen && optimum.Termination == Termination.Optimal ? optimum with { Termination = Termination.Stalled }
            : optimum;
    }
}
