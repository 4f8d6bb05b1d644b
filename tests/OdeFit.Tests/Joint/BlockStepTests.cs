using MathNet.Numerics.LinearAlgebra;
using OdeFit.Numerics;

namespace OdeFit.Tests.Joint;

public sealed class BlockStepTests
{
    public static TheoryData<int, bool, double> Cases =>
        new MatrixTheoryData<int, bool, double>([1, 2, 3, 4], [false, true], [0, 6]);

    [Fact]
    public void SmallGroupsJoinTheirExperimentsAndLargeOnesAreShared()
    {
        // Variable 0 is in every term, 1 and 2 in half of them, 3 to 32 in two each, and the last is in none.
        int[][] terms = [.. Enumerable.Range(0, 60).Select(e => (int[])[0, 1 + (e % 2), 3 + (e / 2), 33 + e])];
        BlockPattern pattern = BlockPattern.Find(94, terms)!;
        Assert.Equal([0, 1, 2], pattern.Shared);
        Assert.Equal([3, 33, 34], pattern.Blocks[0].Own);
        Assert.Equal((31, 0), (pattern.Blocks.Length, pattern.Blocks[^1].Links.Length));
        Assert.Null(BlockPattern.Find(94, terms[..8]));
        Assert.Null(BlockPattern.Find(40, [.. terms.Select(_ => Enumerable.Range(0, 40).ToArray())]));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void BlocksHoldWhatADenseMatrixDoes(int seed, bool isSingular, double decades)
    {
        (NormalEquations blocks, NormalEquations dense, double[] units) = Draw(seed, isSingular, decades);
        blocks.Rescale(units);
        dense.Rescale(units);
        Assert.Equal(dense.Gradient, blocks.Gradient);
        Assert.Equal(Dense.Of(dense.Size, (i, j) => dense[i, j]), Dense.Of(dense.Size, (i, j) => blocks[i, j]));
        double[] vector = dense.Gradient;
        Assert.All(Enumerable.Range(0, dense.Size), i => Fits.Near(dense.RowTimes(i, vector), blocks.RowTimes(i, vector), 1e-9));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void AFreeStepSolvesTheDampedEquations(int seed, bool isSingular, double decades)
    {
        (NormalEquations blocks, NormalEquations dense, double[] units) = Draw(seed, isSingular, decades);
        (int n, double damping) = (dense.Size, 1e-2);
        var step = new BoundedStep(blocks, [.. units.Select(_ => double.MinValue)], [.. units.Select(_ => double.MaxValue)]);
        double gain = step.Solve(damping);
        Matrix<double> matrix = Matrix<double>.Build.Dense(n, n, (i, j) => dense[i, j] + (i == j ? damping : 0));
        double[] expected = matrix.Cholesky().Solve(-Vector<double>.Build.Dense(dense.Gradient)).ToArray();
        Fits.Near(-Model(dense, expected, 0), gain, 1e-7);
        Assert.All(Enumerable.Range(0, n), i => Fits.Near(expected[i], step.Step[i], 1e-4, 1e-4 * units[i]));
    }

    /// <summary>The problem is convex, so the conditions of Karush, Kuhn and Tucker prove the minimum.</summary>
    [Theory]
    [MemberData(nameof(Cases))]
    public void ABoundedStepIsTheMinimumWithinItsBounds(int seed, bool isSingular, double decades)
    {
        (NormalEquations blocks, NormalEquations dense, double[] units) = Draw(seed, isSingular, decades);
        (var random, double damping) = (new RandomStream(seed, 1), 1e-2);
        double Room(double unit) => random.Next(4) == 0 ? 0 : unit * Math.Exp(random.Uniform(-4, 1));
        (double[] lower, double[] upper) = ([.. units.Select(unit => -Room(unit))], [.. units.Select(Room)]);
        (BoundedStep solver, BoundedStep plain) = (new(blocks, lower, upper), new(dense, lower, upper));
        (double gain, double[] step) = (solver.Solve(damping), solver.Step);
        Fits.Near(-Model(dense, step, 0), gain, 1e-9);
        for (int i = 0; i < step.Length; i++)
        {
            double slope = (dense.Gradient[i] + dense.RowTimes(i, step) + (damping * step[i])) * units[i];
            Assert.InRange(step[i], lower[i], upper[i]);
            Assert.True(Math.Abs(slope) < 1e-6 || step[i] == (slope > 0 ? lower[i] : upper[i]), $"{i} slopes by {slope}");
        }
        Assert.Contains(Enumerable.Range(0, step.Length), i => step[i] != 0 && step[i] == upper[i]);
        plain.Solve(damping);
        Assert.True(Model(dense, step, damping) <= Model(dense, plain.Step, damping) + 1e-9);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(40)]
    public void IndefiniteCurvatureGivesNoStep(int variable)
    {
        (NormalEquations blocks, _, double[] units) = Draw(1, false, 0);
        blocks.SetDiagonal(variable, -1);
        Assert.True(double.IsNaN(new BoundedStep(blocks, [.. units.Select(_ => -9.0)], [.. units.Select(_ => 9.0)]).Solve(0.1)));
    }

    private static double Model(NormalEquations dense, double[] step, double damping) =>
        step.Select((s, i) => s * (dense.Gradient[i] + ((dense.RowTimes(i, step) + (damping * s)) / 2))).Sum();

    /// <summary>Least squares with shared variables, large and small groups, and up to three own ones in each term.</summary>
    private static (NormalEquations Blocks, NormalEquations Dense, double[] Units) Draw(int seed, bool isSingular, double decades)
    {
        (var random, int size) = (new RandomStream(seed), 19);
        int[][] terms = new int[30][];
        for (int e = 0; e < terms.Length; e++)
        {
            int own = random.Next(4);
            terms[e] = [.. Enumerable.Range(size, own), 0, 1, 2 + (e % 2), 4 + (e / 2)];
            size += own;
        }
        double[] units = [.. Enumerable.Range(0, size).Select(_ => Math.Pow(10, decades * random.Uniform(-0.5, 0.5)))];
        (NormalEquations blocks, NormalEquations dense) = (new(size, BlockPattern.Find(size, terms)), new(size));
        Assert.NotNull(blocks.Pattern);
        foreach (int[] term in terms)
        {
            for (int count = isSingular ? 1 : 8; count > 0; count--)
            {
                (double[] row, double residual) = (Array.ConvertAll(term, i => random.Normal() / units[i]), random.Normal());
                (double[] gradient, double[] curvature) =
                    (Array.ConvertAll(row, x => x * residual), Dense.Of(row.Length, (a, b) => row[a] * row[b]));
                blocks.AddBlock(term, gradient, curvature, row.Length);
                dense.AddBlock(term, gradient, curvature, row.Length);
            }
        }
        return (blocks, dense, units);
    }
}
