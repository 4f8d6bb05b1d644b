using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using OdeFit.Numerics;

namespace OdeFit.Inference;

/// <summary>The pseudo-inverse of information that has been scaled to a unit diagonal.</summary>
/// <param name="Matrix">By rows.</param>
/// <param name="NullVectors">Of unit length: the directions that were left out of it.</param>
internal sealed record ScaledInverse(double[] Matrix, List<double[]> NullVectors)
{
    // An eigenvalue below this cannot be told from 0.
    private const double FlatEigenvalue = 1e-11;

    public static ScaledInverse Of(double[] scaled, int m)
    {
        double[] factor = [.. scaled];
        double[]? inverse = Cholesky.Factor(factor, m) ? Cholesky.Inverse(factor, m) : null;
        return inverse is null || Enumerable.Range(0, m).Sum(a => inverse[(a * m) + a]) > 0.1 / FlatEigenvalue
            ? OfSingular(scaled, m)
            : new ScaledInverse(inverse, []);
    }

    private static ScaledInverse OfSingular(double[] scaled, int m)
    {
        Evd<double> eigen = Matrix<double>
            .Build.Dense(m, m, (a, b) => (scaled[(a * m) + b] + scaled[(b * m) + a]) / 2)
            .Evd(Symmetricity.Symmetric);
        var inverse = new ScaledInverse(new double[m * m], []);
        for (int k = 0; k < m; k++)
        {
            (double value, double[] vector) = (eigen.EigenValues[k].Real, eigen.EigenVectors.Column(k).ToArray());
            if (!(value > FlatEigenvalue))
                inverse.NullVectors.Add(vector);
            for (int at = 0; value > FlatEigenvalue && at < m * m; at++)
                inverse.Matrix[at] += vector[at / m] * vector[at % m] / value;
        }
        return inverse;
    }
}
