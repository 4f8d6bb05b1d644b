using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>A sum of squares as a function of a step δ in some coefficients: zᵀMz, with z = (δ, 1).</summary>
/// <param name="Columns">The coefficients. The known parameters come first.</param>
/// <param name="Matrix">M, in full.</param>
internal sealed record Quadratic(int[] Columns, double[] Matrix)
{
    public int Size => Columns.Length + 1;

    /// <summary>The value with no step.</summary>
    public double Constant => Matrix[^1];

    /// <summary>From the lower triangle that <see cref="PendingSquares"/> fills.</summary>
    public static Quadratic Of(int[] columns, Quad[] triangle)
    {
        int size = columns.Length + 1, stride = SimdRow.VectorsFor(size) * SimdRow.Lanes;
        ReadOnlySpan<double> lower = triangle.Numbers();
        double[] matrix = new double[size * size];
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j <= i; j++)
                matrix[(i * size) + j] = matrix[(j * size) + i] = lower[(i * stride) + j];
        }
        return new Quadratic(columns, matrix);
    }

    /// <summary>zᵀMz.</summary>
    public double At(ReadOnlySpan<double> z)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
            sum += z[i] * Dense.Dot(Matrix.AsSpan(i * Size, Size), z);
        return sum;
    }
}
