namespace OdeFit.Numerics;

/// <summary>The pattern of sparse LU factors, by rows, which keep the numbers that they had in the matrix.</summary>
/// <param name="Order">The row that each step eliminates.</param>
/// <param name="Starts">
/// Step s has the entries from element 2s to element 2s + 1 in L, and from there to element 2s + 2 in U, without the pivot.
/// </param>
/// <param name="Columns">For each entry, the row whose pivot is in its column. In L they ascend by step.</param>
/// <param name="MultiplyAdds">How many it takes to find the numbers.</param>
internal sealed record FactorShape(int[] Order, int[] Starts, int[] Columns, long MultiplyAdds)
{
    public int Count => Columns.Length;

    /// <summary>The cost of finding the numbers, as <see cref="IterationMatrix.FactorWork"/> counts it.</summary>
    public long Work => (3 * MultiplyAdds) + (12L * Count) + (30L * Order.Length);
}
