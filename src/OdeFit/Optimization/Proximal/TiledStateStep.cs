using OdeFit.Numerics;

namespace OdeFit.Optimization.Proximal;

/// <summary>
/// The state step of a long record, solved for overlapping tiles one by one. The proximal term makes a state's influence on
/// the step die away geometrically with distance, so away from its ends a tile's step is the whole record's. That is checked
/// where each tile hands over to the next.
/// </summary>
internal sealed class TiledStateStep
{
    // Influence falls by about e^(−√λ) a sample, or a third as fast under a high order with long steps.
    private const int OverlapAtLambdaOne = 48, OverlapsInTile = 16;

    private readonly FidelityRecord _record;
    private readonly int _from, _to, _length, _overlap;
    private readonly StepHistory[] _tiles;
    private readonly double[] _squares;
    private readonly StateSolver[] _solvers;

    public TiledStateStep(FidelityRecord record, double lambda, int from, int to, int overlap, int length)
    {
        (_record, _from, _to, _overlap, _length) = (record, from, to, overlap, length);
        _tiles = new StepHistory[((to - from - 1) / OwnLength) + 1];
        for (int tile = 0; tile < _tiles.Length; tile++)
            _tiles[tile] = new StepHistory(record.StateCount, length);
        _squares = new double[_tiles.Length];
        _solvers = new StateSolver[Math.Min(record.Parts.ThreadCount, _tiles.Length)];
        for (int thread = 0; thread < _solvers.Length; thread++)
            _solvers[thread] = new StateSolver(new FidelityRecord(record, length), lambda);
    }

    private int OwnLength => _length - (2 * _overlap);

    /// <summary>Null if the record is too short for the overlap that λ needs.</summary>
    public static TiledStateStep? For(FidelityRecord record, double lambda, int from, int to)
    {
        double overlap = Math.Ceiling(OverlapAtLambdaOne / Math.Sqrt(Math.Min(1, lambda))),
            length = Math.Max(RecordParts.TileLength, OverlapsInTile * overlap);
        return record.States.Length < RecordParts.MinTiles * length
            ? null
            : new TiledStateStep(record, lambda, from, to, (int)overlap, (int)length);
    }

    /// <summary>
    /// Takes the step. False, with the record as it was, if neighbouring tiles disagree. A limit on passes waives that test,
    /// as the step is then rough in any case.
    /// </summary>
    public bool TryMinimize(int maxPasses)
    {
        Threads.Share(_solvers.Length, _tiles.Length, (thread, tile) => Solve(_solvers[thread], tile, maxPasses));
        double allowed = (StateSolver.Accuracy * StateSolver.Accuracy * _squares.Sum()) + (1e-26 * _record.Fidelity);
        if (maxPasses == int.MaxValue && !(Disagreement() <= allowed))
            return false;
        Threads.Share(_solvers.Length, _tiles.Length, (_, tile) => Apply(tile));
        _record.Measure();
        return true;
    }

    /// <summary>The first time whose step is taken from this tile.</summary>
    private int OwnStart(int tile) => (int)Math.Min(_to, _from + ((long)tile * OwnLength));

    private int Start(int tile) => Math.Clamp(OwnStart(tile) - _overlap, 0, _record.States.Length - _length);

    private Span<double> StepOf(int tile, int state, int from, int to) =>
        _tiles[tile].Latest[state][(from - Start(tile))..(to - Start(tile))];

    private void Solve(StateSolver solver, int tile, int maxPasses)
    {
        (FidelityRecord part, int start) = (solver.Record, Start(tile));
        part.Load(start, start == 0 ? 0 : _record.Scheme.Order - 1);
        part.Evaluate(part.Kernels.Values);
        SeriesBlock step = _tiles[tile].Extrapolate();
        solver.Minimize(step, Math.Max(0, _from - start), Math.Min(_length, _to - start), maxPasses);
        _squares[tile] = Dense.Dot(step.Flat(step.Rows), step.Flat(step.Rows));
    }

    /// <summary>The squared differences between neighbours' steps, at the times that one multistep formula spans.</summary>
    private double Disagreement()
    {
        double sum = 0;
        for (int tile = 1; tile < _tiles.Length; tile++)
        {
            (int from, int to) = (OwnStart(tile) - _record.Scheme.Order, OwnStart(tile) + 1);
            for (int state = 0; state < _record.StateCount; state++)
            {
                Span<double> earlier = StepOf(tile - 1, state, from, to), later = StepOf(tile, state, from, to);
                for (int i = 0; i < earlier.Length; i++)
                    sum += (earlier[i] - later[i]) * (earlier[i] - later[i]);
            }
        }
        return sum;
    }

    private void Apply(int tile)
    {
        (int from, int to) = (OwnStart(tile), OwnStart(tile + 1));
        for (int state = 0; state < _record.StateCount; state++)
        {
            Span<double> states = _record.States[state][from..to], step = StepOf(tile, state, from, to);
            double unit = 1 / _record.Weights[state];
            for (int i = 0; i < states.Length; i++)
                states[i] += unit * step[i];
        }
    }
}
