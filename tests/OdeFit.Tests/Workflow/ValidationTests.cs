using MathNet.Numerics.Distributions;
using OdeFit.Formats;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Workflow;

public sealed class ValidationTests
{
    private static readonly double[] Times = Grid(0, 10, 41);

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private static double[] Values(double start, int seed, double rate = 0.3) =>
        Noisy(Times, t => start * Math.Exp(-rate * t), 0.2, seed);

    private static Dataset Decay(double start, int seed, double rate = 0.3) =>
        Dataset.FromColumns(Times, ("x", Values(start, seed, rate)));

    private static void AssertScores(Validation found, FitResult fit, double start, double[] times, double[] values)
    {
        double Curve(double t) => start * Math.Exp(-fit.Parameters["k"].Value * t);
        (double error, double mean, ValidationScore score) =
            (Rss(times, values, Curve), values.Average(), found.Observables["x"]);
        Assert.Equal(times.Length, score.Count);
        Near(Math.Sqrt(error / times.Length), score.Rmse, 1e-4);
        Near(100 * (1 - Math.Sqrt(error / Rss(times, values, _ => mean))), score.FitPercent, 1e-3);
        Near(times.Zip(values, (t, y) => Normal.PDFLn(Curve(t), fit.Observables["x"].Sigma!.Value, y)).Sum(), found.LogLikelihood,
            0, 2e-3);
    }

    [Fact]
    public void LaterRowsAreScoredWithEverythingHeld()
    {
        using var scratch = new Scratch();
        ResultFolder.Write(Fit("x' = -k*x", Decay(10, 1).Until(5)), scratch.PathOf("r"));
        FitResult fit = ResultFolder.Read(scratch.PathOf("r"));
        Validation found = fit.Validate(cancellationToken: Token);
        Assert.Empty(found.Estimated);
        AssertScores(found, fit, fit.Experiments[0].Initial["x"].Value, Times[21..], Values(10, 1)[21..]);

        Prediction band = fit.Predict(Times[21..], null, Token);
        Assert.Equal(
            Values(10, 1)[21..].Where((y, i) => band.PredictionLower["x"][i] <= y && y <= band.PredictionUpper["x"][i])
                .Count() / 20.0,
            found.Observables["x"].Coverage);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ANewExperimentHasItsStartEstimated(bool wasExcluded)
    {
        FitResult fit = Fit("x' = -k*x", Dataset.FromExperiments(("A", Decay(10, 1)), ("B", Decay(25, 2))).Exclude("B"));
        Validation found =
            fit.Validate(wasExcluded ? null : Dataset.FromExperiments(("A", Decay(25, 2))), cancellationToken: Token);
        double[] shape = Array.ConvertAll(Times, t => Math.Exp(-fit.Parameters["k"].Value * t));
        double start = shape.Zip(Values(25, 2), (a, y) => a * y).Sum() / shape.Sum(a => a * a);
        Near(start, Assert.Single(found.Estimated).Value, 1e-4);
        AssertScores(found, fit, start, Times, Values(25, 2));
    }

    [Fact]
    public void AGroupKeepsItsValueAndAWrongModelIsWarnedOf()
    {
        Dataset Labelled(Dataset data, string label) => data.WithLabel("strain", label);
        FitResult fit = Fit("x' = -k*x\nx(0) = 10\nparam k per strain", Dataset.FromExperiments(
            ("A", Labelled(Decay(10, 1), "slow")), ("B", Labelled(Decay(10, 2, 0.6), "fast"))));
        Validation right = fit.Validate(Labelled(Decay(10, 3, 0.6), "fast"), cancellationToken: Token);
        Validation wrong = fit.Validate(Labelled(Decay(10, 3, 0.6), "slow"), cancellationToken: Token);
        Assert.Empty(right.Estimated);
        Assert.Empty(right.Warnings);
        Assert.InRange(right.Observables["x"].Coverage!.Value, 0.85, 1);
        Assert.Equal("failed-validation", Assert.Single(wrong.Warnings).Code);
        Near(0.6, fit.Validate(Labelled(Decay(10, 3, 0.6), "new"), cancellationToken: Token).Estimated["k@new"], 0.05);
    }

    [Fact]
    public void ASubjectIsForecastFromTheRowsThatWereFitted()
    {
        Dataset all = Populations.Studies.OfLines(10);
        FitResult fit = Fit(Populations.Studies.Lines, all.Exclude("s9").Until(3));
        Validation found = fit.Validate(cancellationToken: Token);
        Assert.Equal(9 + 5, found.Observables["x"].Count);
        Assert.Equal(["a@s9", "b@s9"], found.Estimated.Keys.Order());

        fit = Fit(Populations.Studies.Lines, all.Until(3));
        double Miss(ExperimentResult subject, int i) =>
            all.Experiments[i].Rows.Columns[0].Values[^1] - subject.Parameters["a"].Value - (5 * subject.Parameters["b"].Value);
        Near(Math.Sqrt(fit.Experiments.Select(Miss).Average(miss => miss * miss)),
            fit.Validate(cancellationToken: Token).Observables["x"].Rmse, 1e-5);
    }

    [Fact]
    public void OneNewSubjectIsDetermined()
    {
        Validation found = Fit(Populations.Studies.Lines, Populations.Studies.OfLines(10).Exclude("s9"))
            .Validate(cancellationToken: Token);
        Assert.Equal(2, found.Estimated.Count);
        Assert.Empty(found.Warnings);
    }

    [Fact]
    public void AChangingRateKeepsItsLastValue()
    {
        FitResult fit = Fit("x' = -k*x\nx(0) = 10\nparam k(t) > 0 every 2.5", Decay(10, 1).Until(5));
        Validation found = fit.Validate(cancellationToken: Token);
        IReadOnlyList<double> forecast = fit.Predict(Times[21..], null, Token).Values["x"];
        Assert.Empty(found.Estimated);
        Near(Math.Sqrt(Values(10, 1)[21..].Select((y, i) => Math.Pow(y - forecast[i], 2)).Average()), found.Observables["x"].Rmse,
            1e-4);
    }

    [Fact]
    public void ARunOfCorrelatedErrorsDoesNotFailATrueModel()
    {
        (string Name, string Text)[] files = Cli.Examples.Example.Named("delayed-process").Files();
        Validation found = Fit(files[0].Text, Table(files[1].Text).Until(300)).Validate(cancellationToken: Token);
        Assert.InRange(found.Observables["T"].Coverage!.Value, 0.7, 0.85);
        Assert.DoesNotContain(found.Warnings, each => each.Code == "failed-validation");
    }

    [Fact]
    public void ReplicateColumnsAreCorrectedCutScoredAndListedAlike()
    {
        using var scratch = new Scratch();
        Dataset data = Table("experiment,t,od_1,od_2\nA,0,2,4\nA,1,3,5\nA,2,7,9\nB,0,1,1\nB,1,1,3\nB,2,1,1");
        FitResult fit = Fit("od' = 0", data.SubtractBlanks(Model.Parse("od' = 0"), "B").Until(1));
        Near(2, fit.Experiments[0].Initial["od"].Value, 1e-3);
        Near(Math.Sqrt((16 + 36) / 2.0), fit.Validate(cancellationToken: Token).Observables["od"].Rmse, 1e-3);

        ResultFolder.Write(Fit("od' = 0", data.Exclude("B").Where("t != 1")), scratch.PathOf("r"));
        Assert.Equal(
            ["2", "4", "7", "9"], File.ReadLines(scratch.PathOf("r/residuals.csv")).Skip(1).Select(line => line.Split(',')[3]));
        Near(Math.Sqrt((6.25 + 0.25) / 2), Fit("od' = 0", Table("t,od_1,od_2\n0,2,4\n1,3,5\n2,7,9").Where("t != 1"))
            .Validate(cancellationToken: Token).Observables["od"].Rmse, 1e-3);
    }

    [Theory]
    [InlineData("x=10", 2, 0)]
    [InlineData("x(0)=10", 1, 0)]
    [InlineData("x@A=10", 2, 1)]
    public void WhatWasFixedForAllStaysFixedInANewExperiment(string held, int runs, int estimated)
    {
        Dataset data = Dataset.FromExperiments([.. Enumerable.Range(0, runs).Select(i => ($"{"AB"[i]}", Decay(10, i)))]);
        FitResult fit = Fit("x' = -k*x", data, new() { Fixed = Fits.Values(held) });
        Assert.Equal(estimated, fit.Validate(Decay(10, 3), cancellationToken: Token).Estimated.Count);
    }

    [Fact]
    public void DataOfOneInstantIsScoredThoughItHasNoCurve()
    {
        Validation found = Fit("x' = -k*x\nx(0) = a", Decay(10, 1)).Validate(Table("t,x\n0,9\n0,11"), cancellationToken: Token);
        Near(1, found.Observables["x"].Rmse, 0.05);
        Assert.StartsWith("<svg", OdeFit.Reports.Report.DrawValidation(found), StringComparison.Ordinal);
    }

    [Fact]
    public void AFitOfAllRowsNeedsOtherData() => Assert.Contains(
        "left no rows out",
        Assert.Throws<OdeFitException>(() => Fit("x' = -k*x", Decay(10, 1)).Validate(cancellationToken: Token)).Message);
}
