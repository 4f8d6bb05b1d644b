using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Takes its pivots from the diagonal in an order that is chosen beforehand, so that the factors' pattern is known and no
/// pivot is searched for. A matrix that this order does not suit is factored afresh, with pivoting.
/// </summary>
/// <param name="pattern">That of J.</param>
/// <param name="order">The rows, as they are eliminated.</param>
internal abstract class FixedOrderMatrix(SparsePattern pattern, int[] order) : IterationMatrix
{
    // Six of the sixteen digits may be lost.
    private const double MaxPivotGrowth = 1e6;

    private SparseFactors? _pivoted;

    /// <summary>Whether the last matrix was factored with pivoting.</summary>
    public bool HasPivoted => _pivoted is not null;

    public sealed override int NonzeroCount => _pivoted?.Shape.Count ?? FixedCount;

    protected SparsePattern Pattern { get; } = pattern;

    protected abstract int FixedCount { get; }

    protected abstract long FixedWork { get; }

    public sealed override bool Factor(double c, ReadOnlySpan<double> values)
    {
        (_pivoted, FactorWork) = (null, FixedWork);
        if (FactorFixed(c, values))
            return true;
        _pivoted = SparseElimination.WithPivoting(Pattern, order, c, values);
        // Finding the pattern as well as the numbers takes several times as long.
        FactorWork += 4 * (_pivoted?.Shape.Work ?? FixedWork);
        return _pivoted is not null;
    }

    public sealed override void Solve(Span<double> b)
    {
        if (_pivoted is null)
            SolveFixed(b);
        else
            _pivoted.Solve(b);
    }

    public sealed override void Solve(Span<Quad> b, int width)
    {
        if (_pivoted is null)
            SolveFixed(b, width);
        else
            _pivoted.Solve(b, width);
    }

    /// <summary>
    /// A pivot that is too small shows in the growth of a later one, whose own entry it swamps. Unlike a comparison along a row
    /// or a column, that ratio does not depend on the units of the states.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected static bool IsSound(double pivot, double diagonal) =>
        Math.Abs(pivot) < MaxPivotGrowth * Math.Abs(diagonal) && Math.Abs(pivot) > 1e-300;

    /// <summary>False as soon as a pivot is not sound.</summary>
    protected abstract bool FactorFixed(double c, ReadOnlySpan<double> values);

    protected abstract void SolveFixed(Span<double> b);

    protected abstract void SolveFixed(Span<Quad> b, int width);
}
