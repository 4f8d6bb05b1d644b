using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

/// <summary>On few, noisy values of random curves, and far past them.</summary>
public sealed class BandPropertyTests
{
    [Theory]
    [InlineData("normal")]
    [InlineData("normal(a + b*y)\nparam a, b > 0")]
    [InlineData("lognormal")]
    [InlineData("laplace")]
    [InlineData("student")]
    [InlineData("poisson")]
    [InlineData("negbin")]
    public void APredictionBandHoldsItsConfidenceBand(string noise)
    {
        int compared = 0;
        for (int seed = 0; seed < 12; seed++)
        {
            var random = new RandomStream(seed);
            (double start, double rate, double spread) =
                (Math.Exp(random.Uniform(1, 6)), random.Uniform(-0.15, 0.4), random.Uniform(0.05, 0.6));
            double[] times = Grid(0, 8, 6 + random.Next(12));
            double[] values =
                Array.ConvertAll(times, t => Math.Ceiling(start * Math.Exp((rate * t) + (spread * random.Normal()))));
            string bound = seed % 2 == 0 ? "param y > 0" : "";
            FitResult fit = Fit($"y' = r*y\n{bound}\nnoise y ~ {noise}", Dataset.FromColumns(times, ("y", values)));
            Prediction bands = fit.Predict(Grid(0, 30, 16), cancellationToken: TestContext.Current.CancellationToken);
            for (int i = 0; i < 16 && fit.Status == FitStatus.Converged && !double.IsNaN(bands.Lower["y"][i]); i++, compared++)
            {
                double[] edges =
                    [.. new[] { bands.PredictionLower, bands.Lower, bands.Values, bands.Upper, bands.PredictionUpper }
                    .Select(part => part["y"][i])];
                Assert.True(
                    edges.Zip(edges[1..]).All(pair => pair.First <= pair.Second), $"seed {seed}: {string.Join(", ", edges)}");
            }
        }
        Assert.InRange(compared, 160, 192);
    }

    [Theory]
    [InlineData("negbin")]
    [InlineData("normal")]
    [InlineData("lognormal")]
    public void AQuantityHasOneIntervalFromTheFitAndFromAPrediction(string noise)
    {
        FitResult fit = Fit(
            $"y' = r*y\ny(0) = seeded\nparam seeded > 0\nnoise y ~ {noise}", Table("t,y\n2,9\n4,31\n6,22\n8,90\n10,71\n12,260"));
        Prediction start = fit.Predict([0], cancellationToken: TestContext.Current.CancellationToken);
        Near(fit.Parameters["seeded"].Lower!.Value, start.Lower["y"][0], 1e-6);
        Near(fit.Parameters["seeded"].Upper!.Value, start.Upper["y"][0], 1e-6);
    }

    [Fact]
    public void TheBandsOfAnEpidemicStayAboveZero()
    {
        FitResult fit = Fit(
            "S' = -b*S*I/1e4\nI' = b*S*I/1e4 - g*I\nS(0) = 1e4 - I0\nI(0) = I0\nparam b, g, I0 > 0\nnoise I ~ negbin",
            Table("t,I\n5,30\n10,60\n15,700\n20,1100\n25,2600"));
        Prediction bands = fit.Predict([40, 80], new() { Outputs = ["S"] }, TestContext.Current.CancellationToken);
        Assert.True(bands.Upper["S"][1] > 2 * bands.Values["S"][1] && bands.Lower["S"][1] > 0);
    }

    [Fact]
    public void ADeterminedCombinationHasABandThoughItsPartsHaveNone()
    {
        double[] times = Grid(0, 8, 20);
        Dataset data = Dataset.FromColumns(times, ("x", Noisy(times, t => 10 * Math.Exp(-0.5 * t), 0.1, 1)));
        Prediction Band(string model) =>
            Fit(model, data).Predict([1, 4], new() { Outputs = ["x"] }, cancellationToken: TestContext.Current.CancellationToken);
        (Prediction plain, Prediction split) = (Band("x' = -k*x"), Band("x' = -p*q*x\nparam p, q > 0"));
        for (int i = 0; i < 2; i++)
            Near(plain.Upper["x"][i] - plain.Lower["x"][i], split.Upper["x"][i] - split.Lower["x"][i], 0.01);
    }
}
