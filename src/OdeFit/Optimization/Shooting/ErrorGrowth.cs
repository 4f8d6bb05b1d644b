using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// Shows whether small errors really grow along a record, which is the only excuse for reporting it in shooting intervals: the
/// model is run from the start, until a relative change in some unknown has been magnified many times over.
/// </summary>
internal sealed class ErrorGrowth(Simulator simulator) : IObserver
{
    private const double MinMagnification = 1e4;

    private bool _hasGrown;

    public static bool IsShown(Optimum optimum, Workspace workspace)
    {
        (Problem problem, Simulator simulator) = (workspace.Problem, workspace.Main.Simulator);
        double[] scales = [.. optimum.Point.Select((value, i) => value != 0 ? Math.Abs(value) : optimum.Iterate.Typical[i])];
        var growth = new ErrorGrowth(simulator);
        foreach ((int index, Experiment experiment) in problem.Experiments.Index().TakeWhile(_ => !growth._hasGrown))
        {
            simulator.Tolerance = optimum.Tolerance;
            simulator.StepBudget = StepBudgets.For(StepBudgets.Diagnosis, experiment.Times.Length);
            optimum.Iterate.Sizes.CopyTo(simulator.Sizes, 0);
            simulator.Run(
                experiment.Protocol, optimum.Point, new Sensitivity(problem.Columns[index], scales), experiment.Times, growth);
        }
        return growth._hasGrown;
    }

    void IObserver.Started(Quad[] state)
    {
    }

    bool IObserver.Observe(int index, Quad[] now, Quad[] before)
    {
        for (int state = 0; state < simulator.Rhs.StateCount && !_hasGrown; state++)
        {
            ReadOnlySpan<double> row = simulator.Rhs.Row(now, state).Numbers();
            double size = Math.Max(simulator.Peaks[state], 1e-3 * simulator.Sizes[state]);
            _hasGrown = Math.Sqrt(Dense.Dot(row, row)) > MinMagnification * size;
        }
        return !_hasGrown;
    }
}
