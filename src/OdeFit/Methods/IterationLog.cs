using OdeFit.Problems;

namespace OdeFit.Methods;

/// <summary>Counts a method's iterations, traces them, reports progress, and says when the limits are reached.</summary>
internal sealed class IterationLog(Problem problem, FitContext context, int usualLimit)
{
    private readonly (Trace Trace, int[] Unknowns) _trace = FitContext.NewTrace(problem);
    private double[]? _unwritten;

    public int Count { get; private set; }

    public int Limit => context.Options.MaxIterations ?? usualLimit;

    public bool MayGoOn => Count < Limit && !context.Stop.IsCancellationRequested;

    public void Add(double value, double[] point)
    {
        _unwritten = [++Count, value, .. _trace.Unknowns.Select(unknown => point[unknown])];
        if (context.Options.TraceEveryIteration || Trace.IsKept(Count))
            Write();
        context.Report("iteration", Count, context.Options.MaxIterations, value);
    }

    /// <summary>Counts iterations that leave no row.</summary>
    public void Skip(int iterations) => Count += iterations;

    public FitStatus Status(bool hasConverged) =>
        hasConverged ? FitStatus.Converged : context.Stop.IsCancellationRequested ? context.StopStatus : FitStatus.IterationLimit;

    /// <summary>The trace, ending with the last iteration.</summary>
    public Trace Close()
    {
        Write();
        return _trace.Trace;
    }

    private void Write()
    {
        _trace.Trace.Add(_unwritten);
        _unwritten = null;
    }
}
