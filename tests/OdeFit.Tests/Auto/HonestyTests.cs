using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>What the default fit says when the answer is not a plain, single optimum.</summary>
public sealed class HonestyTests
{
    private const string Logistic = "x' = r*x*(1 - x/K)";

    [Theory]
    [InlineData(12)]
    [InlineData(300)]
    public void NoiseFreeDataConverges(int count)
    {
        double[] times = Grid(0, 10, count);
        FitResult fit = Fit(
            Logistic,
            Dataset.FromColumns(times, ("x", Array.ConvertAll(times, t => 50 / (1 + (24 * Math.Exp(-0.8 * t))))))
        );
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(0.8, fit.Parameters["r"].Value, 1e-7);
        Assert.Empty(fit.Warnings);
        Assert.InRange(fit.Starts!.Value, 1, 30);
    }

    [Fact]
    public void OfCyclesThatTieTheCalmestIsReported()
    {
        // Sampled once a time unit, w = 1 and w = 2π − 1 pass through the same points.
        const string Text = "x'' = -w^2*x\nparam w > 0";
        Dataset data = Simulate(
                Text,
                "w=1, x=1, x'=0",
                Grid(0, 14, 15),
                new SimulationOptions { Outputs = ["x"], NoiseStandardDeviation = 0.05 }
            )
            .ToDataset();
        FitResult fit = Fit(Text, data, new FitOptions { Guess = Values("w=5.28, x'=0.1") });
        Near(1, fit.Parameters["w"].Value, 0.02);
        Assert.Contains("equivalent-optima", fit.Codes());
    }

    [Theory]
    [InlineData("x' = -p*q*x + c", "p*q = 0.5")]
    [InlineData("x' = -p/q*x + c\nparam p, q > 0", "p/q = 0.5")]
    [InlineData("x' = -(p + q)*x + c", "cannot determine p, q")]
    public void WhatTheDataCannotDetermineIsNamedAndTheRestStaysRight(string text, string words)
    {
        const string Plain = "x' = -k*x + c";
        Dataset data = Simulate(
                Plain,
                "k=0.5, c=2, x=10",
                Grid(0, 8, 30),
                new SimulationOptions { NoiseStandardDeviation = 0.002, Seed = 4 }
            )
            .ToDataset();
        (FitResult fit, Estimate expected) = (Fit(text, data), Fit(Plain, data).Parameters["c"]);
        Assert.Contains(words[..^1], Assert.Single(fit.Warnings).Message, StringComparison.Ordinal);
        Assert.All([fit.Parameters["p"], fit.Parameters["q"]], each =>
            Assert.Equal((false, null), (each.IsIdentifiable, each.StandardError))
        );
        Assert.True(fit.Parameters["c"].IsIdentifiable);
        Near(expected.StandardError!.Value, fit.Parameters["c"].StandardError, 1e-3);
    }

    [Theory]
    [InlineData("param c >= 0")]
    [InlineData("param c > 0")]
    public void AnOptimumOnABoundIsThatOfTheModelWithoutTheTerm(string bound)
    {
        Dataset data = Simulate("x' = -x - 0.2", "x=10", Grid(0, 3, 20), new SimulationOptions { NoiseStandardDeviation = 0.05 })
            .ToDataset();
        (FitResult fit, FitResult without) = (Fit($"x' = c - k*x\n{bound}", data), Fit("x' = -k*x", data));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(0, fit.Parameters["c"].Value, 0, bound.Contains('=', StringComparison.Ordinal) ? 0 : 1e-6);
        Assert.Null(fit.Parameters["c"].StandardError);
        Assert.Contains("at-bound", fit.Codes());
        Near(without.Parameters["k"].StandardError!.Value, fit.Parameters["k"].StandardError, 1e-3);
    }

    [Fact]
    public void APositiveParameterThatStartsNextToZeroComesBack()
    {
        const string Text = "x' = c - x\nx(0) = 10\nparam c > 0";
        Dataset data = Simulate(Text, "c=2", Grid(0, 3, 20), new SimulationOptions { NoiseStandardDeviation = 0.05 }).ToDataset();
        FitResult fit = Fit(
            Text,
            data,
            new FitOptions
            {
                Guess = Values("c=1e-14"),
                Method = new AutoMethod { Starts = 1 },
            }
        );
        Near(2, fit.Parameters["c"].Value, 0.05);
    }

    [Fact]
    public void StandardErrorsAndCorrelationAreThoseOfLinearRegression()
    {
        double[] t = Grid(1, 10, 10),
            y = [1.2, 1.9, 3.4, 3.8, 5.3, 5.9, 7.4, 7.7, 9.2, 10.1];
        FitResult fit = Fit("x' = b\nx(0) = a", Dataset.FromColumns(t, ("x", y)));
        double spread = t.Sum(each => Math.Pow(each - 5.5, 2)),
            slope = t.Zip(y, (a, b) => (a - 5.5) * b).Sum() / spread;
        Near(slope, fit.Parameters["b"].Value, 1e-5);
        Near(Math.Sqrt(fit.Rss!.Value / 8 / spread), fit.Parameters["b"].StandardError, 1e-6);
        Near(-5.5 / Math.Sqrt(t.Average(each => each * each)), fit.Correlation("a", "b"), 1e-6);
    }

    [Fact]
    public void ANoiseScaleThatCollapsesIsCaughtAndExplained()
    {
        FitResult fit = Fit("x' = -k*x\ny' = k*x - m*y", Table("t,x,y\n0,10.2,0.3\n1,6.0,\n2,3.8,\n3,2.1,4.4\n4,1.5,\n5,0.7,"));
        Assert.NotEqual(FitStatus.Converged, fit.Status);
        Assert.Contains(
            "a few values of y",
            Assert.Single(fit.Warnings, warning => warning.Code == "noise-collapsed").Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void AWrongModelShowsInItsResiduals()
    {
        Dataset data = Simulate(Logistic, "r=1, K=20, x=1", Grid(0, 10, 80),
            new SimulationOptions { NoiseStandardDeviation = 0.2 })
            .ToDataset();
        Assert.Contains("correlated-residuals", Fit("x' = c - k*x", data).Codes());
        Assert.Empty(Fit(Logistic, data).Warnings);
    }

    [Fact]
    public void ABestThatNoSecondStartReachedIsWarnedOf()
    {
        Dataset data = Simulate(Logistic, "r=1, K=20, x=1", Grid(0, 10, 15),
            new SimulationOptions { NoiseStandardDeviation = 0.5 })
            .ToDataset();
        FitResult fit = Fit(Logistic, data, new FitOptions { Method = new AutoMethod { Starts = 1 } });
        Assert.Equal((1, 1), (fit.Starts, fit.StartsAtBest));
        Assert.Contains("optimum-not-repeated", fit.Codes());
    }

    [Fact]
    public void IfNothingCanBeIntegratedTheEquationIsNamed()
    {
        FitResult fit = Fit("x' = k*log(x - 5)\nx(0) = 1", Table("t,x\n0,1\n1,2\n2,3"));
        Assert.Equal((FitStatus.Failed, null), (fit.Status, fit.LogLikelihood));
        Assert.Contains(
            "x' = k*log(x - 5) is not a finite number at t = 0, where x = 1, k = ",
            fit.Warnings[0].Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void AFitThatCannotFitInMemoryIsRefusedBeforehand()
    {
        // 600,000 initial values make a normal matrix of terabytes.
        Dataset data = Table(
            "experiment,t,x1\n" + string.Concat(Enumerable.Range(0, 600).Select(row => $"{row / 2},{row % 2},1\n"))
        );
        OdeFitException fault = Assert.Throws<OdeFitException>(() => Fit("x[k]' = -x[k] for k in 1..2000", data));
        Assert.Contains("GB of memory", fault.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void TooFewIterationsIsNotConvergence()
    {
        HardProblem problem = HardProblem.All.Single(each => each.Name == "two compartments");
        FitResult fit = Fit(
            problem.Text,
            problem.Data(1),
            new FitOptions
            {
                MaxIterations = 1,
                Method = new AutoMethod { Starts = 2 },
            }
        );
        Assert.Equal(FitStatus.IterationLimit, fit.Status);
        Assert.Null(fit.Parameters["ka"].StandardError);
    }
}
