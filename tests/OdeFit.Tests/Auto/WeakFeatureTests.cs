using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>Terms so weak or so brief that a fit without them leaves white residuals.</summary>
public sealed class WeakFeatureTests
{
    private static readonly double[] Times = Grid(0, 60, 240);

    [Theory]
    [InlineData(0.9, 1)]
    [InlineData(2.3, 2)]
    [InlineData(5.1, 3)]
    [InlineData(8.7, 4)]
    public void AWeakForcingIsFoundAtAnyFrequency(double w, int seed)
    {
        // The response has the amplitude 0.06, beside noise of 0.1.
        double amplitude = 0.06 * double.Hypot(0.5, w);
        double Driven(double t) => amplitude * ((0.5 * Math.Sin(w * t)) - (w * Math.Cos(w * t))) / (0.25 + (w * w));
        FitResult fit =
            Matches("x' = b - k*x + A*sin(w*t)\nparam w > 0", t => 4 + Driven(t) - ((3 + Driven(0)) * Math.Exp(-0.5 * t)), seed);
        Near(w, fit.Parameters["w"].Value, 0, 0.02);
    }

    [Theory]
    [InlineData("d*(t > s)", 17.3, 1)]
    [InlineData("if(t - s < 0, 0, d)", 31.1, 2)]
    [InlineData("d/(1 + exp(-50*(t - s)))", 48.6, 3)]
    public void ASmallStepIsFoundAtAnyTime(string term, double at, int seed)
    {
        FitResult fit = Matches(
            $"x' = b - k*x + {term}", t => 4 - (3 * Math.Exp(-0.5 * t)) + (t > at ? 0.1 * (1 - Math.Exp(-0.5 * (t - at))) : 0),
                seed);
        Near(at, fit.Parameters["s"].Value, 0, 3);
    }

    [Theory]
    [InlineData("exp(-((t - 700)/0.01)^2)", 0.017724538509055)]
    [InlineData("1/cosh((t - 700)/0.01)^2", 0.02)]
    [InlineData("(tanh((t - 700)/0.001) - tanh((t - 700.05)/0.001))/2", 0.05)]
    [InlineData("1/(1 + exp(-1000*(t - 700))) - 1/(1 + exp(-1000*(t - 700.05)))", 0.05)]
    [InlineData("max(0, 1 - abs(t - 700)/0.01)", 0.01)]
    [InlineData("(t > 700)*(t < 700.01)", 0.01)]
    public void TheIntegratorDoesNotStepOverAPulse(string pulse, double area) =>
        Near(area, Simulate($"x' = {pulse}", "x=0", [0, 1000])["x"][1], 1e-5);

    private static FitResult Matches(string model, Func<double, double> truth, int seed)
    {
        double[] values = Noisy(Times, truth, 0.1, seed);
        FitResult fit = Fit(model, Dataset.FromColumns(Times, ("x", values)));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(fit.Rss!.Value, 0, Rss(Times, values, truth));
        return fit;
    }
}
