namespace OdeFit.Numerics;

/// <summary>Chooses from a pattern how its matrices are factored: densely, within a band, or sparsely. Safe to share.</summary>
internal sealed class EliminationPlan
{
    private const int LargestAlwaysDense = 16;

    private readonly SparsePattern _pattern;
    private readonly bool _isBanded;
    private readonly FactorShape? _shape;

    public EliminationPlan(SparsePattern pattern)
    {
        _pattern = pattern;
        double size = pattern.Size;
        if (size <= LargestAlwaysDense || pattern.Count > size * size / 2)
            return;
        // No order does much better on a band that is mostly full. A grid's is not, and gains from one.
        (int lower, int upper) = pattern.Bandwidths();
        _isBanded = pattern.Count > 0.6 * size * (lower + 1 + upper);
        if (_isBanded)
            return;
        // Dense elimination takes n³/3 multiply-adds, but four to an instruction.
        FactorShape shape = SparseElimination.OnDiagonal(pattern, MarkowitzOrder.Of(pattern));
        _shape = shape.MultiplyAdds < size * size * size / 9 ? shape : null;
    }

    public IterationMatrix NewMatrix() =>
        _isBanded ? new BandIterationMatrix(_pattern)
        : _shape is not null ? new SparseIterationMatrix(_pattern, _shape)
        : new DenseIterationMatrix(_pattern);
}
