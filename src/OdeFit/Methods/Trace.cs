namespace OdeFit.Methods;

/// <summary>A table of numbers that grows by rows, such as one row for each iteration.</summary>
/// <param name="columns">The headers. In a method's trace they are "iteration", what it minimises, then the unknowns.</param>
internal sealed class Trace(IReadOnlyList<string> columns)
{
    private readonly List<double> _cells = [];

    public IReadOnlyList<string> Columns => columns;

    public int RowCount => _cells.Count / columns.Count;

    public double this[int row, int column] => _cells[(row * columns.Count) + column];

    /// <summary>Unless every iteration is asked for, a trace keeps the first 32 and then 16 to each doubling.</summary>
    public static bool IsKept(int iteration) => iteration <= 32 || iteration % (1 << (int.Log2(iteration) - 4)) == 0;

    public void Add(params ReadOnlySpan<double> cells) => _cells.AddRange(cells);
}
