using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Uncertainty.Sampling;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Sampling;

/// <summary>The density that is sampled, against differences and closed forms.</summary>
public sealed class DensityTests
{
    private const double Inf = double.PositiveInfinity;

    [Theory]
    [InlineData(-Inf, Inf, false, 0)]
    [InlineData(2, Inf, false, 0)]
    [InlineData(0, Inf, true, 0)]
    [InlineData(-Inf, -3, false, 0)]
    [InlineData(-1, 7, false, 0)]
    [InlineData(1e-3, 50, true, 0)]
    [InlineData(-1, 1, false, 1.5)]
    public void ACoordinateHasTheJacobianOfItsMap(double lower, double upper, bool isOfLogarithm, double power)
    {
        var coordinate =
            new Coordinate(0, new Bounds(lower, upper), 3) { IsOfLogarithm = isOfLogarithm, CorrelationPower = power };
        (double Cost, double Slope) Measure(double at) =>
            coordinate.At(at) is var (value, slope, bend) ? coordinate.Measure(value, slope, bend) : default;
        foreach (double position in (double[])[-4, -1.01, -0.3, 0.99, 2.5])
        {
            double x = coordinate.At(position).Value;
            double slope = (coordinate.At(position + 1e-6).Value - coordinate.At(position - 1e-6).Value) / 2e-6;
            Assert.InRange(x, lower, upper);
            Near(position, coordinate.PositionOf(x), 1e-10);
            Near(slope / (isOfLogarithm ? x : 1) * (power == 0 ? 1 : Math.Pow(1 - (x * x), power)),
                Math.Exp(-Measure(position).Cost), 1e-6);
            Near((Measure(position + 1e-6).Cost - Measure(position - 1e-6).Cost) / 2e-6, Measure(position).Slope, 1e-6, 1e-8);
        }
    }

    [Fact]
    public void AWideRangeKeepsTheDigitsOfASmallValue()
    {
        var coordinate = new Coordinate(0, new Bounds(-1e20, 1e20), 1);
        Near(0.123456789, coordinate.At(coordinate.PositionOf(0.123456789)).Value, 1e-13);
    }

    [Theory]
    [InlineData("observe x = y + c\nrandom k, a ~ lognormal correlated\nprior c ~ normal(0, 1)\nprior sd(k) ~ gamma(2, 5)")]
    [InlineData("observe x = f*y\nrandom f ~ logit\nrandom k ~ normal\nprior a ~ normal(12, 1)\nnoise x ~ student(0.05*x)")]
    [InlineData("observe x = y\nparam k > 0 per experiment\nprior k ~ lognormal(m, w)\nprior w ~ lognormal(-1.5, 0.5)")]
    [InlineData("observe x = y\nparam k(t) > 0 every 1\nparam a in [1, 20] per experiment")]
    public void TheGradientIsThatOfTheEnergy(string statements)
    {
        var random = new RandomStream(5);
        double[] Subject(int number) =>
            Noisy(Grid(0, 4, 5), t => (9 + (number % 3)) * Math.Exp(-(0.2 + (0.03 * number)) * t * (1 + (0.1 * t))), 0.15,
                number);
        FitResult fit = Fit($"y' = -k*y\ny(0) = a\n{statements}", Posteriors.Subjects(Enumerable.Range(0, 6).Select(Subject)));
        (PosteriorDensity density, Peak mode) = DensityOf(fit);
        double[] position = Metric.Of(mode).PositionOf(Array.ConvertAll(mode.Position, _ => 0.7 * random.Normal()));
        (double[] gradient, double[] unused) = (new double[position.Length], new double[position.Length]);
        density.Energy(position, gradient);
        for (int i = 0; i < position.Length; i++)
        {
            double At(double shift) => density.Energy([.. position[..i], position[i] + shift, .. position[(i + 1)..]], unused);
            Near((At(1e-5) - At(-1e-5)) / 2e-5, gradient[i], 1e-4, 1e-4);
        }
    }

    [Fact]
    public void ALinearPopulationsEffectsAreStandardNormalAtAnySpread()
    {
        double[][] values = [[1.2, 0.7, 1.1], [2.5, 2.9, 2.2], [0.1, -0.4, 0.3], [1.6, 1.9, 2.4]];
        FitResult fit = Fit("x' = 0\nx(0) = a\nrandom a ~ normal\nnoise x ~ normal(0.4)", Posteriors.Subjects(values));
        (PosteriorDensity density, Peak mode) = DensityOf(fit);
        double[] effects = [0.3, -1.2, 0.8, 2];
        double Excess(double spread)
        {
            double[] position = [mode.Position[0] * 1.1, Math.Log(spread), .. effects];
            (double typical, double variance) =
                (density.PointAt(position)[fit.Problem.IndexOfKey("a")], (spread * spread) + (0.16 / 3));
            double marginal = values.Sum(each => (Math.Pow(each.Average() - typical, 2) / variance) + Math.Log(variance)) / 2;
            return density.Energy(position, new double[position.Length]) - marginal + Math.Log(spread)
                - (Dense.Dot(effects, effects) / 2);
        }
        double first = Excess(1);
        effects = [-1, 0, 0.5, 0.1];
        Assert.All([1e-4, 0.1, 30], spread => Near(first, Excess(spread), 0, 1e-8));
    }

    private static (PosteriorDensity, Peak) DensityOf(FitResult fit)
    {
        var target = new Target(fit.Fitted, new PosteriorOptions(), TestContext.Current.CancellationToken);
        var density =
            new PosteriorDensity(target.Space, new Workspace(target.Space.Problem, 1, TestContext.Current.CancellationToken))
            {
                Subjects = target.Landscape.Modes[0].Subjects,
                Spreads = target.Landscape.Spreads,
            };
        density.Settings = density.Settings with { Tolerance = new(1e-12) };
        return (density, target.Landscape.Modes[0]);
    }
}
