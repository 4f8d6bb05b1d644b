using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>What the rough fit and the polish share: a descent on the likelihood, and how accurate it can be.</summary>
internal sealed class LikelihoodStages(Workspace workspace)
{
    public const double TightestTolerance = 1e-12;
    public const int StepsWhileSearching = 30;

    private const int MostSegmentsJoined = 200, MostEscapes = 15, LongRecord = 30_000;

    private readonly Problem _problem = workspace.Problem;

    /// <summary>Whether the cost has corners, which a descent must round off.</summary>
    public bool HasCorners { get; } =
        workspace.Problem.Unknowns.Any(unknown => unknown.Prior is { IsLaplace: true })
        || workspace.Problem.Experiments.Any(experiment =>
            experiment.Series.Any(series => series.Noise.Family == NoiseFamily.Laplace)
        );

    /// <summary>The objective of the last stage on the likelihood, whose derivatives may be worth keeping.</summary>
    public IntegratedObjective? Last { get; private set; }

    /// <summary>A long record stays in segments, which threads can share.</summary>
    public bool IsLong => _problem.Experiments.Any(experiment => experiment.Times.Length > LongRecord);

    public Optimum Descend(
        Optimum start,
        IntegratedObjective objective,
        LevenbergMarquardt solver,
        double[] roundings,
        bool isPolish = false
    )
    {
        (Ending ending, int iterations) = (Ending.Failed, start.Iterations);
        foreach (double rounding in roundings)
        {
            objective.Weighing = new Weighing(Rounding: rounding);
            for (int escapes = 0; escapes <= MostEscapes; escapes++)
            {
                (ending, int steps) = solver.Minimize(objective);
                iterations += steps;
                if (!isPolish || objective is not ShootingObjective single || !Escapes(single, solver.Slack, ref ending))
                    break;
            }
        }
        if (roundings[^1] > 0 && ending != Ending.Interrupted)
        {
            objective.Weighing = Weighing.Likelihood;
            objective.Start();
        }
        Last = objective;
        return start with { Iterate = objective.Current, Cost = objective.Cost, Ending = ending, Iterations = iterations };
    }

    /// <summary>
    /// The fit by one integration, if that can do about as well as the segments. It solves the equations by construction.
    /// </summary>
    public Optimum? Join(Optimum segmented, Func<Optimum, Optimum> refine)
    {
        Optimum single = segmented with { Iterate = segmented.Iterate with { Nodes = null } };
        if (
            workspace.Cancellation.IsCancellationRequested
            || segmented.Ending == Ending.Failed
            || IsLong
            || segmented.Iterate.Nodes!.Any(nodes => nodes.TimeIndices.Length > MostSegmentsJoined)
        )
        {
            return null;
        }
        IntegratedObjective objective = single.Objective(workspace, Weighing.Likelihood);
        objective.StepsPerTime = 3 * StepsWhileSearching;
        bool isNear =
            objective.Start()
            && objective.Cost < segmented.Cost + 5 + (_problem.MeasurementCount < 1000 ? 0.5 * _problem.MeasurementCount : 0);
        return isNear && refine(single) is var refined && refined.Cost < segmented.Cost + 5 ? refined : null;
    }

    /// <summary>The integrator's error shifts the cost by about this much, so no smaller gain can be told from it.</summary>
    public double Blur(Optimum optimum) =>
        30 * optimum.Tolerance.Relative * SignalToNoise(optimum.Point) * Math.Sqrt(_problem.MeasurementCount);

    public double SignalToNoise(double[] point) =>
        _problem
            .Experiments.SelectMany(
                (experiment, e) =>
                    experiment.Series.Zip(_problem.Statistics[e], (series, statistics) =>
                        (series.Noise.IsOfLogarithm ? 1 : statistics.Magnitude)
                        / Math.Max(statistics.NoiseFloor, NoiseStart.ScaleOf(series, statistics, experiment, point))
                    )
            )
            .Append(1)
            .Max();

    /// <summary>Whether a move that ordinary steps cannot make has lowered the cost, so that they should go on.</summary>
    private static bool Escapes(ShootingObjective objective, double slack, ref Ending ending)
    {
        if (ending == Ending.Optimal)
            return Plateau.Leave(objective);
        Ending? verdict = ending == Ending.Stalled ? Crease.Follow(objective, slack) : ending;
        ending = verdict ?? ending;
        return verdict is null;
    }
}
