using OdeFit.Numerics;

namespace OdeFit.Tests.Discovering;

/// <summary>Discovery says when its answer is not to be trusted, and refuses what it cannot do.</summary>
public sealed class EndingTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void PureNoiseHasNoEquations(int seed)
    {
        double[] times = Fits.Grid(0, 10, 150);
        Run run = new(
            times, new() { ["x"] = Fits.Noisy(times, _ => 3, 1, seed), ["y"] = Fits.Noisy(times, _ => 0, 2, 10 + seed) });
        AssertRejected(new[] { run }.Discover(), "constant values");
    }

    [Theory]
    [InlineData(0.005, "pattern in the residuals of 's'")]
    [InlineData(0.05, "Terms from outside the library do better (s/(")]
    public void AMichaelisMentenRateIsNotPassedOffAsAPolynomial(double noise, string reason) =>
        AssertRejected(Records.Simulate("s' = -2*s/(1.5 + s)", ["s=10", "s=4"], Fits.Grid(0, 9, 80), noise).Discover(), reason);

    [Fact]
    public void AHiddenStateLeavesNoCandidate() => AssertRejected(
        Records.Simulate(Records.Predation, ["x=10, y=5"], Fits.Grid(0, 30, 120), 0.05, "y").Discover(), "may be hidden");

    [Fact]
    public void ALongPolynomialIsNotALaw()
    {
        const string Dense = "x' = y\ny' = 0.5 - x - 0.4*y + 0.6*x^2 - 0.5*x*y - 0.8*x^3 - 0.3*y^3";
        AssertRejected(
            Records.Simulate(Dense, ["x=2, y=0", "x=-2, y=1", "x=0, y=-3"], Fits.Grid(0, 8, 110), 0.005).Discover(),
            "needs 7 of the library's 10 terms for 'y'");
    }

    [Theory]
    [InlineData("S' = -5e-4*S*I\nI' = 5e-4*S*I - 0.12*I\nR' = 0.12*I", "S=990, I=10, R=0", 60, "S + I + R stays at about")]
    [InlineData("x' = x - 2*y - x*(x^2 + y^2)\ny' = 2*x + y - y*(x^2 + y^2)", "x=1, y=0", 12, "x^2 + y^2 stays at about")]
    public void AConservedSumOrOneCycleIsNamed(string truth, string start, double span, string relation) => Assert.Contains(
        relation,
        Records.Simulate(truth, [start], Fits.Grid(0, span, 200), 0.01).Discover(new() { Degree = 2 })
            .Message("indistinguishable-terms"));

    [Fact]
    public void ScarceDataIsSaidToBe() =>
        Assert.Contains("50 values", Records.Predators(noise: 0.12, samples: 25).Discover().Message("scarce-data"));

    [Fact]
    public void NoiseThatGrowsIsNoticedAndItsRemedyWorks()
    {
        var random = new RandomStream(4);
        Run[] runs =
            [.. Records.Predators(noise: 0).Select(run => run.With((_, value) => value * Math.Exp(0.08 * random.Normal())))];
        Assert.EndsWith("noise x ~ lognormal", runs.Discover().Message("uneven-noise"));
        DiscoveryResult result = runs.Discover(new() { KnownModel = "noise x, y ~ lognormal" });
        Assert.Equal(Records.PredationTerms, result.Terms());
        Assert.DoesNotContain("uneven-noise", result.Codes());
        Fits.Near(0.08, result.Fit.Observables["x"].Sigma, 0.15);
    }

    [Fact]
    public void AStoppedSearchGivesACandidateThatItDoesNotVouchFor()
    {
        Dataset data = Records.Predators().Data();
        DiscoveryResult cancelled = Discovery.Run(data, null, null, new CancellationToken(canceled: true));
        Assert.Equal((FitStatus.Cancelled, 0), (cancelled.Status, Assert.Single(cancelled.Candidates).Weight));

        using var interruption = CancellationTokenSource.CreateLinkedTokenSource(TestContext.Current.CancellationToken);
        DiscoveryResult midway =
            Discovery.Run(data, new() { Threads = 1 }, new Listener(interruption.Cancel), interruption.Token);
        Assert.Equal((FitStatus.Cancelled, Records.PredationTerms), (midway.Status, midway.Terms()));
        Assert.Equal(["not-converged"], midway.Codes());
        Assert.StartsWith("# NOT A LAW", midway.ModelText);

        // The listener holds the search up for far longer than the limit.
        DiscoveryResult late = Discovery.Run(
            data, new() { TimeLimit = TimeSpan.FromMilliseconds(1), Threads = 1 }, new Listener(() => Thread.Sleep(300)),
            TestContext.Current.CancellationToken);
        Assert.Equal(FitStatus.TimeLimit, late.Status);
    }

    [Theory]
    [InlineData(3, null, null, "it has 20 coefficients in 2 equations, and the data has only 16 values")]
    [InlineData(3, null, null, "Give DiscoveryOptions.Degree = 2")]
    [InlineData(-1, null, null, "DiscoveryOptions.Degree is -1")]
    [InlineData(1, "x/(K + x)", null, "'K' is none of x, y, t")]
    [InlineData(1, "sin(x", null, "DiscoveryOptions.Terms has 'sin(x': this '(' is never closed")]
    [InlineData(1, "x; y' = 1", null, "not a formula")]
    [InlineData(1, "x(t - 1)", null, "earlier values")]
    [InlineData(1, "log(-x)", null, "log(-x) has no finite value")]
    [InlineData(1, null, "x' = a*x\nat 3: x += 1", "doses or jumps")]
    [InlineData(1, null, "x' = a*x\nprior a ~ normal(0, 1)", "priors")]
    [InlineData(1, null, "noise x ~ student", "neither normal nor lognormal")]
    [InlineData(1, null, "<sbml/>", "takes the model language")]
    public void WhatItCannotDoIsRefusedWithTheRemedy(int degree, string? term, string? known, string message)
    {
        Run[] run = Records.Simulate(Records.Predation, ["x=5, y=3"], Fits.Grid(0, 8, 9), 0.01);
        var options = new DiscoveryOptions { Degree = degree, Terms = term is null ? [] : [term], KnownModel = known };
        Assert.Contains(message, Assert.ThrowsAny<OdeFitException>(() => run.Discover(options)).Message);
    }

    [Fact]
    public void ALibraryTooLargeToHoldIsRefusedBeforeItIsListed()
    {
        double[] times = Fits.Grid(0, 1, 1000);
        Run run = new(times, Enumerable.Range(0, 30).ToDictionary(i => $"x{i}", i => Fits.Noisy(times, _ => 0, 1, i)));
        string message = Assert.Throws<OdeFitException>(() => new[] { run }.Discover(new() { Degree = 2 })).Message;
        Assert.Contains("14880 coefficients in 30 equations, and the limit is 5000. Give DiscoveryOptions.Degree = 1", message);
        Assert.Contains("too large", Assert.Throws<OdeFitException>(() => new[] { run }.Discover(new() { Degree = 9 })).Message);
    }

    private static void AssertRejected(DiscoveryResult result, string reason)
    {
        Assert.Equal((FitStatus.Failed, FitStatus.Failed), (result.Status, result.Fit.Status));
        Assert.Contains(reason, result.Message("no-candidate-fits"));
        Assert.Contains("no-candidate-fits", result.Fit.Codes());
        Assert.StartsWith("# NOT A LAW", result.ModelText);
    }

    /// <summary>Acts once a start has ended.</summary>
    private sealed class Listener(Action heard) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            if (value.Done > 0)
                heard();
        }
    }
}
