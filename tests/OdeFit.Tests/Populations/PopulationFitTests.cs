using MathNet.Numerics.Statistics;
using OdeFit.Formats;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Populations;

public sealed class PopulationFitTests
{
    private const string Levels = "x' = 0\nnoise x ~ normal(sigma)\nrandom x ~ normal\n";
    private const string Decay = "x' = -k*x\nx(0) = a\n";

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private static Dataset OfLevels(int subjects, double spread) => Studies.Of(subjects, 4, (random, _) =>
    {
        double level = 50 + (spread * random.Normal());
        double[] errors = Array.ConvertAll(Studies.Times, _ => random.Normal());
        return Dataset.FromColumns(
            Studies.Times, ("x", Array.ConvertAll(errors, e => level + e - (spread == 0 ? 0.8 * errors.Average() : 0))));
    });

    [Fact]
    public void ABalancedOneWayStudyHasItsClosedForms()
    {
        Dataset data = OfLevels(12, 2);
        double[][] rows = [.. data.Experiments.Select(each => each.Rows.Columns[0].Values)];
        double[] means = Array.ConvertAll(rows, row => row.Average());
        (double within, double between) = (rows.Average(row => row.Variance()), means.PopulationVariance());
        double spread = between - (within / 5), kept = spread / between;

        FitResult fit = Fit(Levels, data);
        Near(means.Average(), fit.Parameters["x"].Value, 1e-6);
        Near(Math.Sqrt(between / 12), fit.Parameters["x"].StandardError, 5e-3);
        Near(Math.Sqrt(within), fit.Parameters["sigma"].Value, 1e-3);
        Near(Math.Sqrt(spread), fit.RandomEffects["x"].StandardDeviation.Value, 1e-3);
        Near(Math.Sqrt(((between * between / 12) + (within * within / 25 / 48)) / 2 / spread),
            fit.RandomEffects["x"].StandardDeviation.StandardError, 0.02);
        Near(1 - (kept * means.StandardDeviation() / Math.Sqrt(spread)), fit.RandomEffects["x"].Shrinkage, 0, 1e-3);
        Near(means.Average() + (kept * (means[3] - means.Average())), fit.Experiments[3].Initial["x"].Value, 1e-5);
        Near(Math.Sqrt((kept * within / 5) + ((1 - kept) * (1 - kept) * between / 12)),
            fit.Experiments[3].Initial["x"].StandardError, 0.02);
        Near(6 - (2 * fit.LogLikelihood!.Value), fit.Aic, 1e-12);

        // The profile's interval is Student's, on the subjects' means.
        Profile profile = fit.Profile(new() { Parameters = ["x"] }, null, Token).Parameters["x"];
        Near(2.201 * means.StandardDeviation() / Math.Sqrt(12), profile.Upper - means.Average(), 0.01);
        BootstrapResult drawn = fit.Bootstrap(new() { Samples = 200 }, null, Token);
        Assert.Equal(["sigma", "x", "sd(x)"], drawn.Parameters.Keys);
        Near(Math.Sqrt(between / 12), drawn.Parameters["x"].StandardError, 0.15);
    }

    [Fact]
    public void AVarianceThatCollapsesIsAnAnswerWithAWarning()
    {
        FitResult fit = Fit(Levels, OfLevels(10, 0)), pooled = Fit("x' = 0\nx(0) = level", OfLevels(10, 0));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(["variance-collapsed"], fit.Codes());
        Near(pooled.LogLikelihood!.Value, fit.LogLikelihood, 0, 1e-4);
        Near(pooled.Parameters["level"].StandardError!.Value, fit.Parameters["x"].StandardError, 0.02);
        Assert.InRange(fit.Profile(new() { Parameters = ["sd(x)"] }, null, Token).Parameters["sd(x)"].Upper!.Value, 0.05, 1);
    }

    [Fact]
    public void FewSubjectsGetAWarning() => Assert.Contains("few-subjects", Fit(Levels, OfLevels(4, 2)).Codes());

    [Fact]
    public void OneValueASubjectCannotTellTheSpreadFromTheNoise()
    {
        FitResult fit = Fit(Levels, Studies.Of(30, 1, (random, _) => Dataset.FromColumns([0], ("x", [5 + random.Normal()]))));
        Assert.Contains("unidentifiable", fit.Codes());
        Assert.Null(fit.Parameters["sigma"].StandardError);
        Assert.NotNull(fit.Parameters["x"].StandardError);
    }

    [Fact]
    public void TheResultIsTheSameAtAnyThreadCountAndFromItsFolder()
    {
        Dataset data = Studies.OfLines(150);
        FitResult one = Fit(Studies.Lines, data, new() { Threads = 1, Quadrature = 2 });
        FitResult many = Fit(Studies.Lines, data, new() { Threads = 3, Quadrature = 2 });
        Assert.Equal(one.Solution.Point, many.Solution.Point);
        Assert.InRange(0.6, one.RandomEffects["a"].Correlations["b"].Lower!.Value,
            one.RandomEffects["b"].Correlations["a"].Upper!.Value);
        using var scratch = new Scratch();
        ResultFolder.Write(one, scratch.PathOf("fit"));
        FitResult stored = ResultFolder.Read(scratch.PathOf("fit"));
        Assert.Equal(2, stored.Problem.QuadraturePoints);
        Assert.Equal(one.RandomEffects["b"].StandardDeviation.Upper, stored.RandomEffects["b"].StandardDeviation.Upper);
        Assert.Equal(one.Experiments[77].Parameters["b"].Value, stored.Experiments[77].Parameters["b"].Value);
    }

    [Fact]
    public void ThreeCorrelatedEffectsHaveThePlainCorrelationsOfTheirValues()
    {
        double[] times = Grid(0, 2, 6);
        List<double[]> truths = [];
        Dataset data = Studies.Of(40, 3, (random, _) =>
        {
            (double p, double q, double r) = (random.Normal(), random.Normal(), random.Normal());
            truths.Add([5 + p, 2 + (0.5 * p) + q, (0.7 * q) - (0.6 * p) + r]);
            return Dataset.FromColumns(
                times, ("x", Array.ConvertAll(
                    times, t => truths[^1][0] + (truths[^1][1] * t) + (truths[^1][2] * t * t) + (1e-3 * random.Normal()))));
        });
        Estimate found = Fit("x' = b + 2*c*t\nx(0) = a\nrandom a, b, c ~ normal correlated", data)
            .RandomEffects["c"].Correlations["b"];
        double expected = Correlation.Pearson(truths.Select(each => each[1]), truths.Select(each => each[2]));
        Near(expected, found.Value, 0, 3e-3);
        Near((1 - (expected * expected)) / Math.Sqrt(40), found.StandardError, 0.03);
    }

    [Fact]
    public void GroupsHaveTypicalValuesOfTheirOwn()
    {
        Dataset data = Studies.Of(24, 6, (random, i) =>
        {
            double k = (i % 2 == 0 ? 0.2 : 0.6) * Math.Exp(0.2 * random.Normal());
            return Dataset.FromColumns(
                Studies.Times, ("x", Array.ConvertAll(Studies.Times, t => (20 * Math.Exp(-k * t)) + (0.2 * random.Normal()))))
                .WithLabel("arm", i % 2 == 0 ? "slow" : "fast");
        });
        FitResult fit = Fit(Decay + "param k per arm\nrandom k ~ lognormal", data);
        Near(0.6, fit.Experiments[1].Parameters["typical(k)"].Value, 0.15);
        Near(0.2, fit.RandomEffects["k"].StandardDeviation.Value, 0.4);
    }

    [Fact]
    public void OscillatorsThatDriftOutOfStepAreFound()
    {
        double[] times = Grid(0, 12, 40);
        Dataset data = Studies.Of(14, 8, (random, _) =>
        {
            double w = 2 * Math.Exp(0.15 * random.Normal());
            return Dataset.FromColumns(
                times, ("x", Array.ConvertAll(times, t => (3 * Math.Cos(w * t)) + (0.2 * random.Normal()))));
        });
        FitResult fit = Fit("x'' = -w^2*x\nx(0) = a; x'(0) = 0\nrandom w ~ lognormal", data);
        Near(0.2, fit.Observables["x"].Sigma, 0.1);
        Near(2, fit.Parameters["w"].Value, 0.1);
    }

    [Fact]
    public void ASubjectWhoseLagLiesBeforeItsFirstSampleIsNotLeftBeyondIt()
    {
        double[] times = [0.5, 1, 1.5, 2, 4, 8];
        Dataset data = Studies.Of(16, 1, (random, i) =>
        {
            (double lag, double k) = (i == 0 ? 0.35 : 0.8 * Math.Exp(0.15 * random.Normal()), Math.Exp(0.2 * random.Normal()));
            return Dataset.FromColumns(times, ("x", Array.ConvertAll(times, t =>
                (5 * (1 - Math.Exp(-k * Math.Max(0, t - lag)))) + (0.05 * random.Normal()))));
        });
        FitResult fit = Fit("x' = if(t > lag, k*(5 - x), 0)\nx(0) = 0\nrandom lag, k ~ lognormal", data);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(0.35, fit.Experiments[0].Parameters["lag"].Value, 0.1);
        Near(0.05, fit.Observables["x"].Sigma, 0.3);
    }

    [Theory]
    [InlineData("poisson")]
    [InlineData("laplace")]
    [InlineData("student")]
    [InlineData("lognormal")]
    public void OtherNoisesConvergeNearTheTruth(string noise)
    {
        List<double> rates = [];
        Dataset data = Studies.OfDecays(
            80, (mean, random) => Math.Max(1, Math.Round(mean + (0.5 * Math.Sqrt(mean) * random.Normal()))), rates);
        FitResult fit = Fit($"{Decay}noise x ~ {noise}\nrandom k, a ~ lognormal", data);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(rates.GeometricMean(), fit.Parameters["k"].Value, 0, 2 * fit.Parameters["k"].StandardError!.Value);
    }

    [Theory]
    [InlineData("random kk ~ lognormal", "Did you mean 'k'?")]
    [InlineData("random k ~ uniform", "Choose from")]
    [InlineData("random k ~ normal(0, 1)", "sd(NAME)")]
    [InlineData("random k, k ~ normal", "already random")]
    [InlineData("random x ~ normal", "x(0) = x0")]
    [InlineData("random k ~ lognormal; param k < 0", "Change its bounds")]
    [InlineData("random k ~ normal; param k per experiment", "Remove its 'per experiment'")]
    public void AMistakeIsRefusedAtItsLine(string line, string words)
    {
        var error = Assert.Throws<ModelException>(() => Model.Parse(Decay + line));
        Assert.Contains(words, error.Message);
        Assert.Equal(3, error.Line);
    }

    [Fact]
    public void WhatAPopulationCannotTakeIsRefusedWithTheRemedy()
    {
        string Refusal(string model, Dataset data, FitOptions options) =>
            Assert.ThrowsAny<OdeFitException>(() => Fit(model, data, options)).Message;
        Assert.Contains("several experiments", Refusal(Levels, OfLevels(1, 1), new()));
        Assert.Contains(
            "random effects. Use AutoMethod", Refusal(Levels, OfLevels(3, 1), new() { Method = new ShootingMethod() }));
        Assert.Contains("has none", Refusal(Decay, OfLevels(3, 1), new() { Quadrature = 5 }));
        Assert.Contains("sd(x)", Refusal(Levels, OfLevels(3, 1), new() { Fixed = Values("x@s1=3") }));
        Assert.Equal(2, Model.Parse("random = 2\nx' = -random*x*k + start").Parameters.Count);
    }
}
