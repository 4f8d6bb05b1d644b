using OdeFit.Formats;
using static System.FormattableString;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Petab.SmallProblem;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Petab;

/// <summary>Unless a test says otherwise, A' = u − k·A from 3, with k = 0.5 and u = 0, in a compartment of size 2.</summary>
public sealed class Version2Tests
{
    private static readonly Dictionary<string, SmallProblem> Faults = new()
    {
        ["'e2' is not in the experiment table"] = Version2 with { Experiments = "e|0|", Measurements = "a|e2|1|1" },
        ["'c2' is not in the condition table"] = Version2 with { Experiments = "e|0|c2", Measurements = "a|e|1|1" },
        ["'u' is changed twice"] = Timed("c1|u|1 / c2|u|2", "e|1|c1 / e|1|c2"),
        ["a time from 5 on"] = Timed("", "e|5|"),
        ["time is 'inf'"] = Timed("", "e|inf|"),
        ["c.tsv, line 2: 'B' is not in the parameter table"] = Timed("c1|A|B + 1", "e|0|c1"),
        ["c.tsv, line 2: the target 'uu'"] = Timed("c1|uu|1", "e|0|c1"),
        ["'uu' is not an id in the model"] = Timed("c1|uu|1", "e|0| / e|1|c1"),
        ["'R' follows a formula"] = Timed("c1|R|1", "e|0| / e|1|c1"),
        ["'R.q' is not in the model"] = Version2 with { Mappings = "q|R.q" },
        ["no gamma distribution"] = Version2 with { Parameters = "k|0|1|0.5|true|gamma|2" },
        ["Did you mean 'log-normal'"] = Version2 with { Parameters = "k|0|1|0.5|true|lognormal|0;1" },
        ["observableParameters has 0 entries"] = Version2 with { Observables = "a|s*A|1||s" },
        ["models in 'pysb'"] = Version2 with { Index = Version2.Index.Replace("sbml", "pysb", StringComparison.Ordinal) },
    };

    public static TheoryData<string> Causes => [.. Faults.Keys];

    [Theory]
    [MemberData(nameof(Causes))]
    public void AFaultIsNamed(string cause) =>
        Assert.Contains(cause, Assert.Throws<OdeFitException>(() => Faults[cause].Simulate()).Message, StringComparison.Ordinal);

    [Fact]
    public void AFirstPeriodReplacesInitialValuesAndWhatTheyAreMadeFrom() =>
        Timed("c1|a0|4*k + time / c2|A|7", "e|1|c1 / f|-3|c2", "a|e|2|1 / a|f|-1|1 / a||2|1")
        .AssertSimulates(6 * Math.Exp(-0.5), 7 * Math.Exp(-1), 3 * Math.Exp(-1));

    [Fact]
    public void ALaterPeriodReadsTheRunAndEachExperimentHasItsOwn() => Timed(
        "dose|A|A + 2 / other|a0|100", "e|0| / e|1|dose / e|2|dose / e|2|other / f|0| / f|3|dose", "a|e|2|1 / a|f|2|1 / a|f|4|1")
        .AssertSimulates(
            (3 * Math.Exp(-1)) + (2 * Math.Exp(-0.5)) + 2, 3 * Math.Exp(-1), (3 * Math.Exp(-2)) + (2 * Math.Exp(-0.5)));

    [Fact]
    public void WhatAPreequilibrationSetsStaysUntilItIsChanged() => Timed(
        "rest|u|2 / kick|A|2*A / stop|u|0", "e|-inf|rest / e|10|kick / e|1e6|stop / f|-inf|rest",
        "a|e|10|1 / a|e|12|1 / a|e|inf|1 / a|f|0|1")
        .AssertSimulates(8, 4 + (4 * Math.Exp(-1)), 0, 4);

    [Fact]
    public void ResizingKeepsConcentrationsButNotAmounts() => (Timed("grow|c|8 / grow|B|1", "e|0| / e|2|grow") with
    {
        ModelParts =
        [
            .. Version2.ModelParts, Species("C", "initialConcentration='3' constant='true'"),
            Species("N", "initialAmount='3' hasOnlySubstanceUnits='true'"),
        ],
        Observables = "a|A|1 / b|B|1 / fixed|C|1 / n|N|1",
        Measurements = "a|e|2|1 / b|e|3|1 / fixed|e|3|1 / n|e|3|1",
    }).AssertSimulates(3 * Math.Exp(-1), Math.Exp(-1), 3, 3);

    [Fact]
    public void AnEventOfTheSameInstantFollowsThePeriod() => (Timed("set|A|5", "e|0| / e|2|set") with
    {
        ModelParts = [.. Version2.ModelParts, Event("(geq @time 2)", "A=(times 2 A)")],
    }).AssertSimulates(10);

    [Fact]
    public void AnObservablesOwnParameterMayChange() => (Timed("low|gain|1 / high|gain|10*gain", "e|0|low / e|2|high") with
    {
        Observables = "a|gain*A + offset|1||offset",
        Measurements = "a|e|0|1|k / a|e|2|1|7",
    }).AssertSimulates(3.5, (30 * Math.Exp(-1)) + 7);

    [Fact]
    public void AMappingNamesAReactionsOwnParameter() => (Timed("fast|rate|2", "e|0| / e|1|fast") with
    {
        ModelParts =
        [
            Compartment("size='1'"), Species("exp", "initialConcentration='1'"),
            Reaction(
                "R", "species='exp'", "", "(times k exp)",
                "<listOfLocalParameters><localParameter id='k' value='3'/></listOfLocalParameters>"),
        ],
        Mappings = "rate|R.k / A|exp / e|",
    }).AssertSimulates(Math.Exp(-5));

    [Theory]
    [InlineData("log-normal")]
    [InlineData("log-laplace")]
    public void NoiseMayBeOfTheLogarithm(string noise)
    {
        double z = (Math.Log(2) - Math.Log(3) + 1) / 0.5;
        double expected = noise == "log-normal" ? (-z * z / 2) - (Math.Log(2 * Math.PI) / 2) : -Math.Abs(z) - Math.Log(2);
        SmallProblem small = Version2 with { Observables = $"a|A|0.5|{noise}", Measurements = "a||2|2" };
        Near(expected - Math.Log(0.5 * 2), small.Simulate().LogLikelihood, 1e-8);
    }

    [Theory]
    [InlineData("uniform|0.3;5")]
    [InlineData("log-uniform|0.3;5")]
    [InlineData("normal|1;2")]
    [InlineData("log-normal|1;2")]
    [InlineData("laplace|0.4;2")]
    [InlineData("log-laplace|1;2")]
    [InlineData("cauchy|1;0.4")]
    [InlineData("gamma|3;0.7")]
    [InlineData("exponential|0.7")]
    [InlineData("chisquare|5")]
    [InlineData("rayleigh|0.9")]
    public void APriorIntegratesToOneWithinItsBoundsAndEntersTheFit(string prior)
    {
        SmallProblem small = Version2 with { Parameters = $"k|0.3|2.3|0.5|true|{prior}" };
        var source = (Formats.Petab.PetabProblem)small.Read().Data.Source!;
        double LogPrior(double k) => source.Tables.LogPrior([k])!.Value;
        Near(1, Enumerable.Range(0, 2000).Sum(i => Math.Exp(LogPrior(0.3005 + (i * 0.001))) * 0.001), 1e-5);
        small.AssertGradient();

        (Model model, Dataset data) = small.Read();
        double best = Estimator.Fit(model, data, cancellationToken: TestContext.Current.CancellationToken).Parameters["k"].Value;
        double LogPosterior(double k) => LogPrior(k) - (Math.Pow((3 * Math.Exp(-2 * k)) - 1, 2) / 2);
        Near(Enumerable.Range(0, 2001).Select(i => 0.3 + (i * 0.001)).MaxBy(LogPosterior), best, 0, 0.003);
    }

    [Fact]
    public void TheGradientPassesThroughPeriods() => (Version2 with
    {
        Conditions = "rest|u|supply*k / kick|A|A*push + supply / grow|c|c*size / grow|u|u/push",
        Experiments = "e|-inf|rest / e|1|kick / e|2|grow / e|3|kick",
        Parameters = "k|0.01|100|0.6|true / supply|0.01|100|2|true / push|0.01|100|1.7|true / size|0.01|100|1.4|true",
        Observables = "a|A*c|1",
        Measurements = "a|e|1.5|1 / a|e|2|1 / a|e|4|1",
    }).AssertGradient();

    [Fact]
    public void AFitIsStoredAndWrittenBackInVersion2()
    {
        static double Level(int t) => (3 * Math.Exp(-0.8 * t)) + (t >= 2 ? 5 * Math.Exp(-0.8 * (t - 2)) : 0);
        using var scratch = new Scratch();
        string problem = (Timed("dose|A|A + amount", "e|0| / e|2|dose") with
        {
            Parameters = "k|0.01|100|20|true / amount|0|100|1|true / a0|1|2|1|true",
            Observables = "a|A|0.01",
            Measurements = string.Join(" / ", Enumerable.Range(0, 6).Select(t => Invariant($"a|e|{t}|{Level(t)}"))),
        }).Write(scratch);
        Assert.Equal(0, Odefit.Run("fit", problem, "--fix", "a0=1.5", "--out", scratch.PathOf("fit")).Status);
        FitResult fit = ResultFolder.Read(scratch.PathOf("fit"));
        Near(5, fit.Parameters["amount"].Value, 1e-4);
        Near(Level(7), fit.Predict([7], cancellationToken: TestContext.Current.CancellationToken).Values["A"][0], 1e-4);
        Assert.Equal(Version2Header.Replace('|', '\t'), File.ReadLines(scratch.PathOf("fit/petab-parameters.tsv")).First());

        Assert.Equal(0, Odefit.Run("export", scratch.PathOf("fit"), "--to", "petab", "--out", scratch.PathOf("again")).Status);
        Assert.StartsWith("format_version: 2", File.ReadAllText(scratch.PathOf("again/problem.yaml")), StringComparison.Ordinal);
        Outcome again = Odefit.Run("simulate", scratch.PathOf("again/problem.yaml"), "--json");
        Near(fit.LogLikelihood!.Value, again.Json.GetProperty("logLikelihood").GetDouble(), 1e-5);
        Model exported = ModelFile.Parse("m.xml", ExportedModel.Of(fit, ExportFormat.Sbml).Files.Values.Single());
        Near(Level(7), exported.At(7, "a"), 1e-4);
    }

    private static SmallProblem Timed(string conditions, string experiments, string measurements = "a|e|2|1") =>
        Version2 with { Conditions = conditions, Experiments = experiments, Measurements = measurements };
}
