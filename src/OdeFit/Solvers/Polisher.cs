using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>
/// Tightens a rough optimum until it passes the test of optimality, with the integrator's error well below the noise.
/// </summary>
internal sealed class Polisher(Workspace workspace, double? relativeTolerance = null, double? absoluteTolerance = null)
{
    // The weight of gaps between segments at the end, and the gap that counts as closed.
    private const double FinalStiffness = 1e8, ClosedGap = 1e-6;

    // Per measurement, since what a higher stiffness gains grows with the record.
    private const double SmallGain = 0.01;

    private readonly Problem _problem = workspace.Problem;
    private readonly LikelihoodStages _stages = new(workspace);

    /// <summary>The most steps in any one stage.</summary>
    public int MostIterations { get; init; } = int.MaxValue;

    /// <summary>Called after each step.</summary>
    public Action<Objective>? Stepped { get; init; }

    /// <inheritdoc cref="LikelihoodStages.Last"/>
    public IntegratedObjective? Last => _stages.Last;

    public Optimum Polish(Optimum optimum)
    {
        // A gain g is a step of √(2g) standard errors. With much data the cost is too large a number to resolve the least.
        double enough = Math.Clamp(1e-11 * _problem.MeasurementCount * _problem.MeasurementCount, 1e-7, 1e-5);
        for (int round = 0; round < 3; round++)
        {
            double relative =
                relativeTolerance
                    ?? Math.Clamp(1e-6 / _stages.SignalToNoise(optimum.Point), LikelihoodStages.TightestTolerance, 1e-8);
            if (round > 0 && relative > optimum.Tolerance.Relative / 10)
                break;
            optimum = optimum with { Tolerance = _problem.ToleranceAt(relative, absoluteTolerance) };
            double blur = _stages.Blur(optimum);
            var solver = new LevenbergMarquardt(Math.Min(MostIterations, 1000), Math.Clamp(blur * blur, enough, 1e-3))
            {
                Damping = 1e-3,
                Crawl = 1e-4,
                Slack = Math.Clamp(blur, _stages.HasCorners ? 1e-2 : 1e-3, 0.1),
                Stepped = Stepped,
            };
            optimum = Tighten(optimum, solver);
        }
        return optimum;
    }

    private Optimum Tighten(Optimum optimum, LevenbergMarquardt solver)
    {
        double[] roundings = _stages.HasCorners ? [0.03, 3e-3, 3e-4, 3e-5] : [0];
        if (optimum.Iterate.Nodes is null)
            return _stages.Descend(optimum, optimum.Objective(workspace, Weighing.Likelihood), solver, roundings, isPolish: true);
        double[] units = Anchoring.UnitsOf(optimum.Iterate.Nodes.Select(nodes => nodes.States), optimum.Iterate.Sizes);
        optimum = optimum with
        {
            Iterate = optimum.Iterate with
            {
                Sizes = [.. units.Zip(optimum.Iterate.Sizes, (now, was) => Math.Clamp(now, was / 10, was))],
            },
        };
        var objective = (SegmentedObjective)optimum.Objective(workspace, Weighing.Likelihood);
        double penaltyBefore = double.PositiveInfinity;
        do
        {
            penaltyBefore = objective.Stiffness < FinalStiffness && objective.Penalty > 0 ? objective.Penalty : penaltyBefore;
            objective.Stiffness = Math.Min(100 * objective.Stiffness, FinalStiffness);
            optimum = _stages.Descend(
                optimum with
                {
                    Stiffness = objective.Stiffness,
                },
                objective,
                solver with
                {
                    Tolerance = Math.Max(solver.Tolerance, 1e-5),
                    LastGain = objective.Stiffness < FinalStiffness ? SmallGain * _problem.MeasurementCount : 0,
                },
                roundings
            );
        } while (objective.Stiffness < FinalStiffness && optimum.Ending is not (Ending.Failed or Ending.Interrupted));
        if (_stages.Join(optimum, single => Tighten(single, solver)) is { Ending: Ending.Optimal } joined)
            return joined;
        // The last of the gaps is the integrator's own error, so a promise to close them cannot be kept, and need not be.
        if (optimum.Ending == Ending.Stalled && objective.Penalty < 0.5 && objective.Propose(1) < 4 * objective.Penalty)
            optimum = optimum with { Ending = Ending.Optimal };
        // A penalty that still grows with its weight is not yet holding the gaps shut.
        bool isOpen = objective.LargestGap > ClosedGap || objective.Penalty > Math.Max(10 * penaltyBefore, 1e-6);
        return isOpen && optimum.Ending == Ending.Optimal ? optimum with { Ending = Ending.Stalled } : optimum;
    }
}
