using System.Text.Json.Nodes;
using MathNet.Numerics.Statistics;
using OdeFit.Formats;
using OdeFit.Formats.Results.Files;
using OdeFit.Reports;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Results;

/// <summary>Release 0.2.0 wrote these fixtures. Every later one must open them whole, so they are never written again.</summary>
public sealed class SecondReleaseFolderTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("population")]
    [InlineData("posterior")]
    [InlineData("discovery")]
    [InlineData("joint")]
    [InlineData("changing-rate")]
    public void ItsStoredProblemFitsToTheSameLikelihoodAndEveryCommandOpensIt(string name)
    {
        FitResult fit = ResultFolder.Read(Fixture(name));
        Assert.Equal(("0.2.0", (double?)Json(name, "result.json")["logLikelihood"]), (fit.Provenance.Version, fit.LogLikelihood));
        Near(fit.LogLikelihood!.Value, Estimator.Fit(fit.Model, fit.Data, null, null, Token).LogLikelihood, 0, 0.01);

        string folder = Copy(name);
        string[][] commands =
        [
            ["predict", folder], ["bootstrap", folder, "--samples", "20"], ["compare", folder, Fixture(name)],
            ["export", folder, "--to", "ode", "--keep-inputs", "--experiment", fit.Experiments[0].Name],
        ];
        Assert.All(commands, command => Assert.Equal(0, Odefit.Run(command).Status));
        Assert.Superset(FileSet.Names(Fixture(name)).ToHashSet(), FileSet.Names(folder).ToHashSet());
        Assert.Equal(0, Odefit.Run("report", folder).Status);
    }

    [Fact]
    public void APopulationKeepsItsEffectsItsDosingRecordsAndTheSubjectLeftOut()
    {
        FitResult fit = ResultFolder.Read(Fixture("population"));
        JsonNode stored = Json("population", "result.json")["random"]!["CL"]!;
        RandomEffect effect = fit.RandomEffects["CL"];
        Assert.Equal(
            [(double?)stored["sd"]!["stderr"], (double?)stored["correlations"]!["V"]!["value"]],
            [effect.StandardDeviation.StandardError, effect.Correlations["V"].Value]);
        Near(Math.Log(2) * fit.Parameters["V"].Value / fit.Parameters["CL"].Value, fit.Derived["halflife"].Value, 1e-12);

        // Subject 1 is at steady state on 100 every 12 hours.
        IReadOnlyDictionary<string, Estimate> own = fit.Experiments[0].Parameters;
        double weight = fit.Data.Experiments[0].Rows.Columns.Single(column => column.Name == "WT").Values[0];
        double rate = own["CL"].Value * weight / 70 / own["V"].Value;
        Near(100 * Math.Exp(-3 * rate) / (1 - Math.Exp(-12 * rate)),
            fit.Predict([3], new() { Experiment = "1" }, Token).Values["body"][0], 1e-5);

        Near((double)Json("population", "validation.json")["logLikelihood"]!,
            fit.Validate(null, null, Token).LogLikelihood, 1e-3);
        Near(2.84, ResultFolder.ReadProfile(Fixture("population"))!.Parameters["CL"].Lower, 0, 0.005);
    }

    [Fact]
    public void APosteriorKeepsItsDrawsItsWarningsAndItsFigures()
    {
        PosteriorResult posterior = ResultFolder.ReadPosterior(Fixture("posterior"))!;
        Assert.Equal((2, 100, 0.43813253440767486), (posterior.Chains, posterior.Draws["k"].Count, posterior.Draws["k"][0]));
        Near(posterior.Draws["k"].Average(k => Math.Log(2) / k), posterior.Derived["halflife"].Mean, 1e-12);
        Assert.Equal(["not-mixed", "few-effective-draws"], posterior.Warnings.Select(warning => warning.Code));
        Near(
            posterior.Draws["a"].Zip(posterior.Draws["k"], (a, k) => a * Math.Exp(-2 * k)).Median(),
            ResultFolder.Read(Fixture("posterior")).Predict([2], new() { Posterior = posterior }, Token).Values["x"][0], 1e-4);

        string folder = Copy("posterior");
        Report.Update(folder);
        Assert.Superset(new HashSet<string> { "figures/traces.svg", "stored/figures.json" }, FileSet.Names(folder).ToHashSet());
    }

    [Fact]
    public void ADiscoveryKeepsItsModelItsColumnAndItsCandidates()
    {
        FitResult fit = ResultFolder.Read(Fixture("discovery"));
        (double rate, double crowding) = (fit.Parameters["c1"].Value, fit.Parameters["c2"].Value);
        Near((double)Json("discovery", "discovery.json")["candidates"]![0]!["equations"]!["cells"]!["cells^2"]!, crowding, 1e-9);
        Near(-rate / crowding, fit.Predict([100], null, Token).Values["cells"][0], 1e-6);

        string folder = Copy("discovery");
        File.Delete(Path.Combine(folder, "report.html"));
        Report.Update(folder);
        Assert.Contains("Terms found", File.ReadAllText(Path.Combine(folder, "report.html")), StringComparison.Ordinal);
    }

    [Fact]
    public void AJointFitKeepsItsCovarianceInBlocks()
    {
        FitResult fit = ResultFolder.Read(Fixture("joint"));
        Estimate rate = fit.Experiments[7].Parameters["k"];
        Assert.NotNull(fit.Covariance!.Pattern);
        Near((double)Json("joint", "result.json")["experiments"]![7]!["parameters"]!["k"]!["stderr"]!,
            fit.Covariance.StandardError(rate.Unknown), 1e-12);
    }

    [Fact]
    public void AChangingRateKeepsItsKnotsAndItsNoiseItsMemory()
    {
        (FitResult fit, JsonNode stored) = (ResultFolder.Read(Fixture("changing-rate")), Json("changing-rate", "result.json"));
        double Stored(string name) => (double)stored["parameters"]![name]!["value"]!;
        Near(Math.Sqrt(Stored("k(t=5)") * Stored("k(t=10)")), fit.Predict([7.5], null, Token).Values["k"][0], 1e-9);
        Assert.Equal([Stored("memory")], fit.Predictions[0].Memories);
    }

    private static string Fixture(string name) => Path.Combine(AppContext.BaseDirectory, "Fixtures", "Results", "0.2.0", name);

    private static JsonNode Json(string name, string file) =>
        JsonNode.Parse(File.ReadAllText(Path.Combine(Fixture(name), file)))!;

    private string Copy(string name) => RoundTripTests.CopyOf(Fixture(name), _scratch);
}
