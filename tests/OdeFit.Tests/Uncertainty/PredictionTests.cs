using MathNet.Numerics.Distributions;
using OdeFit.Uncertainty.Predicting;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

public class PredictionTests
{
    private const string Dosing = "x' = -k*x\nx(0) = 0\nparam k > 0\ndose AMT into x\nnoise x ~ normal(0.1)";
    private const string DosingData = "t,AMT,x\n0,10,\n1,,6.1\n2,,3.6\n3,,2.3\n4,,1.3";

    [Fact]
    public void BandsOfALineAreThoseOfRegression()
    {
        var line = new Line();
        double[] times = [0, 3, 20];
        Prediction prediction = Predict(Fit(Line.Model, line.Data), times);
        foreach ((int i, double t) in times.Index())
        {
            double unit = line.Quantile * line.Deviation;
            Near(line.At(t), prediction.Values["x"][i], 1e-4);
            Near(line.At(t) - (unit * Math.Sqrt(line.Leverage(t))), prediction.Lower["x"][i], 1e-4);
            Near(line.At(t) + (unit * Math.Sqrt(1 + line.Leverage(t))), prediction.PredictionUpper["x"][i], 1e-4);
        }
    }

    [Fact]
    public void LognormalBandsAreThoseOfRegressionOnLogarithms()
    {
        var line = new Line();
        Dataset data = Dataset.FromColumns(line.Times, ("x", [.. line.Values.Select(Math.Exp)]));
        Prediction prediction = Predict(Fit("x' = b*x\nnoise x ~ lognormal", data), [9]);
        double unit = line.Quantile * line.Deviation;
        Near(line.At(9) + (unit * Math.Sqrt(line.Leverage(9))), Math.Log(prediction.Upper["x"][0]), 1e-4);
        Near(line.At(9) - (unit * Math.Sqrt(1 + line.Leverage(9))), Math.Log(prediction.PredictionLower["x"][0]), 1e-4);
    }

    [Theory]
    [InlineData("laplace(2)", 2 * 2.995732)]
    [InlineData("student(2, 4)", 2 * 2.776445)]
    [InlineData("normal(0.5*x)", 2.5 * 1.959964)]
    public void WithNothingUncertainThePredictionBandIsTheNoises(string noise, double reach)
    {
        FitResult fit = Fit($"x' = -k*x\nx(0) = 5\nnoise x ~ {noise}", Table("t,x\n1,3\n2,2\n3,1\n4,0.8"));
        Near(5 + reach, Predict(fit, [0]).PredictionUpper["x"][0], 1e-5);
    }

    [Theory]
    [InlineData(0.4, 0)]
    [InlineData(30, 0)]
    [InlineData(30, 0.5)]
    [InlineData(20_000, 0.2)]
    public void CountBandsAreQuantiles(double mean, double dispersion)
    {
        double shape = 1 / (dispersion * dispersion), total = 0;
        int[] quantiles = [0, 0];
        for (int k = 0; total < 0.975; k++)
        {
            total += dispersion == 0 ? Poisson.PMF(mean, k) : Math.Exp(NegativeBinomial.PMFLn(shape, shape / (shape + mean), k));
            quantiles = [total < 0.025 ? k + 1 : quantiles[0], k];
        }
        (double lower, double upper) = Bands.Count(mean, new(mean, mean), dispersion);
        Near(quantiles[0], lower, 1e-3);
        Near(quantiles[1], upper, 1e-3);
    }

    [Fact]
    public void NewDosesAndValuesReplaceTheFittedOnes()
    {
        FitResult fit = Fit(Dosing, Table(DosingData));
        (double k, double error) = (fit.Parameters["k"].Value, fit.Parameters["k"].StandardError!.Value);
        Prediction dosed = Predict(fit, [5], new() { Inputs = Table("t,AMT\n1,4\n3,2") });
        Near((4 * Math.Exp(-4 * k)) + (2 * Math.Exp(-2 * k)), dosed.Values["x"][0], 1e-6);
        Near(1.959964 * error * ((16 * Math.Exp(-4 * k)) + (4 * Math.Exp(-2 * k))),
            dosed.Upper["x"][0] - dosed.Values["x"][0], 1e-4);

        Prediction set = Predict(fit, [2], new() { Values = Values("k=1, x=5") });
        Near(15 * Math.Exp(-2), set.Values["x"][0], 1e-6);
        Assert.Equal(set.Lower["x"], set.Upper["x"]);
    }

    [Fact]
    public void WhatTheDataCannotDetermineHasNoBand()
    {
        FitResult fit =
            Fit("x' = -k*x\nparam k, s, x > 0\nobserve y = s*x", Table("t,y\n0,10.1\n1,6\n2,3.7\n3,2.1\n4,1.4\n5,0.8"));
        Prediction prediction = Predict(fit, [2]);
        Assert.True(prediction.Lower["y"][0] < prediction.Values["y"][0]);
        Assert.Equal(double.NaN, prediction.Lower["x"][0]);
        Assert.Contains(prediction.Warnings, warning => warning.Code == "unidentifiable");
    }

    [Fact]
    public void EachExperimentHasItsOwnStartAndBorrowsANoiseScale()
    {
        Dataset data = Table("experiment,t,x,y\nA,0,1.1,0.1\nA,1,1.9,1.4\nA,2,3.1,4.1\nA,3,4,7.4\nB,0,5,\nB,1,6.1,\nB,2,6.9,");
        FitResult fit = Fit("x' = b\ny' = x\ny(0) = 0", data);
        Prediction prediction = Predict(fit, [0], new() { Experiment = "B" });
        Near(fit.Experiments[1].Initial["x"].Upper!.Value, prediction.Upper["x"][0], 1e-6);
        Near(Predict(fit, [0], new() { Experiment = "A" }).PredictionUpper["y"][0], prediction.PredictionUpper["y"][0], 1e-9);
        Assert.Contains("one of: A, B", Assert.Throws<OdeFitException>(() => Predict(fit, [0])).Message);
    }

    [Theory]
    [InlineData(new[] { 10.0, 17 }, new[] { 10.0, 7 })]
    [InlineData(new[] { 24.0, 29 }, new[] { 7.0, 5 })]
    [InlineData(new[] { 100.0, 107, 114 }, new[] { 7.0, 7, 7 })]
    [InlineData(new[] { 17.0, 18 }, new[] { 1.0, 1 })]
    [InlineData(new[] { 50.0 }, new[] { 5.0 })]
    [InlineData(new[] { 0.0, 3 }, new[] { 0.0, 3 })]
    [InlineData(new[] { 2.0, 9 }, new[] { 2.0, 7 })]
    public void TheFirstRiseIsNotATotal(double[] times, double[] lengths)
    {
        FitResult fit = Fit("x' = b\nx(0) = 0\nobserve y = change(x)", Table("t,y\n10,20.5\n17,13.6\n24,14.2\n29,9.9"));
        (Estimate b, Prediction prediction) = (fit.Parameters["b"], Predict(fit, times));
        Assert.Equal(times, prediction.Values.Times);
        Assert.All(lengths.Index(), each =>
        {
            Near(each.Item * b.Value, prediction.Values["y"][each.Index], 1e-8);
            Near(each.Item * b.Upper!.Value, prediction.Upper["y"][each.Index], 1e-6);
        });
    }

    [Theory]
    [InlineData(-1, null, "", "before 'data' starts at 0")]
    [InlineData(1, "other", "", "no experiment 'other'")]
    [InlineData(1, null, "kk=1", "'kk', which is not in the model")]
    public void MistakesAreNamed(double time, string? experiment, string values, string message)
    {
        FitResult fit = Fit(Dosing, Table(DosingData));
        var options = new PredictionOptions { Experiment = experiment, Values = Values(values) };
        Assert.Contains(message, Assert.Throws<OdeFitException>(() => Predict(fit, [time], options)).Message);
    }

    private static Prediction Predict(FitResult fit, double[] times, PredictionOptions? options = null) =>
        fit.Predict(times, options, TestContext.Current.CancellationToken);
}
