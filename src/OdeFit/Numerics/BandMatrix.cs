namespace OdeFit.Numerics;

/// <summary>A symmetric positive definite band matrix, and in its place its Cholesky factor L.</summary>
/// <param name="size">The number of rows.</param>
/// <param name="reach">How far from the diagonal an entry may lie.</param>
internal sealed class BandMatrix(int size, int reach)
{
    // Row i holds the columns i − reach to i. Once factored, the diagonal holds its reciprocal.
    private readonly double[] _rows = new double[checked(size * (reach + 1))];

    public int Size => size;

    /// <summary>An entry of the lower triangle.</summary>
    public ref double this[int row, int column] => ref _rows[((row + 1) * reach) + column];

    public void Clear() => Array.Clear(_rows);

    /// <summary>Adds weight·vvᵀ for a sparse v whose places are distinct.</summary>
    public void AddSquare(double weight, ReadOnlySpan<int> places, ReadOnlySpan<double> values)
    {
        for (int a = 0; a < places.Length; a++)
        {
            double scaled = weight * values[a];
            for (int b = 0; b <= a; b++)
                this[Math.Max(places[a], places[b]), Math.Min(places[a], places[b])] += scaled * values[b];
        }
    }

    /// <summary>Cuts a variable off from the others, so that a solve leaves it at zero if its right-hand side is.</summary>
    public void Hold(int index)
    {
        for (int other = Math.Max(0, index - reach); other < Math.Min(size, index + reach + 1); other++)
            this[Math.Max(index, other), Math.Min(index, other)] = other == index ? 1 : 0;
    }

    /// <summary>False if the matrix is not positive definite.</summary>
    public bool Factor()
    {
        for (int i = 0; i < size; i++)
        {
            int first = Math.Max(0, i - reach);
            Span<double> row = _rows.AsSpan(((i + 1) * reach) + first, i - first + 1);
            for (int j = first; j < i; j++)
            {
                ReadOnlySpan<double> above = _rows.AsSpan(((j + 1) * reach) + first, j - first + 1);
                row[j - first] = (row[j - first] - Dense.Dot(above[..^1], row)) * above[^1];
            }
            double pivot = row[^1] - Dense.Dot(row[..^1], row);
            if (!(pivot > 0 && double.IsFinite(pivot)))
                return false;
            row[^1] = 1 / Math.Sqrt(pivot);
        }
        return true;
    }

    /// <summary>log det L.</summary>
    public double LogRootDeterminant()
    {
        double sum = 0;
        for (int i = 0; i < size; i++)
            sum -= Math.Log(this[i, i]);
        return sum;
    }

    /// <summary>Replaces b by L⁻¹b.</summary>
    public void Forward(Span<double> b)
    {
        for (int i = 0; i < size; i++)
        {
            int count = Math.Min(i, reach);
            ReadOnlySpan<double> row = _rows.AsSpan(((i + 1) * reach) + i - count, count + 1), known = b.Slice(i - count, count);
            double sum = b[i];
            for (int j = 0; j < known.Length; j++)
                sum -= row[j] * known[j];
            b[i] = sum * row[count];
        }
    }

    /// <summary>Replaces b by L⁻ᵀb.</summary>
    public void Backward(Span<double> b)
    {
        for (int i = size - 1; i >= 0; i--)
        {
            int count = Math.Min(i, reach);
            ReadOnlySpan<double> row = _rows.AsSpan(((i + 1) * reach) + i - count, count + 1);
            Span<double> pending = b.Slice(i - count, count);
            double value = b[i] *= row[count];
            for (int j = 0; j < pending.Length; j++)
                pending[j] -= row[j] * value;
        }
    }
}
