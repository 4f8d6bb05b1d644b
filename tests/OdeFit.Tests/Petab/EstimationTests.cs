using OdeFit.Formats;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Petab.SmallProblem;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Petab;

public sealed class EstimationTests
{
    private const string PriorHeader =
        ParameterHeader + "|objectivePriorType|objectivePriorParameters|initializationPriorType|initializationPriorParameters";

    /// <summary>At rest A is u/k, so this measures u = 2 with k = 0.5, and then the decay once u is gone.</summary>
    private static readonly SmallProblem Washout = new()
    {
        Parameters = $"{ParameterHeader}|parameterName / k|log10|0.01|100|20|1|=1+1 / supply|log10|0.01|100|0.1|1 / a0|lin|||1|0",
        Conditions = "conditionId|u / rest|supply / c1|0",
        Observables = "a|A|0.01",
        Measurements = string.Join(
            " / ", Enumerable.Range(0, 5).Select(t => FormattableString.Invariant($"a|c1|{t}|{4 * Math.Exp(-0.5 * t)}|||rest"))),
    };

    [Fact]
    public void TheGradientPassesThroughPreequilibrationConditionsAndEvents()
    {
        var small = new SmallProblem
        {
            ModelParts =
            [
                .. new SmallProblem().ModelParts, SbmlParameters("level=1, when=1"),
                Event("(and (lt A level) (lt u 0.5))", "A=(plus A B a0)"),
                Event("(and (gt @time when) (lt u 0.5))", "c=(times c k); B=(plus A B)"),
            ],
            Parameters = ParameterHeader
                + string.Concat("k=0.6 supply=2 start=3 level=1.5 when=0.7 a0=1.1 scale=1.3 sd=0.4".Split(' ')
                .Select(each => $" / {each.Split('=')[0]}|log|0.01|100|{each.Split('=')[1]}|1")),
            Conditions = "conditionId|u|B / rest|supply| / c1|0|start",
            Observables = "a|observableParameter1_a*A|sd|log10 / b|B|sd*noiseParameter1_b + 0.1*b||laplace",
            Measurements = "a|c1|0.5|2|scale||rest / a|c1|4|2|1||rest / b|c1|2|1||1|rest / b|c1|3|1||2|rest / a|rest|inf|2|scale",
        };
        small.AssertGradient();
    }

    [Fact]
    public void AFitRecoversTheValuesAndStartsFromTheSteadyState()
    {
        (Model model, Dataset data) = Washout.Read();
        FitResult fit = Estimator.Fit(model, data, cancellationToken: TestContext.Current.CancellationToken);
        Near(0.5, fit.Parameters["k"].Value, 1e-4);
        Near(2, fit.Parameters["supply"].Value, 1e-4);
        Near(4, fit.Experiments[0].Initial["A"].Value, 1e-4);
        Assert.True(fit.Parameters["a0"].IsFixed);
    }

    [Theory]
    [InlineData("log10", "normal", 1, 2, 0)]
    [InlineData("lin", "parameterScaleNormal", 1, 2, 0)]
    [InlineData("log", "parameterScaleNormal", 0, 0.6931471805599453, 0)]
    [InlineData("log10", "parameterScaleNormal", 0, 0.3010299956639812, 0)]
    [InlineData("lin", "logNormal", 0, 0.6931471805599453, 0.6931471805599453)]
    public void ObjectivePriorsAreOnTheScaleTheyName(string scale, string type, double atOne, double atTwo, double jacobian)
    {
        Unknown unknown = new SmallProblem { Parameters = $"{PriorHeader} / k|{scale}|0.01|100|1|1|{type}|1;0.5" }.Bind()
            .Unknowns[0];
        double expected = (Math.Pow((atTwo - 1) / 0.5, 2) - Math.Pow((atOne - 1) / 0.5, 2)) / 2;
        Near(expected + jacobian, Loss.Of(unknown.Prior!, 2, default).Cost - Loss.Of(unknown.Prior!, 1, default).Cost, 1e-12);
    }

    [Fact]
    public void AUniformPriorNarrowsTheBoundsAndAnInitializationPriorOnlyDraws()
    {
        const string Row = "k|log10|0.01|100|1|1|uniform|0;50|parameterScaleUniform|1;3";
        Unknown unknown = new SmallProblem { Parameters = $"{PriorHeader} / {Row}" }.Bind().Unknowns[0];
        var random = new RandomStream(1);
        double[] draws = [.. Enumerable.Range(0, 100).Select(_ => unknown.DrawStart!(random))];
        Assert.Equal((0.01, 50, true, null),
            (unknown.Bounds.Lower, unknown.Bounds.Upper, unknown.Bounds.IsLogScale, unknown.Prior));
        Assert.InRange(draws.Min(), 10, 15);
        Assert.Equal(50, draws.Max());
    }

    [Fact]
    public void TheStoredFilesRebuildTheSameProblem()
    {
        IReadOnlyDictionary<string, string> files = Washout.Read().Data.Source!.Files;
        Dataset rebuilt = PetabFile.Parse(files).Data;
        Assert.All(files.Keys, name => Assert.Equal(name, Path.GetFileName(name)));
        Near(Washout.Simulate().LogLikelihood, PetabFile.Simulate(rebuilt, null, TestContext.Current.CancellationToken)
            .LogLikelihood, 1e-6);
    }

    [Fact]
    public void TheResultFolderHoldsTablesThatPetabReadsAgain()
    {
        using var scratch = new Scratch();
        string path = Washout.Write(scratch), folder = scratch.PathOf("out");
        Assert.Equal(0, Odefit.Run("fit", path, "--out", folder).Status);
        string parameters = File.ReadAllText(Path.Combine(folder, "petab-parameters.tsv"));
        Assert.Contains("\t'=1+1\n", parameters, StringComparison.Ordinal);

        scratch.Write("p.tsv", parameters);
        Assert.Equal(File.ReadAllText(Path.Combine(folder, "petab-simulations.tsv")), Odefit.Run("simulate", path).Out);
        double again = Odefit.Run("simulate", path, "--json").Json.GetProperty("logLikelihood").GetDouble();
        Near(again, ResultFolder.Read(folder).LogLikelihood, 1e-6);
    }

    [Fact]
    public void TheCommandPrintsATableOrJson()
    {
        using var scratch = new Scratch();
        string path = new SmallProblem { Measurements = "a|c1|0|1" }.Write(scratch);
        string[][] table = [.. Odefit.Run("simulate", path).Out.Split('\n').Select(line => line.Split('\t'))];
        Assert.Equal(("simulation", "3"), (table[0][3], table[1][3]));
        Assert.Equal(4, Odefit.Run("simulate", path, "--json").Json.GetProperty("chi2").GetDouble());
        Assert.Contains("k in [0.01, 100], guess 0.5", Odefit.Run("check", path).Out, StringComparison.Ordinal);
        Assert.Equal(2, Odefit.Run("simulate", path, "--times", "0:1:2").Status);
    }
}
