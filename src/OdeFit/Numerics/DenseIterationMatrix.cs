using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>For small systems, and for those whose factors are nearly full in any order.</summary>
internal sealed class DenseIterationMatrix(SparsePattern pattern) : IterationMatrix
{
    private readonly LuFactor _factors = new(pattern.Size);

    public override int NonzeroCount => _factors.NonzeroCount;

    [MethodImpl(SimdRow.Hot)]
    public override bool Factor(double c, ReadOnlySpan<double> values)
    {
        (int size, int stride) = (pattern.Size, _factors.Stride);
        Span<double> matrix = _factors.Matrix;
        matrix.Clear();
        for (int row = 0; row < size; row++)
        {
            matrix[(row * stride) + row] = 1;
            foreach (SparsePattern.Entry entry in pattern.Row(row))
                matrix[(row * stride) + entry.Column] -= c * values[entry.Value];
        }
        bool isRegular = _factors.Factor();
        FactorWork = (6L * size * size) + (isRegular ? (long)NonzeroCount * SimdRow.VectorsFor(size) : 0);
        return isRegular;
    }

    public override void Solve(Span<double> b) => _factors.Solve(b);

    public override void Solve(Span<Quad> b, int width) => _factors.Solve(b, width);
}
