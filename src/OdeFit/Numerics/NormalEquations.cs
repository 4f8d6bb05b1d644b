using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// The gradient g and the symmetric curvature H of a quadratic model gᵀs + ½sᵀHs, summed from blocks. Only this class knows
/// that H is stored densely.
/// </summary>
internal sealed class NormalEquations(int size)
{
    private readonly double[] _curvature = new double[size * size];

    public int Size => size;

    public double[] Gradient { get; } = new double[size];

    public bool IsFinite => Array.TrueForAll(Gradient, double.IsFinite) && Array.TrueForAll(_curvature, double.IsFinite);

    public double this[int row, int column] => _curvature[(row * size) + column];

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
                _curvature[(variables[b] * size) + variables[a]] =
                    _curvature[(variables[a] * size) + variables[b]] += curvature[(a * stride) + b];
            }
        }
    }

    /// <summary>Adds to one entry of H. The caller keeps H symmetric.</summary>
    public void Add(int row, int column, double value) => _curvature[(row * size) + column] += value;

    public void SetDiagonal(int variable, double value) => _curvature[(variable * size) + variable] = value;

    /// <summary>Measures each variable in the given unit.</summary>
    public void Rescale(ReadOnlySpan<double> units)
    {
        for (int row = 0; row < size; row++)
        {
            Gradient[row] *= units[row];
            for (int column = 0; column < size; column++)
                _curvature[(row * size) + column] *= units[row] * units[column];
        }
    }

    /// <summary>One component of H·<paramref name="vector"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double RowTimes(int row, ReadOnlySpan<double> vector) => Dense.Dot(_curvature.AsSpan(row * size, size), vector);

    /// <summary>Writes the lower triangle of H's rows and columns for these variables, as a square matrix by rows.</summary>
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
}
