using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>Replays a sparse elimination on factors of a known pattern, as the refactorisation of KLU does.</summary>
internal sealed class SparseIterationMatrix : FixedOrderMatrix
{
    private readonly FactorShape _shape;
    private readonly SparseFactors _factors;
    private readonly double[] _negated;
    private readonly double[] _inversePivots;

    // For each row of the matrix, where its row of U starts and ends.
    private readonly int[] _upper;

    // The row being eliminated, in full. It is all zeros between rows.
    private readonly double[] _row;

    public SparseIterationMatrix(SparsePattern pattern, FactorShape shape)
        : base(pattern, shape.Order)
    {
        (_shape, _negated, _inversePivots) = (shape, new double[shape.Count], new double[pattern.Size]);
        (_factors, _row) = (new SparseFactors(shape, _negated, _inversePivots), new double[pattern.Size]);
        _upper = new int[2 * pattern.Size];
        for (int step = 0; step < pattern.Size; step++)
            shape.Starts.AsSpan((2 * step) + 1, 2).CopyTo(_upper.AsSpan(2 * shape.Order[step]));
    }

    protected override int FixedCount => _shape.Count;

    protected override long FixedWork => _shape.Work;

    [MethodImpl(SimdRow.Hot)]
    protected override bool FactorFixed(double c, ReadOnlySpan<double> values)
    {
        (int[] order, int[] starts, int[] columns) = (_shape.Order, _shape.Starts, _shape.Columns);
        (double[] row, double[] negated, int[] upper) = (_row, _negated, _upper);
        for (int step = 0; step < order.Length; step++)
        {
            int own = order[step], at = starts[2 * step];
            foreach (SparsePattern.Entry entry in Pattern.Row(own))
                row[entry.Column] = -c * values[entry.Value];
            double diagonal = row[own] += 1;
            for (int end = starts[(2 * step) + 1]; at < end; at++)
            {
                int column = columns[at];
                double factor = row[column];
                (negated[at], row[column]) = (-factor, 0);
                if (factor != 0)
                    AddScaled(factor, upper[2 * column], upper[(2 * column) + 1], negated, columns, row);
            }
            double pivot = row[own], inverse = _inversePivots[step] = 1 / pivot;
            row[own] = 0;
            for (int end = starts[(2 * step) + 2]; at < end; at++)
                (negated[at], row[columns[at]]) = (-inverse * row[columns[at]], 0);
            if (!IsSound(pivot, diagonal))
                return false;
        }
        return true;
    }

    protected override void SolveFixed(Span<double> b) => _factors.Solve(b);

    protected override void SolveFixed(Span<Quad> b, int width) => _factors.Solve(b, width);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddScaled(double factor, nint at, nint end, double[] numbers, int[] columns, double[] row)
    {
        ref double source = ref MemoryMarshal.GetArrayDataReference(numbers),
            target = ref MemoryMarshal.GetArrayDataReference(row);
        ref int places = ref MemoryMarshal.GetArrayDataReference(columns);
        for (; at < end; at++)
            Unsafe.Add(ref target, Unsafe.Add(ref places, at)) += factor * Unsafe.Add(ref source, at);
    }
}
