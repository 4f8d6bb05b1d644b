using OdeFit.Likelihood;
using OdeFit.Methods;
using OdeFit.Methods.Multistart;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>What a search reports when it is stopped. Time runs out by hand here, so that nothing depends on the clock.</summary>
public sealed class StoppingTests
{
    private const string Logistic = "x' = r*x*(1 - x/K)";

    private static readonly Dataset Growth =
        Simulate(Logistic, "r=0.8, K=50, x=2", Grid(0, 10, 15), new() { NoiseStandardDeviation = 0.5 }).ToDataset();

    [Theory]
    [InlineData(null)]
    [InlineData(1)]
    [InlineData(5)]
    public void ASearchThatWasStoppedHasNotFailed(int? starts)
    {
        var options = new FitOptions { Method = new AutoMethod { Starts = starts }, TimeLimit = TimeSpan.FromHours(1) };
        Problem problem = Estimator.Bind(Model.Parse(Logistic), Growth, options);
        using var late = new FitContext(options, null, CancellationToken.None);
        late.Dispose();
        Assert.Equal(FitStatus.TimeLimit, MethodRunner.Solve(problem, late).Status);
        using var cancelled = new FitContext(options, null, new CancellationToken(canceled: true));
        Assert.Equal(FitStatus.Cancelled, MethodRunner.Solve(problem, cancelled).Status);
    }

    [Fact]
    public void TheThirdStartToReachTheBestConfirmsItBeforeTheSearchWouldEnd()
    {
        Problem problem = Estimator.Bind(Model.Parse(Logistic), Growth, new());
        (var strategies, var workspace) = (new Strategies(problem, new()), new Workspace(problem, 1, CancellationToken.None));
        var state = new MultistartState(problem, strategies);
        StartResult start = strategies.Run(0, Strategy.Collocation, null, workspace);
        for (int count = 1; count <= 3; count++)
        {
            state.Add(start, workspace);
            Assert.Equal((count == 3, false), (state.IsConfirmed, state.IsSettled));
        }
    }

    [Fact]
    public void AFitThatWasCutShortDoesNotBlameTheModel()
    {
        Dataset data =
            Simulate(Logistic, "r=0.8, K=50, x=2", Grid(0, 10, 200), new() { NoiseStandardDeviation = 0.1 }).ToDataset();
        var options = new FitOptions { Guess = Values("r=0.1, K=20"), Method = new ShootingMethod(), MaxIterations = 1 };
        FitResult fit = Fit(Logistic, data, options);
        Assert.Equal(FitStatus.IterationLimit, fit.Status);
        Assert.DoesNotContain("correlated-residuals", fit.Codes());
        Assert.Contains("correlated-residuals", Fit("x' = r*x", data).Codes());
    }
}
