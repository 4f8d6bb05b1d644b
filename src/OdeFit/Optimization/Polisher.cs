using OdeFit.Likelihood;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// Tightens a rough optimum until it passes the test of optimality, with the integrator's error well below the noise.
/// </summary>
internal sealed class Polisher(Workspace workspace, double? relativeTolerance = null, double? absoluteTolerance = null)
{
    // The weight of gaps between segments at the end, and the gap that counts as closed.
    private const double FinalPenaltyWeight = 1e8, ClosedGap = 1e-6;

    // Per measurement, since what a higher stiffness gains grows with the record.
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
        // A gain g is a step of √(2g) standard errors. With much data the cost is too large a number to resolve the least.
        double enough = Math.Clamp(1e-11 * _problem.MeasurementCount * _problem.MeasurementCount, 1e-7, 1e-5);
        for (int round = 0; round < 3; round++)
        {
            double relative =
                relativeTolerance
                    ?? Math.Clamp(1e-6 / _descent.SignalToNoise(optimum.Point), LikelihoodDescent.TightestTolerance, 1e-8);
            if (round > 0 && relative > optimum.Tolerance.Relative / 10)
                break;
            optimum = optimum with { Tolerance = _problem.ToleranceAt(relative, absoluteTolerance) };
            double noise = _descent.ObjectiveNoise(optimum);
            var solver = new LevenbergMarquardt(Math.Min(MaxIterations, 1000), Math.Clamp(noise * noise, enough, 1e-3))
            {
                Damping = 1e-3,
                StallTolerance = 1e-4,
                GradientTolerance = Math.Clamp(noise, _descent.IsNonsmooth ? 1e-2 : 1e-3, 0.1),
                Stepped = Stepped,
            };
            optimum = Tighten(optimum, solver);
        }
        return optimum;
    }

    private Optimum Tighten(Optimum optimum, LevenbergMarquardt solver)
    {
        double[] smoothings = _descent.IsNonsmooth ? [0.03, 3e-3, 3e-4, 3e-5] : [0];
        if (optimum.Iterate.Nodes is null)
            return _descent.Descend(optimum, optimum.Objective(workspace, Criterion.Likelihood), solver, smoothings, isPolish: true);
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
            penaltyBefore = objective.PenaltyWeight < FinalPenaltyWeight && objective.Penalty > 0 ? objective.Penalty : penaltyBefore;
            objective.PenaltyWeight = Math.Min(100 * objective.PenaltyWeight, FinalPenaltyWeight);
            optimum = _descent.Descend(
                optimum with
                {
                    PenaltyWeight = objective.PenaltyWeight,
                },
                objective,
                solver with
                {
                    Tolerance = Math.Max(solver.Tolerance, 1e-5),
                    LastGain = objective.PenaltyWeight < FinalPenaltyWeight ? SmallGain * _problem.MeasurementCount : 0,
                },
                smoothings
            );
        } while (objective.PenaltyWeight < FinalPenaltyWeight && optimum.Termination is not (Termination.Failed or Termination.Interrupted));
        if (_descent.Join(optimum, single => Tighten(single, solver)) is { Termination: Termination.Optimal } joined)
            return joined;
        // The last of the gaps is the integrator's own error, so a promise to close them cannot be kept, and need not be.
        if (optimum.Termination == Termination.Stalled && objective.Penalty < 0.5 && objective.Propose(1) < 4 * objective.Penalty)
            optimum = optimum with { Termination = Termination.Optimal };
        // A penalty that still grows with its weight is not yet holding the gaps shut.
        bool isOpen = objective.LargestGap > ClosedGap || objective.Penalty > Math.Max(10 * penaltyBefore, 1e-6);
        return isOpen && optimum.Termination == Termination.Optimal ? optimum with { Termination = Termination.Stalled } : optimum;
    }
}
