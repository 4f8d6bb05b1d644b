using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Shooting;

/// <summary>One descent by single shooting, from the guess.</summary>
internal static class ShootingRun
{
    public static Solution Solve(Problem problem, FitContext context)
    {
        var log = new IterationLog(problem, context, 2000);
        var workspace = new Workspace(problem, context.Threads, context.Stop);
        Iterate near = new StartSampler(problem).First();
        for (double window = FirstWindow(near, workspace); window <= 1; window *= 2)
        {
            (near, int steps) = Within(log.Limit - log.Count).FitLeastSquares(near, window);
            log.Skip(steps);
        }
        Optimum optimum = Within(log.Limit - log.Count).Maximize(near, log.Count);
        if (optimum.Termination is not (Termination.Failed or Termination.Interrupted))
        {
            optimum = new Polisher(workspace, context.Options.RelativeTolerance, context.Options.AbsoluteTolerance)
            {
                MaxIterations = Math.Max(0, log.Limit - optimum.Iterations),
                Stepped = Log,
            }.Polish(optimum);
        }
        FitStatus status = optimum.Termination is Termination.Failed or Termination.Stalled ? FitStatus.Failed
            : log.Status(optimum.Termination == Termination.Optimal);
        return new Solution(optimum.Point, status, optimum.Iterations)
        {
            Optimum = optimum,
            Trace = log.Close(),
            Warnings =
                [.. new[] { Diagnose(optimum, workspace), FitDiagnostics.Obstacle(problem, optimum) }.OfType<FitWarning>()],
        };

        CoarseFitter Within(int iterations) => new(workspace) { MaxIterations = Math.Max(0, iterations), Stepped = Log };

        void Log(Objective objective) => log.Add(objective.Cost, objective.Point);
    }

    /// <summary>The share of each record to fit first: all of it, unless the model breaks down on the way.</summary>
    private static double FirstWindow(Iterate start, Workspace workspace)
    {
        var fitter = new CoarseFitter(workspace.Uninterrupted());
        double window = 1;
        while (window > 1.0 / 32 && !fitter.LeastSquares(start, window).Start())
            window /= 2;
        return window;
    }

    private static FitWarning? Diagnose(Optimum optimum, Workspace workspace)
    {
        string remedy = $"Give a nearer {Setting.Guess}, or use {Setting.AutoMethod}, which needs none.";
        if (optimum.Termination == Termination.Failed)
            return new FitWarning(
                WarningCode.IntegrationFailed,
                $"The model or its likelihood cannot be evaluated where shooting stands. {remedy}");
        if (optimum.Termination == Termination.Stalled)
            return new FitWarning(WarningCode.Stalled, $"Shooting stalled before it reached an optimum. {remedy}");
        if (optimum.Termination != Termination.Optimal)
            return null;

        // Half the mean squared residual in units of the data's spread: a horizontal line scores 1/2.
        var misfit = SingleShooting.LeastSquares(workspace.Uninterrupted(), optimum.Iterate, 1e-7, StepBudgets.Final);
        return misfit.Start() && misfit.Cost < 0.3 * workspace.Problem.MeasurementCount ? null
            : new FitWarning(
                WarningCode.PoorPrediction,
                $"The fit explains little of the data, so this is probably a local optimum. {remedy}");
    }
}
