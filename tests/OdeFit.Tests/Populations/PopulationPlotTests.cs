using System.Xml.Linq;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using OdeFit.Numerics;
using OdeFit.Reports;
using OdeFit.Uncertainty.Bootstrap;
using OdeFit.Uncertainty.Populations;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Populations;

/// <summary>The numbers behind a population's plots, and the page that shows them.</summary>
public sealed class PopulationPlotTests
{
    private const string Decay = "x' = -k*x\nx(0) = x0\nparam k, x0 > 0\nrandom k, x0 ~ lognormal\n";

    [Theory]
    [InlineData("")]
    [InlineData(" correlated(1.5)")]
    public void WeightedResidualsOfALinearModelAreTheMarginalOnesWhitened(string memory)
    {
        FitResult fit = Fit(Studies.Lines.Replace("(sigma)", "(sigma)" + memory, StringComparison.Ordinal), Studies.OfLines(15));
        (double a, double b) = (fit.RandomEffects["a"].StandardDeviation.Value, fit.RandomEffects["b"].StandardDeviation.Value);
        (double both, double sigma, double[] t) =
            (a * b * fit.RandomEffects["a"].Correlations["b"].Value, fit.Parameters["sigma"].Value, Studies.Times);
        double Noise(int i, int j) => i == j ? 1 : memory == "" ? 0 : Math.Exp(-Math.Abs(t[i] - t[j]) / 1.5);
        Matrix<double> covariance = Matrix<double>.Build.Dense(t.Length, t.Length, (i, j) =>
            (a * a) + (both * (t[i] + t[j])) + (b * b * t[i] * t[j]) + (sigma * sigma * Noise(i, j)));
        var parts = covariance.Evd(Symmetricity.Symmetric);
        Matrix<double> root = parts.EigenVectors * parts.D.Map(Math.Sqrt) * parts.EigenVectors.Transpose();
        double[][][] weighted = new PopulationResiduals(fit.Fitted).Weighted();
        foreach ((int subject, var experiment) in fit.Problem.Experiments.Index())
        {
            Vector<double> expected = root.Solve(Vector<double>.Build.Dense(t.Length, i =>
                experiment.Series[0].Values[i] - fit.Parameters["a"].Value - (fit.Parameters["b"].Value * t[i])));
            // Correlated noise takes another root, which has the same length.
            Near(expected * expected, weighted[subject][0].Sum(each => each * each), 1e-6);
            if (memory == "")
                Assert.All(expected.Zip(weighted[subject][0]), pair => Near(pair.First, pair.Second, 0, 1e-6));
        }
    }

    [Fact]
    public void ALongRecordIsWhitenedByCholeskysRoot()
    {
        var random = new RandomStream(1);
        LinearRow[] rows =
            [.. Enumerable.Range(0, 120).Select(i => new LinearRow(random.Normal(), [1, i / 50.0], 0.1 + (i % 3)))];
        Matrix<double> covariance =
            Matrix<double>.Build.Dense(120, 120, (i, j) => 1 + (i * j / 2500.0) + (i == j ? rows[i].Variance : 0));
        Vector<double> expected = covariance.Cholesky().Factor.Solve(Vector<double>.Build.Dense(120, i => rows[i].Residual));
        Assert.All(expected.Zip(LinearRow.Whiten(rows)), pair => Near(pair.First, pair.Second, 0, 1e-9));
    }

    [Theory]
    [InlineData("lognormal(0.1)", 0.1)]
    [InlineData("laplace(0.3)", 0.3)]
    [InlineData("student(0.3, 6)", 0.3)]
    [InlineData("poisson", 1)]
    [InlineData("negbin(0.15)", 0.15)]
    public void UnderTheTrueModelResidualsAreStandardAndPercentilesLieInTheirBands(string noise, double scale)
    {
        string model = $"{Decay}noise x ~ {noise}";
        Models.Noise family = Model.Parse(model).System.Observables.First(each => each.Name == "x").Noise;
        FitResult fit = Fit(model, Studies.OfDecays(60, (value, random) => NoiseDraws.Measurement(family, value, scale, random)));
        var residuals = new PopulationResiduals(fit.Fitted);
        double[] weighted = [.. residuals.Weighted().SelectMany(subject => subject[0])];
        Assert.InRange(weighted.Mean(), -0.15, 0.15);
        Assert.InRange(weighted.StandardDeviation(), 0.87, 1.13);

        var check = new PredictiveCheck(fit.Fitted, residuals.Typical);
        BinnedPercentiles bins = Assert.Single(check.Observables);
        Assert.Equal(Studies.Times, bins.Times);
        Assert.False(check.IsCorrected);
        Assert.InRange(Outside(bins), 0, 3);
    }

    [Fact]
    public void TheCheckShowsAWrongModel()
    {
        FitResult fit = Fit(Studies.Lines, Studies.OfDecays(60, (value, random) => value + (0.2 * random.Normal())));
        Assert.InRange(Outside(Check(fit).Observables[0]), 5, 15);
    }

    [Fact]
    public void CensoredValuesHideOnlyThePercentilesThatTheyCouldMove()
    {
        Dataset data = Studies.OfDecays(40, (value, random) => value * Math.Exp(0.1 * random.Normal())).WithCensoring("x", 3.5);
        FitResult fit = Fit(Decay + "noise x ~ lognormal(sigma)", data);
        BinnedPercentiles bins = Check(fit).Observables[0];
        double share = fit.Problem.Experiments.Average(each => each.Series[0].Values[^1] <= 3.5 ? 1.0 : 0);
        Assert.InRange(share, 0.55, 0.9);
        Near(share, bins.Observed(BinnedPercentiles.Censored)[^1], 1e-12);
        Assert.InRange(share, bins.Band(BinnedPercentiles.Censored).Lower[^1], bins.Band(BinnedPercentiles.Censored).Upper[^1]);
        Assert.Equal([true, true, false], Enumerable.Range(0, 3).Select(k => double.IsNaN(bins.Observed(k)[^1])));
        Assert.All(Enumerable.Range(0, 3), k => Assert.True(bins.Observed(k)[0] > 10));
    }

    [Fact]
    public void ThePageCorrectsForDosesAndDrawsCovariatesAsText()
    {
        Dataset data = Studies.Of(30, 7, (random, i) =>
        {
            (double k, double dose) = (0.4 * Math.Exp(0.3 * random.Normal()), i % 2 == 0 ? 10 : 40);
            double[] values = Array.ConvertAll(Studies.Times, t => dose * Math.Exp((-k * t) + (0.05 * random.Normal())));
            return Dataset.FromColumns(
                    Studies.Times, ("x", values), ("D", [dose, 0, 0, 0, 0]), ("age", Array.ConvertAll(values, _ => 20.0 + i)),
                    ("pulse", Array.ConvertAll(values, _ => random.Uniform())))
                .WithLabel("site", i % 3 == 0 ? "<b>" : "home");
        });
        const string Text = "x' = -k*x\nx(0) = 0\ndose D into x\nnoise x ~ lognormal(sigma)\nparam k > 0\nrandom k ~ lognormal";
        FitResult fit = Fit(Text, data);
        // Both doses are brought to the one between them.
        Assert.All(Check(fit).Observables[0].Points.Where(point => point.Time == 0), point => Near(25, point.Value, 0.2));

        Report report = Report.Of(fit);
        Assert.Equal(["vpc", "agreement", "residuals", "covariates", "fit"], report.Figures.Keys.Take(5));
        Assert.Contains("prediction-corrected", report.Figures["vpc"], StringComparison.Ordinal);
        string[] texts = [.. XDocument.Parse(report.Figures["covariates"]).Descendants().Select(each => each.Value)];
        Assert.Equal([true, true, true, true, false, false],
            new[] { "D", "age", "site", "<b>", "pulse", "x" }.Select(texts.Contains));
        Assert.DoesNotContain("<b>", report.Html, StringComparison.Ordinal);
        Assert.DoesNotContain("k@s", report.Html, StringComparison.Ordinal);
        Assert.Equal(report.Figures["vpc"], Report.Of(Fit(Text, data, new FitOptions { Threads = 1 })).Figures["vpc"]);
    }

    private static PredictiveCheck Check(FitResult fit) => new(fit.Fitted, new PopulationResiduals(fit.Fitted).Typical);

    private static int Outside(BinnedPercentiles bins) => Enumerable.Range(0, 3).Sum(k =>
        bins.Observed(k).Where((value, bin) => !(value >= bins.Band(k).Lower[bin] && value <= bins.Band(k).Upper[bin])).Count());
}
