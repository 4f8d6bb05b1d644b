using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using OdeFit.Numerics;

namespace OdeFit.Tests.Kernels;

public sealed class LinearAlgebraTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(9)]
    [InlineData(22)]
    public void FactorisationsAgreeWithMathNet(int n)
    {
        var random = new RandomStream(n);
        Matrix<double> a = Matrix<double>.Build.Dense(n, n, (i, j) => i == j ? 1e-3 * random.Normal()
            : random.Next(3) == 0 ? 0
            : random.Normal());
        Vector<double> b = Vector<double>.Build.Dense(n, _ => random.Normal());
        var lu = new LuFactor(n);
        for (int i = 0; i < n; i++)
            a.Row(i).ToArray().CopyTo(lu.Matrix[(i * lu.Stride)..]);
        Assert.True(lu.Factor());
        double[] solved = b.ToArray();
        lu.Solve(solved);
        AssertClose(a.Solve(b), solved);

        Matrix<double> symmetric = a.TransposeThisAndMultiply(a) + Matrix<double>.Build.DenseIdentity(n);
        (double[] factor, solved) = (symmetric.ToRowMajorArray(), b.ToArray());
        Assert.True(Cholesky.Factor(factor, n));
        Cholesky.Solve(factor, n, solved);
        AssertClose(symmetric.Solve(b), solved);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(2, 3)]
    [InlineData(3, 3)]
    [InlineData(7, 2)]
    [InlineData(8, 0)]
    [InlineData(13, 6)]
    [InlineData(22, 1)]
    public void AChainGivesTheDenseSolution(int size, int border)
    {
        const int Nodes = 6;
        var random = new RandomStream(size);
        var chain = new ChainSolver(Nodes, size, border);
        double[] given = [.. Enumerable.Range(0, size + border).Select(_ => random.Normal())];
        List<double[]> rows = [];
        List<double> residuals = [];
        chain.Begin();
        for (int node = Nodes - 1; node > 0; node--)
        {
            for (int k = 0; k < size + 2; k++)
            {
                // Every other row is sparse.
                double[] row = new double[Nodes * size];
                double residual = chain.Row.Numbers()[chain.Residual] = random.Normal();
                for (int i = 0; i < 2 * size; i++)
                    row[((node - 1) * size) + i] = chain.Row.Numbers()[chain.Slot(node - 1 + (i / size)) + (i % size)] =
                        k % 2 == 0 || i % size == k % size || random.Next(size) == 0 ? random.Normal() : 0;
                for (int i = 0; i < border; i++)
                    residual += given[size + i] * (chain.Row.Numbers()[chain.Border + i] = random.Normal());
                chain.AddRow();
                rows.Add(row[size..]);
                residuals.Add(residual + row.Take(size).Zip(given, (a, b) => a * b).Sum());
            }
            Assert.True(chain.Eliminate(node, new double[size]));
        }
        double[] steps = [.. given[..size], .. new double[(Nodes - 1) * size]];
        chain.BackSubstitute(given.AsSpan(size), steps);
        AssertClose(
            Matrix<double>.Build.DenseOfRowArrays(rows).QR().Solve(-Vector<double>.Build.DenseOfEnumerable(residuals)),
            steps[size..]
        );
    }

    [Theory]
    [InlineData(2, 5)]
    [InlineData(4, 24)]
    [InlineData(7, 61)]
    public void PendingSquaresAreThoseOfAPlainLoop(int width, int count)
    {
        var random = new RandomStream(width);
        (Vector256<double>[] matrix, int n) = (new Vector256<double>[width * width * SimdRow.Lanes], width * SimdRow.Lanes);
        double[,] expected = new double[n, n];
        var squares = new PendingSquares();
        squares.Begin(matrix, width);
        for (int k = 0; k < count; k++)
        {
            (Vector256<double>[] row, double weight) = (new Vector256<double>[1 + random.Next(width)], random.Normal());
            Span<double> numbers = row.Numbers();
            for (int i = 0; i < numbers.Length; i++)
            {
                numbers[i] = random.Normal();
                for (int j = 0; j <= i; j++)
                    expected[i, j] += weight * numbers[i] * numbers[j];
            }
            squares.Add(weight, row);
        }
        squares.Flush();
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
                Assert.Equal(expected[i, j], matrix.Numbers()[(i * n) + j], 1e-12);
        }
    }

    [Fact]
    public void ADotProductIsThePlainSumAtEveryLength()
    {
        var random = new RandomStream(4);
        for (int length = 0; length < 150; length++)
        {
            double[] a = [.. Enumerable.Range(0, length).Select(_ => random.Normal())];
            double[] b = [.. Enumerable.Range(0, length + (length % 11)).Select(_ => random.Normal())];
            Assert.Equal(a.Zip(b, (x, y) => x * y).Sum(), Dense.Dot(a, b), 1e-12);
        }
    }

    [Fact]
    public void BlocksAddUpWhereTheyShareAVariable()
    {
        var equations = new NormalEquations(3);
        equations.AddBlock([2, 0], [1, 2], [3, double.NaN, double.NaN, 4, 5, double.NaN], stride: 3);
        equations.AddBlock([0, 1], [10, 20], [30, double.NaN, 40, 50], stride: 2);
        Assert.Equal([12, 20, 1], equations.Gradient);
        Assert.Equal([35, 40, 4, 40, 50, 0, 4, 0, 3], Enumerable.Range(0, 9).Select(k => equations[k / 3, k % 3]));
    }

    [Fact]
    public void ABoundedStepStopsOnItsBoundAndOptimisesTheRest()
    {
        // ½(2a² + 2ab + 2b²) − 4a − 2b is least at (2, 0); with a ≤ 1 it is least at (1, 0.5).
        var equations = new NormalEquations(2);
        equations.AddBlock([0, 1], [-4, -2], [2, 1, 1, 2], stride: 2);
        var step = new BoundedStep(equations, [-9, -9], [1, 9]);
        Assert.Equal(3.25, step.Solve(0), 10);
        Assert.Equal(1, step.Step[0]);
        Assert.Equal(0.5, step.Step[1], 10);
    }

    private static void AssertClose(Vector<double> expected, double[] actual) =>
        Assert.InRange((expected - Vector<double>.Build.Dense(actual)).L2Norm(), 0, 1e-9 * expected.L2Norm());
}
