using OdeFit.Methods;
using OdeFit.Methods.Baselines;
using OdeFit.Problems;
using OdeFit.Solvers;

namespace OdeFit;

/// <summary>
/// Single shooting: Levenberg-Marquardt on the likelihood over parameters and initial values, from one start. It takes any
/// problem, and finds the optimum nearest its guess, which need not be the best.
/// </summary>
public sealed record ShootingMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "shooting";

    internal override Solution Solve(Problem problem, FitContext context)
    {
        var log = new IterationLog(problem, context, 2000);
        var workspace = new Workspace(problem, context.Threads, context.Stop);
        Iterate near = new StartDrawer(problem).First();
        for (double window = FirstWindow(near, workspace); window <= 1; window *= 2)
        {
            (near, int steps) = Within(log.Limit - log.Count).Approach(near, window);
            log.Skip(steps);
        }
        Optimum optimum = Within(log.Limit - log.Count).Climb(near, log.Count);
        if (optimum.Ending is not (Ending.Failed or Ending.Interrupted))
        {
            optimum = new Polisher(workspace, context.Options.RelativeTolerance, context.Options.AbsoluteTolerance)
            {
                MostIterations = Math.Max(0, log.Limit - optimum.Iterations),
                Stepped = Log,
            }.Polish(optimum);
        }
        FitStatus status = optimum.Ending is Ending.Failed or Ending.Stalled ? FitStatus.Failed
            : log.Status(optimum.Ending == Ending.Optimal);
        return new Solution(optimum.Point, status, optimum.Iterations)
        {
            Optimum = optimum,
            Trace = log.Close(),
            Warnings = Doubt(optimum, workspace) is { } warning ? [warning] : [],
        };

        Finisher Within(int iterations) => new(workspace) { MostIterations = Math.Max(0, iterations), Stepped = Log };

        void Log(Objective objective) => log.Add(objective.Cost, objective.Point);
    }

    /// <summary>The share of each record to fit first: all of it, unless the model breaks down on the way.</summary>
    private static double FirstWindow(Iterate start, Workspace workspace)
    {
        var finisher = new Finisher(workspace.Uninterrupted());
        double window = 1;
        while (window > 1.0 / 32 && !finisher.Searching(start, window).Start())
            window /= 2;
        return window;
    }

    private static FitWarning? Doubt(Optimum optimum, Workspace workspace)
    {
        const string Remedy = "Give a nearer --guess, or use --method auto, which needs none.";
        if (optimum.Ending == Ending.Failed)
            return new FitWarning(
                "integration-failed", $"The model or its likelihood cannot be evaluated where shooting stands. {Remedy}");
        if (optimum.Ending == Ending.Stalled)
            return new FitWarning("stalled", $"Shooting stalled before it reached an optimum. {Remedy}");
        if (optimum.Ending != Ending.Optimal)
            return null;

        // Half the mean squared residual in units of the data's spread: a horizontal line scores 1/2.
        ShootingObjective misfit = new Finisher(workspace.Uninterrupted()).Searching(optimum.Iterate, tolerance: 1e-7);
        misfit.StepsPerTime = 2000;
        return misfit.Start() && misfit.Cost < 0.3 * workspace.Problem.MeasurementCount ? null
            : new FitWarning(
                "poor-prediction", $"The fit explains little of the data, so this is probably a local optimum. {Remedy}");
    }
}
