using OdeFit.Compilation;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Integration;

/// <summary>A list of expressions with their kernels, each made when first needed. Safe to share between threads.</summary>
internal sealed class Formulas(IReadOnlyList<Expr> outputs, Func<Variable, Slot> layout, Func<Variable, bool> differentiable)
{
    public IReadOnlyList<Expr> Outputs { get; } = StableForms.Of(outputs);

    public int Count { get; } = outputs.Count;

    public PointKernel Values => field ??= new PointKernel(Outputs, layout);

    /// <summary>Ordered by row, and within a row the states come first.</summary>
    public Partial[] Partials => field ??= Derivatives.Jacobian(Outputs, differentiable);

    /// <summary>Gives the values and then the <see cref="Partials"/>.</summary>
    public PointKernel ValuesAndPartials =>
        field ??= new PointKernel([.. Outputs, .. Partials.Select(each => each.Value)], layout);

    /// <summary>Row i's partials run from element i to element i + 1.</summary>
    public int[] RowStarts => field ??= CountRows();

    /// <summary>For rates: the partials by the states, as places among the outputs of <see cref="ValuesAndPartials"/>.</summary>
    public SparsePattern StatePattern => field ??= FindStatePattern();

    private SparsePattern FindStatePattern()
    {
        List<SparsePattern.Entry> entries = [];
        int[] starts = new int[Count + 1];
        for (int row = 0; row < Count; row++)
        {
            for (int k = RowStarts[row]; k < RowStarts[row + 1]; k++)
            {
                if (Partials[k].By is (VariableKind.State, int state))
                    entries.Add(new SparsePattern.Entry(state, Count + k));
            }
            starts[row + 1] = entries.Count;
        }
        return new SparsePattern(starts, [.. entries]);
    }

    private int[] CountRows()
    {
        int[] starts = new int[Count + 1];
        foreach (Partial partial in Partials)
            starts[partial.Row + 1]++;
        for (int row = 0; row < Count; row++)
            starts[row + 1] += starts[row];
        return starts;
    }
}
