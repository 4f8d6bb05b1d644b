using OdeFit.Integration;
using OdeFit.Numerics;

namespace OdeFit.Optimization.Shooting;

/// <summary>The integration that starts at a node, and the gap between its end and the next node.</summary>
/// <param name="chain">The experiment's nodes.</param>
/// <param name="node">The one that it starts at.</param>
/// <param name="columns">The experiment's unknowns.</param>
/// <param name="scales">The units of the derivatives by the states at its start.</param>
/// <param name="gapUnits">What each state's gap is measured against. Empty for the last interval, which has no gap.</param>
internal sealed class ShootingInterval(NodeChain chain, int node, Columns columns, double[] scales, double[] gapUnits)
{
    private readonly double[] _linearizationErrors = new double[gapUnits.Length];

    // The end that the cost was taken from is kept apart, since a run with derivatives takes other steps.
    private Quad[] _reached = [], _tried = [], _withSlopes = [];

    public NodeChain Chain => chain;

    public int Node => node;

    /// <summary>The states at the accepted end. Empty for the last interval.</summary>
    public double[] End => _reached.Numbers()[..gapUnits.Length].ToArray();

    private int Next => (node + 1) * scales.Length;

    public void KeepEnd(Quad[] end, bool hasSlopes)
    {
        ref Quad[] buffer = ref hasSlopes ? ref _withSlopes : ref _tried;
        SimdRow.Reserve(ref buffer, end.Length);
        end.CopyTo(buffer, 0);
    }

    public void Accept() => (_reached, _tried) = (_tried, _reached);

    /// <summary>Takes in the gaps of the step last tried.</summary>
    public void MeasureGaps(ref double squares, ref double largest)
    {
        for (int state = 0; state < gapUnits.Length; state++)
        {
            double gap = (_tried.Numbers()[state] - chain.Trial[Next + state]) / gapUnits[state];
            (squares, largest) = (squares + (gap * gap), Math.Max(largest, Math.Abs(gap)));
        }
    }

    /// <summary>The largest accepted gap, relative to the next node's state plus a floor.</summary>
    public double LocalGap(double[] floors)
    {
        double largest = 0;
        for (int state = 0; state < gapUnits.Length; state++)
        {
            double next = chain.States[Next + state];
            largest = Math.Max(largest, Math.Abs(_reached.Numbers()[state] - next) / (Math.Abs(next) + floors[state]));
        }
        return largest;
    }

    /// <summary>
    /// Finds how far the end that was tried fell from where the slopes put it, and returns the square of that. Until
    /// <see cref="ClearLinearizationError"/>, the gaps' rows include it.
    /// </summary>
    public double MeasureLinearizationError(double[] step)
    {
        double squares = 0;
        for (int state = 0, size = scales.Length; state < gapUnits.Length; state++)
        {
            ReadOnlySpan<double> slopes = Slopes(state);
            double error = _tried.Numbers()[state] - _reached.Numbers()[state];
            for (int from = 0, at = node * size; from < size; from++, at++)
                error -= slopes[from] * (chain.Trial[at] - chain.States[at]) / scales[from];
            for (int column = 0; column < columns.DynamicCount; column++)
                error -= slopes[size + column] * step[columns.Unknowns[column]];
            _linearizationErrors[state] = error;
            squares += error * error / (gapUnits[state] * gapUnits[state]);
        }
        return squares;
    }

    public void ClearLinearizationError() => Array.Clear(_linearizationErrors);

    /// <summary>Gives the chain's solver a row for each state's gap.</summary>
    public void AddGapRows(double rootOfWeight)
    {
        (ChainSolver solver, int size) = (chain.Solver, scales.Length);
        Span<double> row = solver.Row.Numbers();
        for (int state = 0; state < size; state++)
        {
            ReadOnlySpan<double> slopes = Slopes(state);
            double weight = rootOfWeight / gapUnits[state];
            for (int from = 0; from < size; from++)
                row[solver.Slot(node) + from] = weight * slopes[from] / scales[from];
            for (int column = 0; column < columns.DynamicCount; column++)
                row[solver.Border + column] = weight * slopes[size + column];
            row[solver.Slot(node + 1) + state] = -weight;
            row[solver.Residual] =
                weight * (_reached.Numbers()[state] - chain.States[Next + state] + _linearizationErrors[state]);
            solver.AddRow();
        }
    }

    /// <summary>Of one state at the end: by the states at the start, then by the dynamic unknowns.</summary>
    private ReadOnlySpan<double> Slopes(int state)
    {
        int width = SimdRow.VectorsFor(scales.Length + columns.DynamicCount);
        return _withSlopes.AsSpan(SimdRow.VectorsFor(scales.Length) + (state * width), width).Numbers();
    }
}
