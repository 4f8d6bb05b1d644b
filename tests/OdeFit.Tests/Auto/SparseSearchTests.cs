using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>Large models with hidden states, measured at few times.</summary>
public sealed class SparseSearchTests
{
    // The exact series p has a poor optimum at a = 1 and its best at 5. The series q is all noise, and says 1.
    private const string TwoWells = """
        c[i]' = 4*(c[i-1] - c[i]) for i in 1..16
        c[i](0) = 1 for i in 1..16
        c[0] = 2
        observe p = c[16]*(1 + 0.001*(a - 5)^2*((a - 1)^2 + 0.3))
        observe q = a*c[16]
        noise p ~ normal(0.0001)
        noise q ~ normal(100)
        param a in [0.1, 20]
        """;

    private static readonly Dataset Data = Filling(rows: 10);

    [Fact]
    public void AnOptimumThatLeastSquaresLeadsAwayFromIsFound()
    {
        Near(1.1, Fit(TwoWells, Data, new() { Guess = Values("a=5"), Method = new ShootingMethod() }).Parameters["a"].Value, 0.1);
        Near(5, Fit(TwoWells, Data).Parameters["a"].Value, 0.03);
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(26, true)]
    [InlineData(27, false)]
    [InlineData(57, false)]
    [InlineData(58, true)]
    [InlineData(26, true, 120)]
    [InlineData(27, false, 120)]
    [InlineData(58, true, 120)]
    public void ABestFitThatFewStartsReachIsNotTakenForSure(int misses, bool warns, int rows = 10)
    {
        (MultistartState state, Workspace workspace) = Searched(hits: 3, misses, rows);
        Assert.Equal(
            warns, state.Conclude(null, workspace).Warnings.Any(warning => warning.Code == "optimum-not-repeated"));
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(1, false)]
    [InlineData(27, true)]
    public void WhereOtherOptimaTurnUpAFewStartsConfirmNothing(int misses, bool isConfirmed) =>
        Assert.Equal(isConfirmed, Searched(hits: 3, misses).State.IsConfirmed);

    [Theory]
    [InlineData(8, 10, false)]
    [InlineData(16, 10, true)]
    [InlineData(16, 100, false)]
    public void SmallModelsAndLongRecordsAreSearchedAsUsual(int states, int rows, bool isSparse)
    {
        Dataset data = Dataset.FromColumns(Grid(1, 10, rows), ("p", Grid(1, 2, rows)), ("q", Grid(1, 2, rows)));
        Problem problem = Estimator.Bind(Model.Parse(TwoWells.Replace("16", $"{states}", StringComparison.Ordinal)), data, new());
        Assert.Equal(isSparse, new Strategies(problem, new()).IsSparse);
    }

    [Fact]
    public void OnlyTheWinnersPolishIsFinished()
    {
        Problem problem = Estimator.Bind(Model.Parse(TwoWells), Data, new());
        (var strategies, var workspace) = (new Strategies(problem, new()), new Workspace(problem, 1, CancellationToken.None));
        var optima = new LocalOptima(problem, strategies) { PauseAfter = 0 };
        Optimum rough = strategies.Run(1, Strategy.Shooting, null, workspace).Optimum;
        optima.Polish(rough with { Iterate = rough.Iterate with { Point = [6] } }, workspace);
        Assert.Equal(Termination.Interrupted, optima.Winner!.Optimum.Termination);
        Assert.False(optima.Finish(new Workspace(problem, 1, new CancellationToken(canceled: true))));
        Assert.True(optima.Finish(workspace));
        Assert.Equal(Termination.Optimal, Assert.Single(optima.Polished).Optimum.Termination);
        Near(5, optima.Winner.Optimum.Point[0], 0.01);
    }

    private static Dataset Filling(int rows)
    {
        double[] times = Grid(1, 10, rows),
            filled = [.. times.Select(t => 1 + MathNet.Numerics.Distributions.Gamma.CDF(16, 4, t))];
        return Dataset.FromColumns(times, ("p", filled), ("q", filled));
    }

    private static (MultistartState State, Workspace Workspace) Searched(int hits, int misses, int rows = 10)
    {
        Problem problem = Estimator.Bind(Model.Parse(TwoWells), Filling(rows), new());
        (var strategies, var workspace) = (new Strategies(problem, new()), new Workspace(problem, 1, CancellationToken.None));
        StartResult miss = strategies.Run(1, Strategy.Shooting, null, workspace);
        StartResult hit = miss with
        {
            Optimum = strategies.FitterFor(workspace).Maximize(miss.Optimum.Iterate with { Point = [5.1] }, 0),
        };
        var state = new MultistartState(problem, strategies);
        foreach (StartResult start in Enumerable.Repeat(hit, hits).Concat(Enumerable.Repeat(miss, misses)))
            state.Add(start, workspace);
        return (state, workspace);
    }
}
