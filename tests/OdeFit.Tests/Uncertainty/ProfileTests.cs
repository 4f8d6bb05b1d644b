using OdeFit.Api;
using OdeFit.Likelihood;
using OdeFit.Methods;
using OdeFit.Optimization;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

public class ProfileTests
{
    private const double Z = 1.959964;
    private const string Decay = "t,y\n0,10.1\n1,6\n2,3.7\n3,2.1\n4,1.4\n5,0.8";

    private readonly Line _line = new();

    [Fact]
    public void WithEstimatedNoiseTheIntervalsOfALineAreStudents()
    {
        ProfileResult result = Profile(Fit(Line.Model, _line.Data));
        double unit = _line.Quantile * _line.Deviation;
        AssertInterval(_line.Slope, unit / Math.Sqrt(_line.Spread), result.Parameters["b"]);
        AssertInterval(_line.Intercept, unit * Math.Sqrt(_line.Leverage(0)), result.Parameters["a"]);
        Assert.Empty(result.Warnings);
    }

    [Fact]
    public void WithKnownNoiseTheProfileOfALineIsAParabola()
    {
        Profile slope = Profile(Fit($"{Line.Model}\nnoise x ~ normal(0.3)", _line.Data)).Parameters["b"];
        double error = 0.3 / Math.Sqrt(_line.Spread);
        AssertInterval(_line.Slope, Z * error, slope);
        Assert.All(slope.Points, point =>
            Near(Math.Pow((point.Value - _line.Slope) / error, 2) / 2, point.Drop, 1e-4, 1e-5));
    }

    [Fact]
    public void ThePriorOfTheProfiledParameterCounts()
    {
        FitResult fit = Fit($"{Line.Model}\nnoise x ~ normal(0.3)\nprior b ~ normal(0.4, 0.05)", _line.Data);
        (double data, double prior) = (_line.Spread / 0.09, 1 / 0.0025);
        AssertInterval(
            ((data * _line.Slope) + (prior * 0.4)) / (data + prior), Z / Math.Sqrt(data + prior), Profile(fit).Parameters["b"]);
    }

    [Fact]
    public void AnIntervalDoesNotDependOnHowTheParameterIsWritten()
    {
        Profile root = Profile(Fit("x' = c^2\nparam c > 0", _line.Data)).Parameters["c"];
        double half = _line.Quantile * _line.Deviation / Math.Sqrt(_line.Spread);
        Near(Math.Sqrt(_line.Slope - half), root.Lower, 1e-4);
        Near(Math.Sqrt(_line.Slope + half), root.Upper, 1e-4);
    }

    [Fact]
    public void TheOnlyUnknownAndAnInitialValueCanBeProfiled()
    {
        FitResult fit = Fit("x' = 0.5\nnoise x ~ normal(0.3)", _line.Data);
        AssertInterval(
            _line.Values.Average() - (0.5 * _line.MeanTime), Z * 0.3 / Math.Sqrt(8), Profile(fit, "x").Parameters["x(0)"]);
    }

    [Fact]
    public void AnIntervalStopsAtABound()
    {
        Profile slope = Profile(
            Fit(FormattableString.Invariant($"x' = b\nparam b in [0, {_line.Slope + 0.01:R}]"), _line.Data)).Parameters["b"];
        Assert.Equal((IntervalEnd.Closed, IntervalEnd.Bound, _line.Slope + 0.01), (slope.LowerEnd, slope.UpperEnd, slope.Upper));
    }

    [Theory]
    [InlineData("param p, q > 0")]
    [InlineData("param p, q >= 0")]
    public void TheFactorsOfAProductAreOpenEnded(string bounds)
    {
        ProfileResult result = Profile(Fit($"y' = -p*q*y\n{bounds}", Table(Decay)));
        Assert.All(result.Parameters.Values,
            profile => Assert.Equal((IntervalEnd.Open, null), (profile.UpperEnd, profile.Upper)));
        Assert.All(result.Parameters.Values, profile => Assert.False(profile.Lower > 1e-3 * profile.Value));
        Assert.Contains(result.Warnings, warning => warning.Code == "open-interval");
    }

    [Fact]
    public void ASaturationThatIsNeverReachedHasOnlyALowerLimit()
    {
        Profile km = Profile(Fit("y' = -v*y/(km + y)\nparam v, km > 0", Table(Decay)), "km").Parameters["km"];
        Assert.Equal((IntervalEnd.Closed, IntervalEnd.Open), (km.LowerEnd, km.UpperEnd));
        double Best(string fix) =>
            Fit("y' = -v*y/(km + y)\nparam v, km > 0", Table(Decay), new() { Fixed = Values(fix) }).LogLikelihood!.Value;
        Near(km.Points.MinBy(point => Math.Abs(point.Value - km.Lower!.Value)).Drop,
            Best("") - Best(FormattableString.Invariant($"km={km.Lower}")), 1e-2);
    }

    [Fact]
    public void APositiveParameterThatHasVanishedComesBackWhenAnotherMoves()
    {
        // The data bends upwards, so c is 0 at the optimum. It must grow as b does, just as it would if it were searched from 0.
        Dataset data = Table("t,x\n0,0.3\n1,0.8\n2,2.2\n3,2.7\n4,4.1\n5,4.8\n6,6.2\n7,7");
        Profile SlopeOf(string bounds) =>
            Profile(Fit($"x' = b - c*t\nparam c {bounds}\nnoise x ~ normal(0.3)", data), "b").Parameters["b"];
        Near(SlopeOf(">= 0").Upper!.Value, SlopeOf("> 0").Upper, 1e-3);
    }

    [Fact]
    public void ABetterOptimumIsReported()
    {
        // The slope has a shallow local best near k = −1, and is matched exactly only past k = 1.
        Model model = Model.Parse("x' = 0.4 + 0.01*(k^3 - 3*k)\nnoise x ~ normal(1)");
        var origin = new FitOrigin(model, _line.Data, new FitOptions(), Estimator.Bind(model, _line.Data, new FitOptions()));
        double[] point = [.. origin.Problem.Unknowns.Select(unknown => unknown.Name == "k" ? -1.0 : 2)];
        var workspace = new Workspace(origin.Problem, 1, TestContext.Current.CancellationToken);
        Optimum local = new Polisher(workspace).Polish(new CoarseFitter(workspace).Maximize(new Iterate(point, [1, 1], [5]), 0));
        FitResult trapped =
            ResultBuilder.Build(origin, new Solution(local.Point, FitStatus.Converged, 1) { Optimum = local }, new FitClock());

        ProfileResult result = Profile(trapped);
        double k = result.BetterFit!["k"];
        Near(_line.Slope, 0.4 + (0.01 * ((k * k * k) - (3 * k))), 1e-3);
        Assert.Contains(result.Warnings, warning => warning.Code == "better-optimum");
    }

    [Fact]
    public void AFitThatIsNoMaximumOfTheLikelihoodIsRefused()
    {
        FitResult fit = Fit("x' = b", _line.Data, new() { Method = new BcdProxMethod() });
        Assert.Contains("AutoMethod", Assert.Throws<OdeFitException>(() => Profile(fit)).Message);
    }

    private static ProfileResult Profile(FitResult fit, params string[] names) =>
        fit.Profile(new() { Parameters = names.Length > 0 ? names : null }, null, TestContext.Current.CancellationToken);

    private static void AssertInterval(double centre, double half, Profile profile)
    {
        Assert.Equal((IntervalEnd.Closed, IntervalEnd.Closed), (profile.LowerEnd, profile.UpperEnd));
        Near(centre - half, profile.Lower, 0, 2e-4 * half);
        Near(centre + half, profile.Upper, 0, 2e-4 * half);
    }
}
