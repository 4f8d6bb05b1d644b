using OdeFit.Numerics;

namespace OdeFit.Optimization.Proximal;

/// <summary>
/// Short records that between them hold each step of a record once: the record itself, or tiles of a long one, which stay in
/// the processor's cache and which threads can share.
/// </summary>
internal sealed class RecordParts
{
    public const int TileLength = 1024, MinTiles = 4;

    // Fewer tiles are done before another thread has woken.
    private const int TilesPerThread = 16;

    private readonly FidelityRecord _record;
    private readonly FidelityRecord[] _tiles = [];
    private readonly double[] _values;

    public RecordParts(FidelityRecord record)
    {
        (_record, Length, Count) = (record, record.States.Length, 1);
        if (Length >= MinTiles * TileLength)
        {
            (Count, Length) = (((Length - 1 - record.Scheme.Order) / StepsPerTile) + 1, TileLength);
            _tiles = new FidelityRecord[Math.Clamp(Count / TilesPerThread, 1, record.MaxThreads)];
            for (int thread = 0; thread < _tiles.Length; thread++)
                _tiles[thread] = new FidelityRecord(record, TileLength);
        }
        _values = new double[Count];
    }

    /// <summary>What is done with a part, which is valid only meanwhile.</summary>
    public delegate double Work(FidelityRecord part, int index, int thread);

    public int Count { get; }

    /// <summary>The number of times in each.</summary>
    public int Length { get; }

    public int ThreadCount => Math.Max(1, _tiles.Length);

    // A step needs the time after it, and order − 1 before.
    private int StepsPerTile => TileLength - _record.Scheme.Order;

    /// <summary>Does the work on every part, and adds up what it returns in a fixed order.</summary>
    public double Sum(Work work) => _tiles.Length == 0 ? work(_record, 0, 0) : SumOverTiles(work);

    private double SumOverTiles(Work work)
    {
        Threads.Share(_tiles.Length, Count, (thread, index) =>
        {
            // The last tile ends with the record, and so begins early.
            int planned = index * StepsPerTile, from = Math.Min(planned, _record.States.Length - Length);
            _tiles[thread].Load(from, index == 0 ? 0 : planned - from + _record.Scheme.Order - 1);
            _values[index] = work(_tiles[thread], index, thread);
        });
        return _values.Sum();
    }
}
