using OdeFit.Cli.Examples;
using OdeFit.Numerics;

namespace OdeFit.Tests.Discovering;

/// <summary>Discovery finds the terms that made the data.</summary>
public sealed class RecoveryTests
{
    private const string Spring = "x' = v\nv' = -4*x - 0.4*v - 1.5*x^3";

    [Fact]
    public void UnevenTimesAndMissingValuesGiveTheTermsAndTheirCoefficients()
    {
        var random = new RandomStream(3);
        double[] times = [0, .. Enumerable.Range(0, 150).Select(_ => random.Uniform(0, 30)).Order()];
        DiscoveryResult result = Records.Simulate(Records.Predation, Records.PredationStarts, times, 0.05)
            .Select(run => run.With((_, value) => random.Uniform() < 0.25 ? double.NaN : value)).Discover();

        Assert.Equal((FitStatus.Converged, Records.PredationTerms), (result.Status, result.Terms()));
        Assert.Empty(result.Warnings);
        Assert.All(new[] { 1.1, -0.4, -0.4, 0.1 }.Zip(result.Fit.Parameters.Values), pair =>
            Assert.InRange((pair.Second.Value - pair.First) / pair.Second.StandardError!.Value, -3, 3));
        Assert.Equal(result.Fit.Parameters["c2"].Value, result.Candidates[0].Equations["x"]["x*y"]);
        Assert.InRange(result.Candidates.Sum(each => each.Weight), 0.95, 1 + 1e-12);
        Assert.Equal(
            result.Candidates.Select(each => each.Weight).OrderDescending(), result.Candidates.Select(each => each.Weight));
        Assert.InRange(result.Probabilities["y"]["x*y"], 0.99, 1);
    }

    [Theory]
    [InlineData(1e6, 1e-6, 1e6)]
    [InlineData(1e-6, 1e-6, 1e-6)]
    public void AChangeOfUnitsChangesOnlyTheCoefficients(double xUnit, double yUnit, double timeUnit)
    {
        Run[] runs = Records.Predators();
        DiscoveryResult plain = runs.Discover(), scaled = runs.Select(run =>
            run.With((name, value) => value * (name == "x" ? xUnit : yUnit)) with
            {
                Times = Array.ConvertAll(run.Times, time => time * timeUnit),
            }).Discover();

        Assert.Equal((FitStatus.Converged, Records.PredationTerms), (scaled.Status, scaled.Terms()));
        Assert.Equal(plain.Codes(), scaled.Codes());
        Assert.Equal(plain.Candidates[0].Weight, scaled.Candidates[0].Weight, 0.01);
        Fits.Near(
            plain.Candidates[0].Equations["x"]["x*y"] / (yUnit * timeUnit), scaled.Candidates[0].Equations["x"]["x*y"], 1e-4);
    }

    [Fact]
    public void AnInputDrivesTheSystemAndHasNoEquation()
    {
        const string Forced = "u = sin(1.3*t) + 0.6*sin(0.37*t + 1)\nx' = v\nv' = -x - 0.3*v - 0.5*x^3 + 1.5*u";
        double[] times = Fits.Grid(0, 40, 400);
        Run run = Records.Simulate(Forced, ["x=0, v=0"], times, 0.05)[0];
        run.Columns["u"] = Records.Simulate(Forced, ["x=0, v=0"], times, 0, "u")[0].Columns["u"];
        DiscoveryResult result = new[] { run }.Discover(new() { Forcing = ["u"] });
        Assert.Equal("x: v; v: x, v, u, x^3", result.Terms());
        Fits.Near(1.5, result.Candidates[0].Equations["v"]["u"], 0.02);
    }

    [Fact]
    public void ASwitchHasNoPowersAndItsStepsAreFollowed()
    {
        double[] times = Fits.Grid(0, 20, 81);
        Run run = Records.Simulate("x' = 2*(t >= 5 and t < 12) - 0.5*x", ["x=3"], times, 0.02)[0];
        run.Columns["pump"] = Array.ConvertAll(times, time => time is >= 5 and < 12 ? 1.0 : 0);
        DiscoveryResult result = new[] { run }.Discover(new() { KnownModel = "input pump step" });
        Assert.Equal("x: x, pump", result.Terms());
        Assert.DoesNotContain("pump^2", result.Library);
    }

    [Fact]
    public void AddedTermsJoinTheLibraryOnceEach()
    {
        DiscoveryResult result = Records.Simulate("x' = y\ny' = -0.2*y - 2*sin(x)", ["x=3, y=0"], Fits.Grid(0, 16, 200), 0.03)
            .Discover(new() { Degree = 2, Terms = ["sin(x)", "1 - cos(x)", "2*y*x", "sin( x )"] });
        Assert.Equal("x: y; y: y, sin(x)", result.Terms());
        Assert.Equal(["1", "x", "y", "x^2", "x*y", "y^2", "sin(x)", "1 - cos(x)"], result.Library);
    }

    [Theory]
    [InlineData("x' = v  # by definition\nv' = -k*x - c*v  # linear\nparam k, c > 0", "v: x^3", "- c*v + c1*x^3  # linear")]
    [InlineData("x' = v; 2*v' + c*v = -k*x; c1 = 0", "v: x^3", "+ cc1*x^3\n")]
    [InlineData("x' = v", "v: x, v, x^3", "v' = c1*x + c2*v + c3*x^3")]
    public void AKnownPartStaysAndWhatItLacksIsAdded(string known, string terms, string written)
    {
        DiscoveryResult result =
            Records.Simulate(Spring, ["x=2, v=0"], Fits.Grid(0, 12, 150), 0.04).Discover(new() { KnownModel = known });
        Assert.Equal((FitStatus.Converged, terms), (result.Status, result.Terms()));
        Assert.Contains(written, result.ModelText);
        Fits.Near(-1.5, result.Candidates[0].Equations["v"]["x^3"], 0.05);
    }

    [Fact]
    public void AKnownSecondOrderEquationIsCompletedFromThePositionAlone()
    {
        DiscoveryResult result = Records.Simulate(Spring, ["x=2, v=0"], Fits.Grid(0, 12, 150), 0.04, "x")
            .Discover(new() { KnownModel = "x'' = -k*x - c*x'" });
        Assert.Equal("x': x^3", result.Terms());
        Fits.Near(4, result.Fit.Parameters["k"].Value, 0.05);
    }

    [Theory]
    [InlineData("A -> B: k1\nB -> : k2", "A", "B", "-> A at c1*A*B")]
    [InlineData("w[j]' = (j - 1)*k[1]*w[1] - k[j]*w[j] for j in 1..2", "w[1]", "w[2]", "+ c1*w[1]*w[2]")]
    public void ReactionsAndLoopsAreCompletedToo(string known, string a, string b, string written)
    {
        string truth = $"{a}' = -0.8*{a} - 0.3*{a}*{b}\n{b}' = 0.8*{a} - 0.2*{b}";
        DiscoveryResult result = Records.Simulate(truth, [$"{a}=5, {b}=0", $"{a}=2, {b}=4"], Fits.Grid(0, 10, 60), 0.02)
            .Discover(new() { KnownModel = known, Degree = 2 });
        Assert.Equal($"{a}: {a}*{b}", result.Terms());
        Assert.Contains(written, result.ModelText);
        Fits.Near(-0.3, result.Fit.Parameters["c1"].Value, 0.1);
    }

    [Fact]
    public void AnEpidemicKnownOnlyByItsCasesGetsASourceOfSusceptiblesAndACaution()
    {
        const string Known = "S' = -beta*S*I\nI' = beta*S*I - gamma*I\nS(0) = 1000 - I(0)\nparam beta, gamma > 0";
        const string Births = "S' = 20 - 5e-4*S*I\nI' = 5e-4*S*I - 0.12*I";
        DiscoveryResult result = Records.Simulate(Births, ["S=990, I=10"], Fits.Grid(0, 120, 120), 0.02, "I")
            .Discover(new() { KnownModel = Known, Degree = 2 });
        Assert.Equal("S: 1", result.Terms());
        Assert.Contains("no column measures S", result.Message("indistinguishable-terms"));
    }

    [Fact]
    public void AKnownPartThatIsWholeGetsNothing()
    {
        DiscoveryResult result = Records.Simulate("s' = -2*s/(1.5 + s)", ["s=10", "s=4"], Fits.Grid(0, 9, 80), 0.03)
            .Discover(new() { KnownModel = "s' = -V*s/(K + s)\nparam V, K > 0" });
        Assert.Equal((FitStatus.Converged, ""), (result.Status, result.Terms()));
        Fits.Near(1.5, result.Fit.Parameters["K"].Value, 0.15);
    }

    [Fact]
    public void CoarseSamplesOfChaosWithNoNoiseGetNoTermsForTheIntegratorsError()
    {
        const string Lorenz = "x' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 2.667*z";
        DiscoveryResult result =
            Records.Simulate(Lorenz, ["x=-8, y=8, z=27"], Fits.Grid(0, 10, 200), 0).Discover(new() { Degree = 2 });
        Assert.Equal((FitStatus.Converged, "x: x, y; y: x, y, x*z; z: z, x*y"), (result.Status, result.Terms()));
    }

    /// <summary>z' = z·(a·x + b·y) can be linearised so that it seems to fit, with z passing through 0.</summary>
    [Fact]
    public void AFitThatNoSolutionGivesDoesNotWin() => Assert.Equal(
        "x: y, z; y: x, y; z: 1, z, x*z",
        Discovery.Run(Fits.Table(Example.Named("rossler").Files()[1].Text), null, null, TestContext.Current.CancellationToken)
            .Terms());

    [Fact]
    public void TheResultIsTheSameAtAnyNumberOfThreads()
    {
        Run[] runs = Records.Predators(noise: 0.2, samples: 25);
        DiscoveryResult one = runs.Discover(new() { Threads = 1, Seed = 5 });
        DiscoveryResult three = runs.Discover(new() { Threads = 3, Seed = 5 });
        Assert.Equal((one.ModelText, one.Fit.LogLikelihood), (three.ModelText, three.Fit.LogLikelihood));
        Assert.Equal(one.Candidates.Select(each => each.Weight), three.Candidates.Select(each => each.Weight));
    }
}
