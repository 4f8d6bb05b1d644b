using MathNet.Numerics.LinearAlgebra;
using OdeFit.Cli.Examples;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Numerics;
using OdeFit.Optimization.Proximal;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Proximal;

public sealed class BcdProxTests
{
    private static readonly Example Neuron = Example.Named("fitzhugh-nagumo");
    private static readonly FitOptions Published = new() { Method = new BcdProxMethod() };

    [Theory]
    [InlineData(1, false)]
    [InlineData(3, false)]
    [InlineData(3, true)]
    public void IteratesAreThoseOfDenseLeastSquaresOnALinearSystem(int order, bool split)
    {
        const int Count = 13;
        const double Lambda = 0.7;
        var random = new RandomStream(order);
        double[] times = [.. Enumerable.Range(0, Count).Select(i => (i + random.Uniform(0, 0.5)) / 4)];
        Vector<double> x = Vector<double>.Build.Dense(Count, i => (3 * Math.Exp(-times[i])) + (0.2 * random.Normal()));
        FitResult fit = Fit(
            "x' = k*x",
            Dataset.FromColumns(times, ("x", x.ToArray())),
            new FitOptions
            {
                Method = new BcdProxMethod
                {
                    Order = order,
                    Lambda = Lambda,
                    Split = split,
                    Tolerance = 0,
                },
                MaxIterations = 6,
            }
        );

        var scheme = new AdamsBashforth(times, order);
        Matrix<double> rise = Matrix<double>.Build.Dense(Count - 1, Count, (i, j) => j == i + 1 ? 1
            : j == i ? -1
            : 0);
        Matrix<double> weights = Matrix<double>.Build.Dense(Count - 1, Count, (i, j) =>
            j <= i && i - j < order ? scheme.Weight(i, i - j) : 0
        );
        double k = 0;
        for (int iteration = 0; iteration < 6; iteration++)
        {
            k = (weights * x).DotProduct(rise * x) / (weights * x).DotProduct(weights * x);
            foreach ((int from, int length) in split ? new[] { (Count / 2, Count - (Count / 2)), (0, Count / 2) } : [(0, Count)])
            {
                Matrix<double> defects = rise - (k * weights),
                    part = defects.SubMatrix(0, Count - 1, from, length);
                Matrix<double> normal =
                    part.TransposeThisAndMultiply(part) + (Lambda * Matrix<double>.Build.DenseIdentity(length));
                x.SetSubVector(
                    from,
                    length,
                    x.SubVector(from, length) - normal.Solve(part.TransposeThisAndMultiply(defects * x))
                );
            }
        }
        Assert.Equal((FitStatus.IterationLimit, 6), (fit.Status, fit.Iterations));
        Near(k, fit.Parameters["k"].Value, 1e-4);
        Near(Math.Pow(((rise - (k * weights)) * x).L2Norm(), 2), fit.Fidelity, 1e-3);
        Assert.All(x.Index(), each => Near(each.Item, fit.Experiments[0].States["x"][each.Index], 0, 1e-4));
        Near(x[0] * (1 + (k * (times[1] - times[0]))), fit.Experiments[0].Predicted["x"][1], 1e-4);
    }

    [Fact]
    public void FidelityNeverRises()
    {
        for (int seed = 0; seed < 30; seed++)
        {
            var random = new RandomStream(seed);
            Example example = Example.Named(((string[])["lotka-volterra", "fitzhugh-nagumo", "rossler"])[seed % 3]);
            FitResult fit = Fit(
                example.ModelText,
                example.Simulate(random.Uniform(0.01, 2), seed).ToDataset(),
                new FitOptions
                {
                    Method = new BcdProxMethod
                    {
                        Order = 1 + (seed % 5),
                        Lambda = Math.Exp(random.Uniform(-3, 3)),
                        Split = seed % 2 == 0,
                    },
                    Guess = Model
                        .Parse(example.ModelText)
                        .Parameters.ToDictionary(name => name, name => example.Truth[name] + (3 * random.Normal())),
                    MaxIterations = 150,
                    TraceEveryIteration = true,
                }
            );
            IReadOnlyList<double> fidelity = fit.Trace!["objective"];
            Assert.Equal(Enumerable.Range(1, fit.Iterations).Select(i => (double)i), fit.Trace.Times);
            Assert.All(fidelity.Zip(fidelity.Skip(1)), pair => Assert.True(pair.Second <= pair.First));
        }
    }

    [Fact]
    public void ItSettlesNearTheTruthWithNoGuess()
    {
        FitResult fit = Fit(Neuron.ModelText, Neuron.Simulate(0.1).ToDataset(), Published);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(fit.Parameters, each => Near(Neuron.Truth[each.Key], each.Value.Value, 0.05, 0.06));
        Assert.Empty(fit.Warnings);
        Assert.Null(fit.LogLikelihood);
    }

    [Fact]
    public void AnIterationAllocatesNothing()
    {
        Problem problem = Estimator.Bind(Model.Parse(Neuron.ModelText), Neuron.Simulate(0.5).ToDataset(), Published);
        Experiment experiment = problem.Experiments[0];
        FidelityRecord[] records =
        [
            new(experiment, problem.Compiled.AcrossTime(), experiment.Times, CompleteData.Require(problem, "")[0], 3),
        ];
        var solver = new BcdProxSolver(
            records,
            new ParameterStep(problem, records, new StartSampler(problem).First().Point),
            1,
            isSplit: false
        );
        Func<BcdProxSolver, bool> stretch = each => each.Iterations % 500 != 0;
        solver.Run(0, stretch);
        long before = GC.GetAllocatedBytesForCurrentThread();
        solver.Run(0, stretch);
        Assert.Equal((0, 1000), (GC.GetAllocatedBytesForCurrentThread() - before, solver.Iterations));
    }

    [Fact]
    public void ExperimentsShareParametersAndBoundsAndFixedValuesHold()
    {
        const string Text = "x' = g - k*x\nparam g per experiment";
        Dataset Run(string values) => Simulate(Text, values, Grid(0, 3, 301)).ToDataset();
        Dataset data = Dataset.FromExperiments(("low", Run("k=2, g=1, x=4")), ("high", Run("k=2, g=9, x=0")));
        FitResult free = Fit(Text, data, Published);
        Near(2, free.Parameters["k"].Value, 2e-3);
        Near(9, free.Experiments[1].Parameters["g"].Value, 2e-3);

        FitResult held = Fit(
            Text + "\nparam k < 1.5",
            data,
            Published with
            {
                Fixed = Values("g@low=0.5, x@high=0.25"),
                MaxIterations = 50,
            }
        );
        Assert.Equal((1.5, 0.5), (held.Parameters["k"].Value, held.Experiments[0].Parameters["g"].Value));
        Assert.Equal(0.25, held.Experiments[1].States["x"][0]);
        Assert.Contains("at-bound", held.Codes());
    }

    [Fact]
    public void ItWarnsWhereItIsKnownToMislead()
    {
        using var scratch = new Scratch();
        Assert.Contains(
            "coarse-grid",
            Odefit.Run(["fit", .. scratch.WriteExample("lynx-hare"), "--method", "bcd-prox", "--json"]).Out,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "lambda-zero",
            Fit(Neuron.ModelText, Neuron.Simulate(0.5).ToDataset(), new FitOptions { Method = new BcdProxMethod { Lambda = 0 } })
                .Codes()
        );
    }

    [Theory]
    [InlineData("x' = y\ny' = -k*x", "t,x\n0,1\n1,2", "'y' is not measured")]
    [InlineData("x' = k", "t,x\n0,1\n1,\n2,3", "'x' is missing at t = 1")]
    [InlineData("x' = k", "t,x\n0,1\n1,2\n1,3", "replicates at t = 1")]
    [InlineData("x' = k\nat 1: x += 1", "t,x\n0,1\n2,2", "doses or jumps")]
    [InlineData("x' = k\nx(0) = k", "t,x\n0,1\n2,2", "depends on a parameter")]
    [InlineData("x' = k\nprior k ~ normal(0, 1)", "t,x\n0,1\n2,2", "the prior on 'k'")]
    public void DataThatItCannotUseIsRefusedByName(string model, string table, string words)
    {
        string message = Assert.Throws<OdeFitException>(() => Fit(model, Table(table), Published)).Message;
        Assert.Contains(words, message, StringComparison.Ordinal);
        Assert.Contains("AutoMethod", message, StringComparison.Ordinal);
    }
}
