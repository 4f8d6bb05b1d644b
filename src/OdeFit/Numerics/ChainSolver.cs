using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Least squares over a chain of nodes, each tied only to its neighbours and to a shared border of unknowns.
/// The nodes are eliminated from the last to the second, in O(nodes·size³) time. Only a front of the normal matrix exists
/// at a time: two nodes (even and odd take turns in two slots), the border, and a last column for the residual.
/// </summary>
internal sealed class ChainSolver
{
    private readonly int _size;
    private readonly int _width;
    private readonly Quad[] _front;
    private readonly Quad[] _pivotRows;
    private readonly double[] _inversePivots;
    private readonly Quad[][] _keepOutside;
    private readonly Quad[] _solution;

    public ChainSolver(int nodes, int size, int border)
    {
        (_size, Border, Residual) = (size, 2 * size, (2 * size) + border);
        _width = Quads.For(Residual + 1);
        _front = new Quad[Residual * _width];
        _pivotRows = GC.AllocateUninitializedArray<Quad>(checked(nodes * size * _width));
        _inversePivots = new double[nodes * size];
        (_solution, Row) = (new Quad[_width], new Quad[_width]);
        _keepOutside = [new Quad[_width], new Quad[_width]];
        for (int slot = 0; slot < 2; slot++)
        {
            Array.Fill(_keepOutside[slot], Quad.AllBitsSet);
            _keepOutside[slot].Numbers().Slice(slot * size, size).Clear();
        }
    }

    /// <summary>The first column of the border.</summary>
    public int Border { get; }

    /// <summary>The column of the residual, and so of the gradient.</summary>
    public int Residual { get; }

    /// <summary>Scratch space for one row of the Jacobian, with its residual.</summary>
    public Quad[] Row { get; }

    /// <summary>The decrease in cost that the eliminated nodes give while the border stays still.</summary>
    public double Gain { get; private set; }

    public static long BytesFor(long nodes, long size, long border) => nodes * size * ((2 * size) + border + 5) * sizeof(double);

    /// <summary>The first column of a node.</summary>
    public int Slot(int node) => (node & 1) * _size;

    /// <summary>A row of the front. Whoever adds to it keeps the front symmetric.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Front(int row) => _front.AsSpan(row * _width, _width).Numbers();

    public void Begin()
    {
        Array.Clear(_front);
        Gain = 0;
    }

    /// <summary>Adds the square of <see cref="Row"/>, and clears it.</summary>
    [MethodImpl(Quads.Hot)]
    public void AddRow()
    {
        (Quad[] row, Quad[] front) = (Row, _front);
        ReadOnlySpan<double> numbers = row.Numbers()[..Residual];
        for (int i = 0; i < numbers.Length; i++)
        {
            if (numbers[i] != 0)
                Quads.AddScaled(numbers[i], row, front.AsSpan(i * row.Length));
        }
        for (int v = 0; v < row.Length; v++)
            row[v] = Quad.Zero;
    }

    /// <summary>Eliminates a node once everything that involves it has been added. False if a pivot is not positive.</summary>
    [MethodImpl(Quads.Hot)]
    public bool Eliminate(int node, ReadOnlySpan<double> damping)
    {
        (Quad[] front, int width, int first, int rows) = (_front, _width, Slot(node), Residual);
        for (int p = 0; p < _size; p++)
        {
            Span<Quad> source = front.AsSpan((first + p) * width, width), pivotRow = _pivotRows.AsSpan(((node * _size) + p) * width, width);
            ReadOnlySpan<double> numbers = pivotRow.Numbers();
            for (int v = 0; v < source.Length; v++)
                (pivotRow[v], source[v]) = (source[v], Quad.Zero);
            double inverse = _inversePivots[(node * _size) + p] = 1 / (numbers[first + p] + damping[p]);
            if (!(inverse > 0 && inverse < double.PositiveInfinity))
                return false;
            Gain += numbers[rows] * numbers[rows] * inverse / 2;
            for (int i = 0; i < rows; i++)
            {
                if (numbers[i] != 0 && (uint)(i - first) > (uint)p)
                    Quads.AddScaled(-numbers[i] * inverse, pivotRow, front.AsSpan(i * width));
            }
        }
        Quad[] keep = _keepOutside[node & 1];
        for (int v = first / Quads.Lanes; v < Quads.For(first + _size); v++)
        {
            for (int at = v; at < front.Length; at += width)
                front[at] &= keep[v];
        }
        return true;
    }

    /// <summary>Given the steps of the border and of node 0, which <paramref name="steps"/> begins with, fills in the other nodes'.</summary>
    [MethodImpl(Quads.Hot)]
    public void BackSubstitute(ReadOnlySpan<double> border, Span<double> steps)
    {
        Span<double> solution = _solution.Numbers();
        steps[.._size].CopyTo(solution);
        border.CopyTo(solution[Border..]);
        for (int node = 1; node < steps.Length / _size; node++)
        {
            int first = Slot(node), other = Slot(node - 1);
            for (int p = _size - 1; p >= 0; p--)
            {
                ReadOnlySpan<double> row = _pivotRows.AsSpan(((node * _size) + p) * _width, _width).Numbers();
                double sum = row[Residual] + Cholesky.Dot(row[Border..Residual], border)
                    + Cholesky.Dot(row.Slice(other, _size), solution.Slice(other, _size))
                    + Cholesky.Dot(row[(first + p + 1)..(first + _size)], solution[(first + p + 1)..(first + _size)]);
                steps[(node * _size) + p] = solution[first + p] = -sum * _inversePivots[(node * _size) + p];
            }
        }
    }
}
