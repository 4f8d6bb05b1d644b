using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using OdeFit.Integration;
using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Integration;

public sealed class LargeSystemTests
{
    private const int Size = 60;

    private static readonly double[] Times = [0.01, 0.3, 2];

    /// <summary>x' = −(a·L + b)x for a graph's Laplacian L, so ∂x/∂a = −t·L·x and ∂x/∂b = −t·x.</summary>
    [Theory]
    [InlineData(1, 0, typeof(BandIterationMatrix))]
    [InlineData(2, 10, typeof(SparseIterationMatrix))]
    [InlineData(3, 40, typeof(SparseIterationMatrix))]
    [InlineData(4, 1500, typeof(DenseIterationMatrix))]
    public void DiffusionOnAGraphAndItsSensitivitiesFollowTheModes(int seed, int shortcuts, Type solver)
    {
        var random = new RandomStream(seed);
        Matrix<double> laplacian = Matrix<double>.Build.Dense(Size, Size);
        for (int edge = 1; edge < Size + shortcuts; edge++)
        {
            (int i, int j) = edge < Size ? (edge - 1, edge) : (random.Next(Size), random.Next(Size));
            double weight = i == j ? 0 : Math.Pow(10, random.Next(6));
            (laplacian[i, i], laplacian[j, j]) = (laplacian[i, i] + weight, laplacian[j, j] + weight);
            laplacian[i, j] = laplacian[j, i] -= weight;
        }
        Vector<double> start = Vector<double>.Build.Dense(Size, _ => 1 + random.Next(9));
        Model model = Model.Parse(string.Concat(Enumerable.Range(0, Size).Select(i =>
            $"x{i}(0) = {start[i]}\nx{i}' = -a*(0"
            + string.Concat(Enumerable.Range(0, Size).Where(j => laplacian[i, j] != 0)
                .Select(j => $" + ({laplacian[i, j]})*x{j}"))
            + $") - b*x{i}\n")));
        var simulator = new Simulator(CompiledSystem.Of(model.System)) { Tolerance = new(1e-9) };

        List<double[]> run = Run(simulator, [0.7, 0.4]);

        Assert.IsType(solver, simulator.Rhs.System.Elimination.NewMatrix());
        Evd<double> modes = laplacian.Evd(Symmetricity.Symmetric);
        foreach ((double t, double[] augmented) in Times.Zip(run))
        {
            Vector<double> decay = modes.D.Diagonal().Map(rate => Math.Exp(-((0.7 * rate) + 0.4) * t)),
                amounts = modes.EigenVectors.TransposeThisAndMultiply(start).PointwiseMultiply(decay),
                x = modes.EigenVectors * amounts,
                byA = modes.EigenVectors * (modes.D * amounts) * -t;
            for (int i = 0; i < Size; i++)
            {
                Near(x[i], augmented[i], 1e-6);
                Near(byA[i], augmented[Size + (4 * i)], 0, 1e-5);
                Near(-t * x[i], augmented[Size + (4 * i) + 1], 0, 1e-5);
            }
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void AStiffNetworkHasTheSensitivitiesOfItsDifferencesWhateverRanBefore(int seed)
    {
        var random = new RandomStream(seed);
        string[] rates = [.. Enumerable.Range(0, Size).Select(i => $"x{i}(0) = {1 + random.Next(3)}\nx{i}' = 0.1 - 0.1*x{i}")];
        for (int reaction = 0; reaction < Size / 2; reaction++)
        {
            (int i, int j, int k) = (random.Next(Size), random.Next(Size), random.Next(Size));
            string flux = $"1e{random.Next(6)}*(a*x{i}*x{j} - b*x{k})";
            rates[i] += $" - {flux}";
            rates[j] += $" - {flux}";
            rates[k] += $" + {flux}";
        }
        CompiledSystem system = CompiledSystem.Of(Model.Parse(string.Join('\n', rates)).System);
        var simulator = new Simulator(system) { Tolerance = new(1e-10) };

        List<double[]> run = Run(simulator, [0.7, 0.4]);
        (List<double[]> above, List<double[]> below) = (Run(simulator, [0.701, 0.4]), Run(simulator, [0.699, 0.4]));

        Assert.IsType<SparseIterationMatrix>(system.Elimination.NewMatrix());
        Assert.Equal(run, Run(simulator, [0.7, 0.4]));
        for (int i = 0; i < Size; i++)
            Near((above[^1][i] - below[^1][i]) / 0.002, run[^1][Size + (4 * i)], 1e-4, 1e-5);
    }

    [Theory]
    [InlineData("")]
    [InlineData(" + x[1]/n")]
    public void WorkAndMemoryGrowWithTheStatesUpToTheirLimit(string fromAfar)
    {
        (long Work, long Bytes) Cost(int size)
        {
            Model model = Model.Parse(
                $"n = {size}\nx[i]' = 1e5*a*(x[i-1] - 2*x[i] + x[i+1]) - b*x[i]{fromAfar} for i in 1..n\n"
                + "x[i](0) = 0 for i in 1..n\nx[0] = 1\nx[n+1] = 0");
            long before = GC.GetAllocatedBytesForCurrentThread();
            var simulator = new Simulator(CompiledSystem.Of(model.System)) { Tolerance = new(1e-4) };
            Run(simulator, [0.7, 0.4]);
            return (simulator.Rhs.Work, GC.GetAllocatedBytesForCurrentThread() - before);
        }
        ((long Work, long Bytes) small, (long Work, long Bytes) large) = (Cost(200), Cost(Diagnostics.Limits.States));
        Assert.InRange(large.Work, 5 * small.Work, 15 * small.Work);
        Assert.InRange(large.Bytes, small.Bytes, 15 * small.Bytes);
    }

    [Fact]
    public void AFrontThatRisesFromZeroIsNotTakenForARebound()
    {
        Model model = Model.Parse(
            "x[i]' = 4e5*a*(x[i-1] - 2*x[i] + x[i+1]) - b*x[i] for i in 1..600\n"
            + "x[i](0) = 0 for i in 1..600\nx[0] = 1\nx[601] = 0");
        var simulator = new Simulator(CompiledSystem.Of(model.System));
        int runs = 0;
        Assert.True(ReboundWatch.Run(simulator, () => ++runs > 0 && Run(simulator, [0.7, 0.4]).Count == Times.Length));
        Assert.Equal(1, runs);
    }

    [Fact]
    public void NewtonsMethodFailingWithFiniteNumbersLeavesTheRatesUnclamped()
    {
        Model model = Model.Parse("x' = y\ny' = a*((1 - x^2)*y - b*x)\nx(0) = 2\ny(0) = 0");
        var simulator = new Simulator(CompiledSystem.Of(model.System)) { Tolerance = new(1e-3) };
        // Van der Pol's oscillator stays between 1 and 2, and changes sides every 0.81.
        Assert.InRange(Run(simulator, [1e6, 1])[^1][0], 1, 2);
        Assert.Null(simulator.Rhs.NegligibleBelowZero);
    }

    private static List<double[]> Run(Simulator simulator, double[] values)
    {
        var protocol = new Protocol(0, [.. simulator.Rhs.System.System.Parameters.Select(each =>
            each.Name is "a" or "b" ? Binding.To(each.Name[0] - 'a') : Binding.Known(1))]);
        var recorder = new StateRecorder();
        Array.Fill(simulator.Sizes, 1);
        Assert.True(simulator.Run(protocol, values, new Sensitivity(new Columns([0, 1], 2, 2), [1, 1]), Times, recorder));
        Assert.True(simulator.UsedStiffMethod);
        return recorder.States;
    }

    private sealed class StateRecorder : IObserver
    {
        public List<double[]> States { get; } = [];

        public void Started(Vector256<double>[] state) => States.Clear();

        public bool Observe(int index, Vector256<double>[] now, Vector256<double>[] before)
        {
            States.Add(now.Numbers().ToArray());
            return true;
        }
    }
}
