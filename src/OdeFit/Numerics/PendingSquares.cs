using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Adds weight·row·rowᵀ to the lower triangle of a matrix, for many rows. Long rows wait until there is a block of them.
/// </summary>
internal sealed class PendingSquares
{
    private const int RowsInBlock = 24;

    private Quad[] _matrix = [], _rows = [], _factors = [];
    private int _width, _filled, _longest;

    /// <summary>
    /// Turns to a matrix whose rows are <paramref name="width"/> vectors long. What was still waiting is dropped.
    /// </summary>
    public void Begin(Quad[] matrix, int width)
    {
        (_matrix, _width, _filled, _longest) = (matrix, width, 0, 0);
        if (width <= OuterProduct.ShortRow)
            return;
        SimdRow.Reserve(ref _rows, RowsInBlock * width);
        SimdRow.Reserve(ref _factors, RowsInBlock * width);
    }

    /// <summary>A row that is shorter than the matrix is wide ends in zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double weight, ReadOnlySpan<Quad> row)
    {
        if (_width <= OuterProduct.ShortRow)
            OuterProduct.Add(weight, row, row.Length * SimdRow.Lanes, _matrix, _width);
        else
            Hold(weight, row);
    }

    /// <summary>Brings the matrix up to date.</summary>
    public void Flush()
    {
        if (_filled == 0)
            return;
        var product = new BlockProduct(_factors, _rows.AsSpan(0, _filled), _width);
        for (int v = 0; v < _longest; v++)
            product.AddTo(_matrix, v * SimdRow.Lanes, (v + 1) * SimdRow.Lanes, 0, v + 1);
        _filled = 0;
    }

    [MethodImpl(SimdRow.Hot)]
    private void Hold(double weight, ReadOnlySpan<Quad> row)
    {
        Span<Quad> kept = _rows.AsSpan(_filled, _width), factors = _factors.AsSpan(_filled, _width);
        for (int v = 0; v < kept.Length; v++)
            factors[v] = (kept[v] = v < row.Length ? row[v] : Quad.Zero) * weight;
        _longest = Math.Max(_longest, row.Length);
        if ((_filled += _width) == RowsInBlock * _width)
            Flush();
    }
}
