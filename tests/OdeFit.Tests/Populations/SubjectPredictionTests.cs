using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Populations;

/// <summary>Predictions and reported quantities for the typical subject and for new ones.</summary>
public sealed class SubjectPredictionTests
{
    private const string Dosed = """
        input WT
        x' = -k*(WT/70)*x
        x(0) = 0
        dose D into x
        noise x ~ lognormal(sigma)
        param k > 0
        random k ~ lognormal
        report half = log(2)/k, total = area(x, 0, inf)
        """;

    private static readonly Lazy<FitResult> Lines =
        new(() => Fit(Studies.Lines + "report end = value(x, 4)", Studies.OfLines(20)));

    // Weights of 50, 55, ..., 100, and a dose of its own for each subject.
    private static readonly Lazy<FitResult> Drug = new(() => Fit(Dosed, Studies.Of(11, 3, (random, i) =>
    {
        (double k, double weight, double dose) = (0.3 * Math.Exp(0.3 * random.Normal()), 50 + (5 * i), 10 + (3 * i));
        double Measured(double t) => dose * Math.Exp((-k * weight / 70 * t) + (0.05 * random.Normal()));
        return Dataset.FromColumns(
            [0, 1, 2, 4], ("x", [double.NaN, Measured(1), Measured(2), Measured(4)]), ("D", [dose, 0, 0, 0]),
            ("WT", [weight, weight, weight, weight]));
    })));

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public void TheTypicalSubjectsBandIsThatOfTheTypicalValues()
    {
        FitResult fit = Lines.Value;
        (Estimate a, Estimate b) = (fit.Parameters["a"], fit.Parameters["b"]);
        (double ofA, double ofB) = (a.StandardError!.Value, 4 * b.StandardError!.Value);
        double error = Math.Sqrt((ofA * ofA) + (ofB * ofB) + (2 * ofA * ofB * fit.Correlation("a", "b")!.Value));
        Prediction typical = fit.Predict([0, 4], new() { Subject = PredictedSubject.Typical, IncludeDerived = true }, Token);
        Near(a.Upper!.Value, typical.Upper["x"][0], 1e-8);
        Near(a.Value + (4 * b.Value), typical.Values["x"][1], 1e-8);
        Near(error * (a.Upper.Value - a.Value) / ofA, typical.Upper["x"][1] - typical.Values["x"][1], 1e-6);
        Assert.All([typical.Derived["end"], fit.Derived["end"]], end => Near(error, end.StandardError, 1e-6));
    }

    [Fact]
    public void NewSubjectsSpreadAsTheClosedFormSaysOnAnyNumberOfThreads()
    {
        FitResult fit = Lines.Value;
        (double ofA, double ofB) =
            (fit.RandomEffects["a"].StandardDeviation.Value, 4 * fit.RandomEffects["b"].StandardDeviation.Value);
        double spread = Math.Sqrt((ofA * ofA) + (ofB * ofB) + (2 * ofA * ofB * fit.RandomEffects["a"].Correlations["b"].Value));
        double mean = fit.Parameters["a"].Value + (4 * fit.Parameters["b"].Value), z = Confidence.NormalQuantile;
        var options = new PredictionOptions { Subject = PredictedSubject.New, Samples = 20_000, Values = Values("sigma=3") };
        Prediction drawn = fit.Predict([4], options with { Threads = 1, IncludeDerived = true }, Token);
        Near(mean, drawn.Values["x"][0], 0, 0.03 * spread);
        Near(mean - (z * spread), drawn.Lower["x"][0], 0, 0.06 * spread);
        Near(mean + (z * spread), drawn.Upper["x"][0], 0, 0.06 * spread);
        Near(mean + (z * double.Hypot(spread, 3)), drawn.PredictionUpper["x"][0], 0, 0.08 * spread);
        Near(drawn.Upper["x"][0], drawn.Derived["end"].Upper, 1e-6);
        Assert.Equal(drawn.PredictionLower["x"], fit.Predict([4], options with { Threads = 3 }, Token).PredictionLower["x"]);
        Assert.NotEqual(drawn.Lower["x"], fit.Predict([4], options with { Seed = 2 }, Token).Lower["x"]);
    }

    [Fact]
    public void ValuesThatAreSetMoveTheWholePopulation()
    {
        var options = new PredictionOptions { Subject = PredictedSubject.New, Values = Values("a=100, sd(a)=0") };
        Prediction drawn = Lines.Value.Predict([0, 1], options, Token);
        Assert.Equal((100, 100), (drawn.Lower["x"][0], drawn.Upper["x"][0]));
        Assert.True(drawn.Upper["x"][1] > drawn.Lower["x"][1] + 1);
        Assert.Throws<OdeFitException>(() => Lines.Value.Predict([0], options with { Values = Values("sd(a)=-1") }, Token));
    }

    [Fact]
    public void EachArmHasItsOwnDosesAndCovariatesAndIsToldOfADefault()
    {
        double k = Drug.Value.Parameters["k"].Value;
        Dataset inputs = Table("arm,t,D,WT\nlow,0,5,35\nhigh,0,20,\nhigh,1,20,\nplacebo,0,,70");
        IReadOnlyList<Prediction> arms =
            Drug.Value.PredictArms(
                [2], new() { Subject = PredictedSubject.Typical, Inputs = inputs, IncludeDerived = true }, Token);
        Assert.Equal(["low", "high", "placebo"], arms.Select(arm => arm.Arm));
        Near(5 * Math.Exp(-k), arms[0].Values["x"][0], 1e-6);
        Near(10 / k, arms[0].Derived["total"].Value, 1e-5);
        Near(10 / k * Drug.Value.Parameters["k"].StandardError!.Value / k, arms[0].Derived["total"].StandardError, 1e-4);
        Near(40 / (k * 75 / 70), arms[1].Derived["total"].Value, 1e-5);
        Assert.Equal(0, arms[2].Values["x"][0]);
        Assert.Equal([false, true, false], arms.Select(arm => arm.Warnings.Any(each => each.Message.Contains("median, 75"))));
    }

    [Fact]
    public void AQuantityIsTypicalOnlyIfTheSubjectsDosesAndCovariatesDoNotBearOnIt()
    {
        FitResult fit = Drug.Value;
        Near(Math.Log(2) / fit.Parameters["k"].Upper!.Value, fit.Derived["half"].Lower, 1e-6);
        Assert.All(fit.Experiments, each => Near(Math.Log(2) / each.Parameters["k"].Value, each.Derived["half"].Value, 1e-9));
        Assert.Equal(double.NaN, fit.Derived["total"].Value);
        Assert.Contains("subjects differ", fit.Derived["total"].Reason, StringComparison.Ordinal);
        Near(10 / (fit.Experiments[0].Parameters["k"].Value * 50 / 70), fit.Experiments[0].Derived["total"].Value, 1e-5);

        ProfileResult profiles = fit.Profile(new() { Parameters = ["k", "half"] }, null, Token);
        Near(Math.Log(2) / profiles.Parameters["k"].Lower!.Value, Assert.Single(profiles.Derived).Value.Upper, 2e-3);
        BootstrapResult samples = fit.Bootstrap(new() { Samples = 20 }, null, Token);
        Assert.Equal(["half", "total"], samples.Derived.Keys);
        Assert.All(samples.Draws["k"].Zip(samples.Draws["half"]), pair => Near(Math.Log(2) / pair.First, pair.Second, 1e-9));
        Assert.All(samples.Draws["total"], value => Assert.Equal(double.NaN, value));
    }

    [Fact]
    public void NoFittedSubjectStandsInForWhatIsNotGiven()
    {
        var typical = new PredictionOptions { Subject = PredictedSubject.Typical };
        Refused(Drug.Value, typical, "doses differ");
        Refused(Drug.Value, typical with { Inputs = Table("t,WT\n0,70") }, "doses differ");
        Refused(Drug.Value, typical with { Experiment = "s1" }, "none of those fitted");
        Refused(Drug.Value, typical with { Inputs = Table("arm,t,D\na,0,1\n,1,1\nb,0,2") }, "has no arm");
        Refused(Lines.Value, new() { Subject = PredictedSubject.New, Samples = 5 }, "at least 40");
        Refused(Fit("x' = b", Table("t,x\n0,1\n1,2.1\n2,2.9")), typical, "no random effects");

        FitResult ownStarts = Fit("x' = b\nrandom b ~ normal", Studies.OfLines(6));
        Refused(ownStarts, typical, "its own 'x'");
        Near(3 + ownStarts.Parameters["b"].Value,
            ownStarts.Predict([1], typical with { Values = Values("x=3") }, Token).Values["x"][0], 1e-8);

        FitResult driven = Fit("input u\nx' = b*u\nx(0) = 0\nrandom b ~ normal", Studies.Of(6, 1, (random, i) =>
            Dataset.FromColumns(
                [0, 1, 2], ("u", [0, i, 2 * i]),
                ("x", [0.1 * random.Normal(), (i + random.Normal()) / 2, 2 * (i + random.Normal())]))));
        Refused(driven, typical, "'u' takes its own course");
    }

    [Fact]
    public void ATypicalSubjectMustBePutInAGroup()
    {
        Dataset data = Studies.Of(10, 4, (random, i) =>
        {
            double slope = (i % 2 * 3) + (0.4 * random.Normal());
            return Dataset.FromColumns(
                Studies.Times, ("x", Array.ConvertAll(Studies.Times, t => (slope * t) + (0.1 * random.Normal()))))
                .WithLabel("diet", i % 2 == 0 ? "lean" : "rich");
        });
        FitResult fit = Fit("x' = b\nx(0) = 0\nparam b per diet\nrandom b ~ normal", data);
        var options = new PredictionOptions { Subject = PredictedSubject.Typical };
        PredictionOptions On(string diet) => options with { Labels = new Dictionary<string, string> { ["diet"] = diet } };
        Refused(fit, options, "lean, rich");
        Refused(fit, On("poor"), "No fitted subject");
        Near(fit.Experiments[1].Parameters["typical(b)"].Value, fit.Predict([1], On("rich"), Token).Values["x"][0], 1e-8);
        Near(fit.Experiments[0].Parameters["typical(b)"].Value, fit.Predict([1], On("lean"), Token).Values["x"][0], 1e-8);
    }

    [Fact]
    public void AnOrdinaryFitPrintsArmsInOneTable()
    {
        using var scratch = new Scratch();
        string model = scratch.Write("m.ode", "x' = -k*x\nx(0) = 0\ndose D into x\nreport top = peak(x), all = area(x)");
        string data = scratch.Write("d.csv", "t,D,x\n0,8,\n1,,4.1\n2,,1.9\n3,,1.05"), folder = scratch.PathOf("fit");
        double k = Odefit.Run("fit", model, data, "--out", folder, "--json").Json
            .GetProperty("parameters").GetProperty("k").GetProperty("value").GetDouble();
        string[] predict =
            ["predict", folder, "--inputs", scratch.Write("a.csv", "arm,t,D\n=one,0,3\ntwo,0,1\ntwo,1,6"), "--times", "2"];
        string[][] Rows(params string[] more) =>
            [.. Odefit.Run([.. predict, .. more]).Out.TrimEnd().Split('\n').Select(row => row.Split(','))];
        static double Number(string cell) => double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture);

        string[][] curves = Rows(), derived = Rows("--derived");
        Assert.Equal(["arm", "'=one", "two"], curves.Select(row => row[1]));
        Near(Math.Exp(-2 * k) + (6 * Math.Exp(-k)), Number(curves[2][2]), 1e-6);
        Assert.Equal(["arm", "name", "value", "stderr", "lower", "upper"], derived[0]);
        Near(3 * (1 - Math.Exp(-2 * k)) / k, Number(derived[2][2]), 1e-6);
        Near(6 + Math.Exp(-k), Number(derived[3][2]), 1e-6);
        Assert.Equal(2, Odefit.Run([.. predict, "--seed", "2"]).Status);
    }

    private static void Refused(FitResult fit, PredictionOptions options, string words) => Assert.Contains(
        words, Assert.Throws<OdeFitException>(() => fit.PredictArms([1], options, Token)).Message, StringComparison.Ordinal);
}
