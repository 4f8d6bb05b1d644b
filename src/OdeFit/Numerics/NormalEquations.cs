using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// The gradient g and the symmetric curvature H of a quadratic model gᵀs + ½sᵀHs, summed from blocks. H is stored densely,
/// or as a <see cref="BlockPattern"/> lays it out.
/// </summary>
internal sealed class NormalEquations(int size, BlockPattern? pattern = null)
{
    private readonly double[] _curvature = new double[pattern?.Length ?? (size * size)];

    public BlockPattern? Pattern => pattern;

    /// <summary>H as it is stored.</summary>
    public ReadOnlySpan<double> Entries => _curvature;

    public int Size => size;

    public double[] Gradient { get; } = new double[size];

    public bool IsFinite => Array.TrueForAll(Gradient, double.IsFinite) && Array.TrueForAll(_curvature, double.IsFinite);

    public double this[int row, int column] =>
        pattern is null ? _curvature[(row * size) + column]
        : Math.Max(pattern.Cell(row, column), pattern.Cell(column, row)) is >= 0 and var cell ? _curvature[cell]
        : 0;

    public void Clear()
    {
        Array.Clear(Gradient);
        Array.Clear(_curvature);
    }

    /// <summary>Adds a term that depends on a few of the variables.</summary>
    /// <param name="variables">The variable behind each of the block's rows. None stands twice.</param>
    /// <param name="gradient">By the block's rows.</param>
    /// <param name="curvature">Rows that begin <paramref name="stride"/> apart. Only the lower triangle is read.</param>
    /// <param name="stride">See the curvature.</param>
    public void AddBlock(ReadOnlySpan<int> variables, ReadOnlySpan<double> gradient, ReadOnlySpan<double> curvature, int stride)
    {
        for (int a = 0; a < variables.Length; a++)
        {
            Gradient[variables[a]] += gradient[a];
            for (int b = 0; b <= a; b++)
            {
                Add(variables[a], variables[b], curvature[(a * stride) + b]);
                if (b < a)
                    Add(variables[b], variables[a], curvature[(a * stride) + b]);
            }
        }
    }

    /// <summary>Adds to one entry of H. The caller keeps H symmetric.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int row, int column, double value)
    {
        if (Cell(row, column) is >= 0 and var cell)
            _curvature[cell] += value;
    }

    public void SetDiagonal(int variable, double value) => _curvature[Cell(variable, variable)] = value;

    /// <summary>Measures each variable in the given unit.</summary>
    public void Rescale(ReadOnlySpan<double> units)
    {
        for (int row = 0; row < size; row++)
        {
            Gradient[row] *= units[row];
            for (int column = 0; pattern is null && column < size; column++)
                _curvature[(row * size) + column] *= units[row] * units[column];
            for (int place = 0; pattern is not null && place < pattern.RowLength(row); place++)
                _curvature[pattern.RowStart(row) + place] *= units[row] * units[pattern.Column(row, place)];
        }
    }

    /// <summary>One component of H·<paramref name="vector"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double RowTimes(int row, ReadOnlySpan<double> vector) =>
        pattern is null ? Dense.Dot(_curvature.AsSpan(row * size, size), vector) : BlockRowTimes(pattern, row, vector);

    /// <summary>Writes the lower triangle of a dense H's rows and columns for these variables, as a square by rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CopyLowerTriangle(ReadOnlySpan<int> variables, Span<double> matrix)
    {
        for (int a = 0; a < variables.Length; a++)
        {
            ReadOnlySpan<double> row = _curvature.AsSpan(variables[a] * size, size);
            for (int b = 0; b <= a; b++)
                matrix[(a * variables.Length) + b] = row[variables[b]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Cell(int row, int column) => pattern is null ? (row * size) + column : pattern.Cell(row, column);

    private double BlockRowTimes(BlockPattern blocks, int row, ReadOnlySpan<double> vector)
    {
        (double sum, bool isShared) = (0, blocks.BlockOf(row) < 0);
        for (int place = 0; place < (isShared ? size : blocks.RowLength(row)); place++)
        {
            int column = isShared ? place : blocks.Column(row, place);
            sum += this[row, column] * vector[column];
        }
        return sum;
    }
}
