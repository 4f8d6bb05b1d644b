using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using static System.FormattableString;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

/// <summary>The intervals that a fit itself gives, and what it says where they will not do.</summary>
public sealed class StandardIntervalTests
{
    private const string Oral = "gut' = -ka*gut\nC' = ka*gut/V - ke*C\ngut(0) = 100\nC(0) = 0\nparam ka, ke, V > 0";

    [Fact]
    public void EachNoiseScaleHasItsOwnDegreesOfFreedom()
    {
        double[] times = Grid(1, 60, 60), many = Noisy(times, _ => 3, 0.2, 1), few = [7.1, 8.4, 6.2, 7.9];
        FitResult fit = Fit(
            "x' = 0\ny' = 0\nx(0) = a\ny(0) = b",
            Dataset.FromColumns(times, ("x", many), ("y", [.. few, .. Enumerable.Repeat(double.NaN, 56)])));
        foreach ((string name, double[] values) in new[] { ("a", many), ("b", few) })
        {
            // Student's interval for a mean.
            double error = values.StandardDeviation() / Math.Sqrt(values.Length);
            Near(error, fit.Parameters[name].StandardError, 1e-4);
            Near(values.Mean() + (error * StudentT.InvCDF(0, 1, values.Length - 1, 0.975)), fit.Parameters[name].Upper, 1e-4);
        }
    }

    [Fact]
    public void CensoredValuesCarryLessInformation()
    {
        double[] times = Grid(1, 200, 200), values = Noisy(times, _ => 0, 1, 2);
        string rows = string.Concat(times.Zip(values, (t, x) => x < 1 ? Invariant($"{t},<1\n") : Invariant($"{t},{x}\n")));
        Estimate mean = Fit("x' = 0\nx(0) = m\nnoise x ~ normal(1)", Table($"t,x\n{rows}")).Parameters["m"];
        double Cost(double m) => values.Sum(x => x < 1 ? -Math.Log(Normal.CDF(m, 1, 1)) : (x - m) * (x - m) / 2);
        double curvature = (Cost(mean.Value + 1e-3) - (2 * Cost(mean.Value)) + Cost(mean.Value - 1e-3)) / 1e-6;
        Near(1 / Math.Sqrt(curvature), mean.StandardError, 0.03);
        Assert.InRange(mean.StandardError!.Value, 1.3 / Math.Sqrt(200), 1);
    }

    [Theory]
    [InlineData(1.4, 0.12, 1)]
    [InlineData(0.12, 1.4, 2)]
    [InlineData(0.5, 0.2, 3)]
    public void OfTwinsTheOneWithTheFasterUpstreamStateComesFirst(double ka, double ke, int seed)
    {
        double[] times = Grid(0.5, 24, 48);
        double Bateman(double t) => 10 * ka / (ka - ke) * (Math.Exp(-ke * t) - Math.Exp(-ka * t));
        FitResult fit = Fit(Oral, Dataset.FromColumns(times, ("C", Noisy(times, Bateman, 0.003, seed))), new() { Seed = seed });
        Near(Math.Max(ka, ke), fit.Parameters["ka"].Value, 0.05);
        Assert.Contains("equivalent-optima", fit.Codes());
    }

    [Fact]
    public void ARivalOptimumIsNamed()
    {
        // The slope gives a², and only a little noisy evidence speaks for the sign.
        double[] times = Grid(1, 10, 10);
        FitResult fit = Fit(
            "x' = a^2\nx(0) = 0\nobserve y = a\nnoise y ~ normal(10)",
            Dataset.FromColumns(times, ("x", Noisy(times, t => 4 * t, 0.1, 1)), ("y", Array.ConvertAll(times, _ => 2.0))));
        Near(2, fit.Parameters["a"].Value, 0.01);

        // Each of ten values is 4 from the rival's, with a deviation of 10.
        string message = Assert.Single(fit.Warnings, warning => warning.Code == "rival-optimum").Message;
        Assert.Contains("only 0.8 lower", message, StringComparison.Ordinal);
        Assert.Matches(@"a = -(2|1\.99)", message);
    }

    [Fact]
    public void APriorDoesNotHideTheTwinWithAbsorptionAndEliminationExchanged()
    {
        const string Oral = "g' = -ka*g\nc' = ka*g/V - ke*c\ng(0) = 100\nc(0) = 0\nparam ka, ke, V > 0\nnoise c ~ lognormal\n";
        Dataset data = Dataset.FromColumns(
            [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24], ("c", [1.99, 3.59, 5.57, 5.81, 6.22, 4.56, 4.29, 2.5, 1.06, 0.094]));
        FitResult fit = Fit(Oral + "prior V ~ lognormal(2, 1)", data);

        // The twin has the same curve with the volume V·ke/ka, so only the prior tells the two apart.
        static double Cost(double volume) => (Math.Pow(Math.Log(volume) - 2, 2) / 2) + Math.Log(volume);
        double v = fit.Parameters["V"].Value, loss = Cost(v * fit.Parameters["ke"].Value / fit.Parameters["ka"].Value) - Cost(v);
        string message = Assert.Single(fit.Warnings, warning => warning.Code == "rival-optimum").Message;
        Assert.Contains(FormattableString.Invariant($"only {loss:G2} lower"), message);
    }

    [Fact]
    public void AnIntervalThatIsFarFromTheProfilesIsPointedOut()
    {
        // Absorption is all but over by the first sample, so any faster rate fits nearly as well.
        const string Rows = "t,C\n1,8.55\n2,8.35\n4,6.75\n6,5.45\n8,4.70\n12,2.95\n16,2.15\n24,0.85";
        FitResult fit = Fit($"{Oral}\nnoise C ~ normal(0.4)", Table(Rows));
        Profile profile =
            fit.Profile(new() { Parameters = ["ka"] }, cancellationToken: TestContext.Current.CancellationToken).Parameters["ka"];
        Assert.True(fit.Parameters["ka"].Upper < 20 && profile.Upper is null or > 100);
        Assert.Contains("ka", Assert.Single(fit.Warnings, warning => warning.Code == "unreliable-interval").Message,
            StringComparison.Ordinal);
    }

    [Fact]
    public void AnInitialValueIsPrintedWithItsOwnTimeAndStoredAsBefore()
    {
        using var scratch = new Scratch();
        (string model, string data) =
            (scratch.Write("m.ode", "x' = -k*x"), scratch.Write("d.csv", "t,x\n1990,10.1\n1991,7.3\n1992,5.6\n1993,4\n1994,3.1"));
        string folder = scratch.PathOf("fit");
        Assert.Contains(
            "\nx(1990) ", Odefit.Run("fit", model, data, "--guess", "x(1990)=9", "--out", folder).Out, StringComparison.Ordinal);
        Assert.Contains("\nx(1990) ", Odefit.Run("profile", folder, "--parameters", "x(1990)").Out, StringComparison.Ordinal);
        Assert.Contains("\"x(0)\"", File.ReadAllText(Path.Combine(folder, "profile.json")), StringComparison.Ordinal);
        Assert.DoesNotContain("x(0)", File.ReadAllText(Path.Combine(folder, "report.html")), StringComparison.Ordinal);
        Assert.Equal(2, Odefit.Run("fit", model, data, "--fix", "x(1992)=5").Status);
    }
}
