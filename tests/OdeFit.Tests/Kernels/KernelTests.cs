using OdeFit.Compilation;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Symbolic;
using static OdeFit.Tests.Kernels.RandomExpressions;

namespace OdeFit.Tests.Kernels;

public sealed class KernelTests
{
    [Theory]
    [InlineData(SeriesKernel.Interpreted)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(8)]
    public void SeriesAgreeWithThePlainEvaluatorAtEveryLength(int lanes)
    {
        var random = new RandomStream(lanes);
        Expr[] outputs = [.. Enumerable.Range(0, 90).Select(i => Make(random, i % 4))];
        var kernel = new SeriesKernel(outputs, Layout, lanes);
        kernel.Compile();
        foreach (int length in Enumerable.Range(1, 26).Append(64).Append(139))
        {
            (var series, var results, double[] parameters) = (
                new SeriesBlock(States, length),
                new SeriesBlock(outputs.Length, length),
                Point(random, Parameters)
            );
            for (int state = 0; state < States; state++)
                Point(random, length).CopyTo(series[state]);
            kernel.Evaluate(series, parameters, results);
            for (int row = 0; row < outputs.Length; row++)
            {
                for (int i = 0; i < length; i++)
                    Fits.Near(
                        Plain(outputs[row], [series[0][i], series[1][i], series[2][i]], parameters),
                        results[row][i],
                        1e-12,
                        1e-13
                    );
                Assert.False(results.Whole(row)[length..].ContainsAnyExcept(0.0));
            }
        }
    }

    [Fact]
    public void APointGivesTheSameBitsInterpretedAndCompiledInPieces()
    {
        var random = new RandomStream(5);
        Expr[] outputs = [.. Enumerable.Range(0, 300).Select(i => Make(random, i % 5))];
        Assert.True(Tape.Of(outputs, Layout).Pieces(int.MaxValue).Count() > 2);
        (PointKernel interpreted, PointKernel compiled) = (new(outputs, Layout), new(outputs, Layout));
        compiled.Compile();
        for (int trial = 0; trial < 20; trial++)
        {
            (double[] x, double[] p, double[] first, double[] second) = (
                Point(random, States),
                Point(random, Parameters),
                new double[300],
                new double[300]
            );
            interpreted.Evaluate(x, p, first);
            compiled.Evaluate(x, p, second);
            Assert.Equal(outputs.Select(output => Plain(output, x, p)), first);
            Assert.Equal(first, second);
        }
    }

    [Fact]
    public void BatchesGiveTheBitsOfThePlainEvaluator()
    {
        var random = new RandomStream(6);
        Expr[] outputs = [.. Enumerable.Range(0, 400).Select(i => Make(random, i % 6))];
        var batches = new BatchInterpreter(Tape.Of(outputs, Layout));
        for (int trial = 0; trial < 10; trial++)
        {
            (double[] x, double[] p, double[] results) = (Point(random, States), Point(random, Parameters), new double[400]);
            batches.Run(x, p, results);
            Assert.Equal(outputs.Select(output => Plain(output, x, p)), results);
        }
    }

    [Fact]
    public void AKernelKeepsItsBitsWhileItCompilesItself()
    {
        var random = new RandomStream(7);
        Expr[] outputs = [.. Enumerable.Range(0, 300).Select(i => Make(random, i % 5))];
        (double[] x, double[] p) = (Point(random, States), Point(random, Parameters));
        var kernel = new PointKernel(outputs, Layout);
        double[] expected = [.. outputs.Select(output => Plain(output, x, p))];
        Parallel.For(0, 4, _ =>
        {
            double[] results = new double[outputs.Length];
            for (int call = 0; call < 8000; call++)
            {
                kernel.Evaluate(x, p, results);
                Assert.True(results.AsSpan().SequenceEqual(expected));
            }
        });
    }

    [Fact]
    public void ALongSumThatAllOutputsShareIsNotRepeatedInEveryPiece()
    {
        Expr[] states = [.. Enumerable.Range(0, 500).Select(i => Expr.Of(new Variable(VariableKind.State, i)))];
        Expr total = states.Aggregate((sum, each) => sum + each);
        Assert.Null(TapeCompiler.CompilablePieces(Tape.Of([.. states.Select(each => each * total)], Layout)));
        Assert.NotNull(TapeCompiler.CompilablePieces(Tape.Of([.. states.Select(each => each * states[0]), total], Layout)));
    }

    [Fact]
    public void AFactoredEntryIsItsFactorTimesItsSeries()
    {
        var random = new RandomStream(9);
        Partial[] partials = Derivatives.Jacobian(
            [.. Enumerable.Range(0, 300).Select(i => Make(random, i % 4))], variable => variable.Kind == VariableKind.State);
        var jacobian = new FactoredJacobian(partials, States);
        (double[] x, double[] p) = (Point(random, States), Point(random, Parameters));
        double[] series = [1, .. x, .. jacobian.Stored.Select(stored => Plain(stored, x, p))];
        for (int k = 0; k < partials.Length; k++)
        {
            double product = Plain(jacobian.Factors[k], [], p) * series[jacobian.Entries[k].Series + 1];
            Fits.Near(Plain(partials[k].Value, x, p), product, 1e-12, 1e-13);
        }
    }

    [Fact]
    public void AMassActionJacobianStoresNoSeries()
    {
        Model model = Model.Parse("A' = -k*A*B + r*C\nB' = -k*A*B + r*C\nC' = k*A*B - C/tau");
        Assert.Empty(CompiledSystem.Of(model.System).AcrossTime(1).Jacobian.Stored);
    }

    [Fact]
    public void EqualSubexpressionsAreComputedOnce()
    {
        Expr first = Expr.Make(Op.Exp, Expr.State(0) * Expr.State(1)),
            second = Expr.Make(Op.Exp, Expr.State(1) * Expr.State(0));
        Assert.Single(Tape.Of([first, second + 1], Layout).Code, step => step.Op == Op.Exp);
    }

    [Fact]
    public void CompiledCodeRefusesArgumentsThatAreTooShort()
    {
        var kernel = new PointKernel([Expr.State(2)], Layout);
        kernel.Compile();
        Assert.Throws<IndexOutOfRangeException>(() => kernel.Evaluate([1, 2], [], new double[1]));
    }
}
