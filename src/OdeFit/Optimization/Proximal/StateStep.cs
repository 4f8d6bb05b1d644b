namespace OdeFit.Optimization.Proximal;

/// <summary>
/// The state step of one record: X ← argmin E(X, θ) + λ‖X − X_previous‖², over the times from one up to another.
/// </summary>
internal sealed class StateStep(FidelityRecord record, double lambda, int from, int to)
{
    private readonly TiledStateStep? _tiled = TiledStateStep.For(record, lambda, from, to);
    private StateSolver? _solver;
    private StepHistory? _history;

    public static StateStep[] For(FidelityRecord record, double lambda, bool isSplit) =>
        record.States.Length is var count && isSplit
            ? [new StateStep(record, lambda, count / 2, count), new StateStep(record, lambda, 0, count / 2)]
            : [new StateStep(record, lambda, 0, count)];

    /// <summary>The record's fidelity must be that of its present states and parameters, and is so again afterwards.</summary>
    public void Minimize(int maxPasses)
    {
        if (_tiled?.TryMinimize(maxPasses) == true)
            return;
        _solver ??= new StateSolver(record, lambda);
        _history ??= new StepHistory(record.StateCount, record.States.Length);
        _solver.Minimize(_history.Extrapolate(), from, to, maxPasses);
    }
}
