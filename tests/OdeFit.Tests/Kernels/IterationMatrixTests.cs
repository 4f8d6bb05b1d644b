using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using OdeFit.Numerics;

namespace OdeFit.Tests.Kernels;

public sealed class IterationMatrixTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 24)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void EverySolverAgreesWithMathNet(int seed)
    {
        var random = new RandomStream(seed);
        Jacobian jacobian = Draw(random, seed);
        foreach (IterationMatrix matrix in jacobian.Solvers())
        {
            foreach (double c in (double[])[1e-3, 0.7, 50])
                AssertSolves(matrix, jacobian, c, random);
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void TheUnitsOfTheStatesDoNotMatter(int seed)
    {
        var random = new RandomStream(seed);
        Jacobian plain = Draw(random, seed);
        double[] units = [.. Enumerable.Range(0, plain.Size).Select(_ => Math.Pow(10, random.Next(41) - 20))];
        Jacobian scaled = plain.With((i, j, value) => units[i] * value / units[j]);
        double[] b = Normals(random, plain.Size);
        Vector<double> expected = plain.Shifted(0.7).Solve(Vector<double>.Build.Dense(b));
        foreach (FixedOrderMatrix matrix in scaled.Solvers().OfType<FixedOrderMatrix>())
        {
            double[] x = [.. b.Zip(units, (value, unit) => value * unit)];
            Assert.True(matrix.Factor(0.7, scaled.Values));
            Assert.False(matrix.HasPivoted);
            matrix.Solve(x);
            AssertClose(expected, [.. x.Zip(units, (value, unit) => value / unit)]);
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void PivotsThatTurnBadAreChosenAfreshAndLeaveNoTrace(int seed)
    {
        // At c = 1 the diagonal vanishes, or nearly, and pairs of neighbours keep the matrix regular.
        var random = new RandomStream(seed);
        Jacobian jacobian = Jacobian
            .Of(2 * (5 + seed), (i, j) => i / 2 == j / 2 || random.Next(15) == 0, random)
            .With((i, j, value) => i == j ? 1 + (seed % 2 * 1e-13 * value) : i / 2 == j / 2 ? 5 + Math.Abs(value) : value);
        foreach (FixedOrderMatrix matrix in jacobian.Solvers().OfType<FixedOrderMatrix>())
        {
            double[] before = AssertSolves(matrix, jacobian, 0.01, new RandomStream(seed));
            long fixedWork = matrix.FactorWork;
            AssertSolves(matrix, jacobian, 1, random);
            Assert.True(matrix.HasPivoted);
            Assert.True(matrix.FactorWork > fixedWork);
            Assert.Equal(before, AssertSolves(matrix, jacobian, 0.01, new RandomStream(seed)));
            Assert.False(matrix.HasPivoted);
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ASingularOrUndefinedMatrixIsRefusedAndTheNextIsSolved(int seed)
    {
        var random = new RandomStream(seed);
        int size = 4 + seed, bad = random.Next(size);
        Jacobian good = Jacobian.Of(size, (i, j) => Math.Abs(i - j) <= 1 || random.Next(12) == 0, random);
        Jacobian[] refused =
        [
            good.With((i, j, value) => i != bad ? value : i == j ? 1 : 0),
            good.With((i, j, value) => j != bad ? value : i == j ? 1 : 0),
            good.With((i, j, value) => i > 1 ? value : j > 1 ? 0 : i == j ? -1 : -2),
            good.With((i, j, value) => i == bad && j == bad ? double.NaN : value),
        ];
        foreach (IterationMatrix matrix in good.Solvers().OfType<FixedOrderMatrix>())
        {
            Assert.All(refused, each => Assert.False(matrix.Factor(1, each.Values)));
            AssertSolves(matrix, good, 0.3, random);
        }
    }

    [Fact]
    public void ThePatternChoosesTheSolver()
    {
        Assert.IsType<DenseIterationMatrix>(Chosen(8, (i, j) => Math.Abs(i - j) <= 1));
        Assert.IsType<DenseIterationMatrix>(Chosen(60, (_, _) => true));
        Assert.IsType<BandIterationMatrix>(Chosen(60, (i, j) => i - j is >= -1 and <= 3));
        Assert.IsType<SparseIterationMatrix>(Chosen(60, (i, j) => (i - j + 60) % 60 is 0 or 1 or 59));
    }

    [Fact]
    public void TheOrderAvoidsFill()
    {
        // A hub that went first would fill the whole matrix, and a grid by rows fills its band.
        Assert.Equal(2 * 199, Chosen(200, (i, j) => i == 0 || j == 0 || i == j).NonzeroCount);
        IterationMatrix grid = Chosen(900, (i, j) => Math.Abs((i / 30) - (j / 30)) + Math.Abs((i % 30) - (j % 30)) <= 1);
        Assert.InRange(grid.NonzeroCount, 4 * 870, 900 * 60 / 2);
    }

    private static IterationMatrix Chosen(int size, Func<int, int, bool> has) =>
        new EliminationPlan(Jacobian.Of(size, has, new RandomStream(1)).Pattern).NewMatrix();

    /// <summary>A band or a scatter, in which diagonal entries and whole rows may be missing.</summary>
    private static Jacobian Draw(RandomStream random, int seed)
    {
        (int size, int lower, int upper) = (1 + random.Next(3 * seed), random.Next(5), random.Next(5));
        return Jacobian.Of(size,
            (i, j) => seed % 2 == 0 ? i - j <= lower && j - i <= upper && random.Next(8) > 0 : random.Next(size) < 3, random);
    }

    private static double[] Normals(RandomStream random, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => random.Normal())];

    /// <summary>Solves many columns together, and the first alone, which it returns.</summary>
    private static double[] AssertSolves(IterationMatrix matrix, Jacobian jacobian, double c, RandomStream random)
    {
        (int size, int width) = (jacobian.Size, 1 + random.Next(6));
        Matrix<double> a = jacobian.Shifted(c),
            b = Matrix<double>.Build.DenseOfRowMajor(size, 4 * width, Normals(random, size * 4 * width)),
            expected = a.Solve(b);
        var columns = new Vector256<double>[size * width];
        b.ToRowMajorArray().CopyTo(columns.Numbers());
        double[] x = b.Column(0).ToArray();

        Assert.True(matrix.Factor(c, jacobian.Values));
        matrix.Solve(x);
        matrix.Solve(columns, width);

        AssertClose(expected.Column(0), x);
        AssertClose(Vector<double>.Build.Dense(expected.ToRowMajorArray()), columns.Numbers().ToArray());
        for (int i = 0; i < size; i++)
        {
            double product = 0;
            for (int j = 0; j < size; j++)
                product += a[i, j] * x[j];
            Assert.Equal(b[i, 0], product, 1e-9 * (1 + c) * x.Max(Math.Abs));
        }
        return x;
    }

    private static void AssertClose(Vector<double> expected, double[] actual) =>
        Assert.InRange((expected - Vector<double>.Build.Dense(actual)).L2Norm(), 0, 1e-8 * expected.L2Norm());

    private sealed record Jacobian(SparsePattern Pattern, (int Row, int Column)[] Places, double[] Values)
    {
        public int Size => Pattern.Size;

        public static Jacobian Of(int size, Func<int, int, bool> has, RandomStream random)
        {
            List<(int Row, int Column)> places = [];
            int[] starts = new int[size + 1];
            for (int i = 0; i < size; i++)
            {
                places.AddRange(Enumerable.Range(0, size).Where(j => has(i, j)).Select(j => (i, j)));
                starts[i + 1] = places.Count;
            }
            var pattern = new SparsePattern(starts, [.. places.Select((place, k) => new SparsePattern.Entry(place.Column, k))]);
            return new Jacobian(pattern, [.. places], Normals(random, places.Count));
        }

        public Jacobian With(Func<int, int, double, double> change) =>
            this with { Values = [.. Places.Zip(Values, (place, value) => change(place.Row, place.Column, value))] };

        public Matrix<double> Shifted(double c)
        {
            Matrix<double> matrix = Matrix<double>.Build.DenseIdentity(Size);
            foreach (((int row, int column), double value) in Places.Zip(Values))
                matrix[row, column] -= c * value;
            return matrix;
        }

        public IterationMatrix[] Solvers() =>
        [
            new DenseIterationMatrix(Pattern),
            new BandIterationMatrix(Pattern),
            new SparseIterationMatrix(Pattern, SparseElimination.OnDiagonal(Pattern, MarkowitzOrder.Of(Pattern))),
        ];
    }
}
