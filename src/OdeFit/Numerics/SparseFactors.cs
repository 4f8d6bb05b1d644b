using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>Solves with sparse LU factors, in place.</summary>
/// <param name="shape">Their pattern.</param>
/// <param name="negated">Minus each entry. L has the pivots, and U a unit diagonal.</param>
/// <param name="inversePivots">For each step.</param>
/// <param name="pivotColumns">For each row, the column of its pivot; null if all are on the diagonal.</param>
internal sealed class SparseFactors(FactorShape shape, double[] negated, double[] inversePivots, int[]? pivotColumns = null)
{
    public FactorShape Shape => shape;

    [MethodImpl(SimdRow.Hot)]
    public void Solve(Span<double> b)
    {
        (int[] order, int[] starts) = (shape.Order, shape.Starts);
        b = b[..order.Length];
        for (int step = 0; step < order.Length; step++)
            b[order[step]] = Sum(b[order[step]], starts[2 * step], starts[(2 * step) + 1], b) * inversePivots[step];
        for (int step = order.Length - 1; step >= 0; step--)
            b[order[step]] = Sum(b[order[step]], starts[(2 * step) + 1], starts[(2 * step) + 2], b);
        if (pivotColumns is not null)
            Unpivot(b, 1);
    }

    [MethodImpl(SimdRow.Hot)]
    public void Solve(Span<Quad> b, int width)
    {
        (int[] order, int[] starts) = (shape.Order, shape.Starts);
        b = b[..(order.Length * width)];
        for (int step = 0; step < order.Length; step++)
            Substitute(order[step], starts[2 * step], starts[(2 * step) + 1], inversePivots[step], b, width);
        for (int step = order.Length - 1; step >= 0; step--)
            Substitute(order[step], starts[(2 * step) + 1], starts[(2 * step) + 2], 1, b, width);
        if (pivotColumns is not null)
            Unpivot(b.Numbers(), width * SimdRow.Lanes);
    }

    /// <summary>In two sums, so that each addition need not wait for the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Sum(double first, nint at, nint end, Span<double> b)
    {
        ref double known = ref MemoryMarshal.GetReference(b), factors = ref MemoryMarshal.GetArrayDataReference(negated);
        ref int columns = ref MemoryMarshal.GetArrayDataReference(shape.Columns);
        double second = 0;
        for (; at + 1 < end; at += 2)
        {
            first += Unsafe.Add(ref factors, at) * Unsafe.Add(ref known, Unsafe.Add(ref columns, at));
            second += Unsafe.Add(ref factors, at + 1) * Unsafe.Add(ref known, Unsafe.Add(ref columns, at + 1));
        }
        if (at < end)
            first += Unsafe.Add(ref factors, at) * Unsafe.Add(ref known, Unsafe.Add(ref columns, at));
        return first + second;
    }

    /// <summary>Adds some entries' multiples of other rows of B to one row, and scales it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Substitute(int row, int from, int to, double scale, Span<Quad> b, int width)
    {
        (int[] columns, double[] factors) = (shape.Columns, negated);
        ref Quad rows = ref MemoryMarshal.GetReference(b), own = ref Unsafe.Add(ref rows, row * width);
        int v = 0;
        for (; v + 4 <= width; v += 4, rows = ref Unsafe.Add(ref rows, 4), own = ref Unsafe.Add(ref own, 4))
        {
            Quad first = own, second = Unsafe.Add(ref own, 1), third = Unsafe.Add(ref own, 2), fourth = Unsafe.Add(ref own, 3);
            for (int at = from; at < to; at++)
            {
                ref Quad known = ref Unsafe.Add(ref rows, columns[at] * width);
                double factor = factors[at];
                first = SimdRow.MultiplyAdd(factor, known, first);
                second = SimdRow.MultiplyAdd(factor, Unsafe.Add(ref known, 1), second);
                third = SimdRow.MultiplyAdd(factor, Unsafe.Add(ref known, 2), third);
                fourth = SimdRow.MultiplyAdd(factor, Unsafe.Add(ref known, 3), fourth);
            }
            (own, Unsafe.Add(ref own, 1)) = (first * scale, second * scale);
            (Unsafe.Add(ref own, 2), Unsafe.Add(ref own, 3)) = (third * scale, fourth * scale);
        }
        for (; v < width; v++, rows = ref Unsafe.Add(ref rows, 1), own = ref Unsafe.Add(ref own, 1))
        {
            Quad sum = own;
            for (int at = from; at < to; at++)
                sum = SimdRow.MultiplyAdd(factors[at], Unsafe.Add(ref rows, columns[at] * width), sum);
            own = sum * scale;
        }
    }

    /// <summary>Moves each unknown from the row that had its pivot to its own place.</summary>
    private void Unpivot(Span<double> b, int width)
    {
        double[] solved = ArrayPool<double>.Shared.Rent(b.Length);
        b.CopyTo(solved);
        for (int row = 0; row < pivotColumns!.Length; row++)
            solved.AsSpan(row * width, width).CopyTo(b[(pivotColumns[row] * width)..]);
        ArrayPool<double>.Shared.Return(solved);
    }
}
