namespace OdeFit.Numerics;

/// <summary>
/// Solves with I − c·J, the matrix of Newton's method in an implicit step, for a J of a fixed pattern. The factors depend on
/// the last matrix alone, never on earlier ones. One for each thread.
/// </summary>
internal abstract class IterationMatrix
{
    /// <summary>The entries of the present factors, without the diagonal. A solve takes one multiply-add for each.</summary>
    public abstract int NonzeroCount { get; }

    /// <summary>What the last <see cref="Factor"/> cost, in units of one operation of a compiled kernel.</summary>
    public long FactorWork { get; protected set; }

    /// <summary>Factors I − c·J, given the values that the pattern points into. False if a pivot is zero or NaN.</summary>
    public abstract bool Factor(double c, ReadOnlySpan<double> values);

    /// <summary>Replaces b by (I − c·J)⁻¹b.</summary>
    public abstract void Solve(Span<double> b);

    /// <summary>The same for all the columns of B at once. Each of its rows is <paramref name="width"/> vectors long.</summary>
    public abstract void Solve(Span<Quad> b, int width);
}
