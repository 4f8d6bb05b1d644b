using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>The reported sum of squares is that of the equations at the reported values, and no worse than the truth's.</summary>
public sealed class ReportedSolutionTests
{
    public static TheoryData<int> Seeds => [1, 2, 3, 4];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ATakeOffFromATinySeedDoesNotFollowTheNoise(int seed)
    {
        static Func<double, double> Curve(double r, double size, double start) =>
            t => size / (1 + (((size / start) - 1) * Math.Exp(-r * t)));
        double[] times = Grid(0, 40, 160), values = Noisy(times, Curve(0.7, 90, 2e-6), 4, seed);
        FitResult fit = Fit("x' = r*x*(1 - x/K)", Dataset.FromColumns(times, ("x", values)));
        AssertSolves(fit, times, values, Curve(0.7, 90, 2e-6), Curve(Value(fit, "r"), Value(fit, "K"), Start(fit, "x")));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ALongLagIsNotFittedAtAPole(int seed)
    {
        // Baranyi and Roberts' closed form. The equations have a pole at q = −1.
        static Func<double, double> Curve(double mu, double top, double q, double start) => t =>
            Math.Log((1 + (q * Math.Exp(mu * t))) / (1 + q)) is var grown
                ? start + grown - Math.Log(1 + ((Math.Exp(grown) - 1) / Math.Exp(top - start)))
                : 0;
        double[] times = Grid(0, 60, 25), values = Noisy(times, Curve(0.6, 18, 2e-5, 5), 0.15, seed);
        FitResult fit = Fit(
            "y' = mu*q/(1 + q)*(1 - exp(y - top))\nq' = mu*q\nq(0) = q0", Dataset.FromColumns(times, ("y", values)));
        AssertSolves(
            fit, times, values, Curve(0.6, 18, 2e-5, 5),
            Curve(Value(fit, "mu"), Value(fit, "top"), Value(fit, "q0"), Start(fit, "y")));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void AFirstValueBelowZeroDoesNotRuleOutAPowerOfTheState(int seed)
    {
        static Func<double, double> Curve(double r, double size, double power, double start) =>
            t => size / Math.Pow(1 + ((Math.Pow(size / start, power) - 1) * Math.Exp(-r * power * t)), 1 / power);
        double[] times = Grid(0, 20, 30), values = Noisy(times, Curve(0.6, 100, 1.5, 1), 3, seed);
        values[0] = -2;
        FitResult fit = Fit("x' = r*x*(1 - (x/K)^n)\nparam r, K, n > 0", Dataset.FromColumns(times, ("x", values)));
        AssertSolves(
            fit, times, values, Curve(0.6, 100, 1.5, 1),
            Curve(Value(fit, "r"), Value(fit, "K"), Value(fit, "n"), Start(fit, "x")));
    }

    [Fact]
    public void AConstantWhoseBestValueIsZeroIsAnOptimumAtTheEdge()
    {
        // The fall steepens, which a Michaelis constant can give only by being negative, with a pole where the substrate ends.
        double[] times = Grid(0, 9, 10), values = Noisy(times, t => 100 - (8 * t) - (0.02 * t * t), 0.05, 1);
        FitResult fit = Fit("S' = -v*S/(Km + S)\nparam v, Km > 0", Dataset.FromColumns(times, ("S", values)));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(-MathNet.Numerics.Fit.Line(times, values).B, Value(fit, "v"), 1e-4);
        Assert.Contains("at-bound", fit.Codes());
    }

    [Theory]
    [InlineData("x", true)]
    [InlineData("x + z", false)]
    public void AMeasurementThatAnEquilibriumKeepsStillIsPointedOut(string measured, bool isStill) => Assert.Equal(
        isStill,
        Fit($"x' = r*x\nz' = c\nx(0) = 0\nz(0) = 0\nobserve y = {measured}", Table("t,y\n1,1.1\n2,1.9\n3,3.2\n4,3.9"))
            .Codes().Contains("at-rest"));

    [Theory]
    [InlineData(0.5)]
    [InlineData(3)]
    public void AStateThatSinksAndGrowsBackKeepsItsRelativeAccuracy(double steepness)
    {
        // x = exp(a·((t − 10)² − 100)/2), which falls to 1e-11 or 1e-65.
        Trajectory run = Simulate("x' = a*(t - 10)*x", FormattableString.Invariant($"a={steepness}, x=1"), [0, 10, 20]);
        Near(Math.Exp(-50 * steepness), run["x"][1], 1e-5);
        Near(1, run["x"][2], 1e-5);
    }

    private static double Value(FitResult fit, string name) => fit.Parameters[name].Value;

    private static double Start(FitResult fit, string name) => fit.Experiments[0].Initial[name].Value;

    private static void AssertSolves(
        FitResult fit, double[] times, double[] values, Func<double, double> truth, Func<double, double> reported)
    {
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(Rss(times, values, reported), fit.Rss, 1e-4);
        Assert.InRange(fit.Rss!.Value, 0, Rss(times, values, truth));
    }
}
