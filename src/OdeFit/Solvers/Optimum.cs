using OdeFit.Integration;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>A point at which the likelihood was maximised, with the settings under which it was.</summary>
/// <param name="Iterate">The unknowns, and any nodes.</param>
/// <param name="Cost">−log(likelihood × priors).</param>
/// <param name="Tolerance">The integrator's.</param>
/// <param name="Ending">Whether it passed the test of optimality.</param>
/// <param name="Iterations">The steps taken to reach it, over all stages.</param>
internal sealed record Optimum(Iterate Iterate, double Cost, Tolerance Tolerance, Ending Ending, int Iterations)
{
    /// <summary>With nodes, the weight of the gaps between segments.</summary>
    public double Stiffness { get; init; }

    public double[] Point => Iterate.Point;

    /// <summary>
    /// The objective again, standing at this point, for the workspace's problem or one that differs only in its data or what
    /// is fixed.
    /// </summary>
    public IntegratedObjective Objective(Workspace workspace, Weighing weighing) => Iterate.Nodes is null
        ? new ShootingObjective(workspace, Iterate, weighing, Tolerance)
        : new SegmentedObjective(workspace, Iterate, weighing, Tolerance) { Stiffness = Stiffness };
}
