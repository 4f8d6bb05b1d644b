using OdeFit.Cli.Examples;
using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

public sealed class SearchTests
{
    public static TheoryData<string> HardNames => [.. HardProblem.All.Select(problem => problem.Name)];

    [Theory]
    [MemberData(nameof(HardNames))]
    public void WithNoGuessItDoesAsWellAsFromTheTruth(string name)
    {
        HardProblem problem = HardProblem.All.Single(each => each.Name == name);
        Dataset data = problem.Data(seed: 11);
        FitResult fit = Fit(problem.Text, data);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(fit.LogLikelihood!.Value - problem.Reference(data), -0.02, 3);
    }

    [Fact]
    public void UnitsAndTheOriginOfTimeDoNotMatter()
    {
        const string Text = "x' = a*x - b*x*y\ny' = d*x*y - c*y\nobserve seen = y";
        Trajectory run = Simulate(
            Text,
            "a=0.6, b=0.03, c=0.9, d=0.025, x=30, y=5",
            [0, 1, 2.5, 3, 4, 6, 7, 8.5, 10, 11, 12, 14, 15, 17, 18.5, 20],
            new SimulationOptions { NoiseStandardDeviation = 2 }
        );
        FitResult InUnits(double time, double origin, double x, double y) =>
            Fit(
                Text,
                Dataset.FromColumns(
                    [.. run.Times.Select(t => (origin + t) * time)],
                    ("x", [.. run["x"].Select(v => v * x)]),
                    ("seen", [.. run["y"].Select(v => v * y)])
                )
            );

        FitResult plain = InUnits(1, 0, 1, 1);
        for (int seed = 0; seed < 8; seed++)
        {
            var random = new RandomStream(seed);
            double Unit() => Math.Pow(1e6, random.Next(3) - 1);
            (double time, double x, double y) = (Unit(), Unit(), Unit());
            FitResult scaled = InUnits(time, 1900 * (seed % 2), x, y);
            foreach ((string name, double unit) in new[] { ("a", time), ("b", time * y), ("c", time), ("d", time * x) })
            {
                Near(plain.Parameters[name].Value, scaled.Parameters[name].Value * unit, 1e-4);
                Near(plain.Parameters[name].StandardError!.Value, scaled.Parameters[name].StandardError * unit, 1e-3);
            }
            Assert.Equal(plain.Codes(), scaled.Codes());
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(17)]
    public void AnyNumberOfThreadsGivesTheSameBits(int? starts)
    {
        HardProblem problem = HardProblem.All.Single(each => each.Name == "Goodwin");
        FitResult[] fits =
        [
            .. new[] { 1, 2, 5 }.Select(threads =>
                Fit(
                    problem.Text,
                    problem.Data(2),
                    new FitOptions
                    {
                        Threads = threads,
                        Method = new AutoMethod { Starts = starts },
                    }
                )
            ),
        ];
        Assert.All(fits, fit => Assert.Equal(fits[0].Solution.Point, fit.Solution.Point));
        Assert.All(fits, fit => Assert.Equal(fits[0].Solution.Starts, fit.Solution.Starts));
        Assert.Equal(starts ?? fits[0].Starts, fits[0].Starts);
    }

    [Theory]
    [InlineData("lorenz96", 401, 1)]
    [InlineData("lotka-volterra", 10_000, 1.5)]
    public void LongAndChaoticRecordsLandWithinThreeStandardErrors(string name, int samples, double variance)
    {
        Example example = Example.Named(name) with { Samples = samples };
        FitResult fit = Fit(example.ModelText, example.Simulate(variance).ToDataset());
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(fit.Parameters, each =>
            Near(example.Truth[each.Key], each.Value.Value, 0, 3 * each.Value.StandardError!.Value)
        );

        // At the statistical limit the states' squared error is the variance times a χ² with one degree for each unknown.
        Trajectory truth = example.Simulate(0),
            states = fit.Experiments[0].States;
        double error = truth.Names.Sum(state => truth[state].Zip(states[state], (a, b) => (a - b) * (a - b)).Sum());
        Assert.InRange(error / variance, 0, example.Truth.Count + (4 * Math.Sqrt(2 * example.Truth.Count)));
    }

    [Fact]
    public void AChaoticRecordTooLongForOneIntegrationKeepsItsSegmentsAndItsErrors()
    {
        Dataset data = Simulate(
                Lorenz,
                "s=10, r=28, b=2.5, x=-8, y=7, z=27",
                Grid(0, 60, 2000),
                new SimulationOptions { NoiseStandardDeviation = 1 }
            )
            .ToDataset();
        (FitResult fit, FitResult shared) = (
            Fit(Lorenz, data, new FitOptions { Threads = 1 }),
            Fit(Lorenz, data, new FitOptions { Threads = 2 })
        );
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.NotNull(fit.Solution.Optimum!.Iterate.Nodes);
        Assert.Equal(fit.Solution.Point, shared.Solution.Point);
        Assert.All(Values("s=10, r=28, b=2.5"), truth =>
            Near(truth.Value, fit.Parameters[truth.Key].Value, 0, 3.5 * fit.Parameters[truth.Key].StandardError!.Value)
        );
        Assert.InRange(fit.Parameters["r"].StandardError!.Value, 1e-3, 0.1);
    }

    [Fact]
    public void AnInterruptedSearchKeepsItsBestSoFar()
    {
        HardProblem problem = HardProblem.All[0];
        var endless = new FitOptions { Method = new AutoMethod { Starts = 1_000_000 } };
        using var cancellation = new CancellationTokenSource();
        FitResult cancelled = Estimator.Fit(
            problem.Model,
            problem.Data(1),
            endless,
            new Canceller(cancellation),
            cancellation.Token
        );
        Assert.Equal(FitStatus.Cancelled, cancelled.Status);
        Assert.NotNull(cancelled.LogLikelihood);
        Assert.Equal(
            FitStatus.Cancelled,
            Estimator.Fit(problem.Model, problem.Data(1), endless, null, cancellation.Token).Status
        );
        Assert.Equal(
            FitStatus.TimeLimit,
            Fit(problem.Text, problem.Data(1), endless with { TimeLimit = TimeSpan.FromSeconds(0.1) }).Status
        );
    }

    private sealed class Canceller(CancellationTokenSource source) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => source.Cancel();
    }
}
