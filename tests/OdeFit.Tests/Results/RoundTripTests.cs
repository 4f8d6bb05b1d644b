using System.Text.Json;
using OdeFit.Api;
using OdeFit.Data;
using OdeFit.Formats;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Json;
using OdeFit.Formats.Results.Stored;
using OdeFit.Methods;
using OdeFit.Optimization;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Results;

public sealed class RoundTripTests : IDisposable
{
    private readonly Scratch _scratch = new();

    internal static string Fixture => Path.Combine(AppContext.BaseDirectory, "Fixtures", "Results", "format-1");

    public void Dispose() => _scratch.Dispose();

    /// <summary>The fixture was written by the first release. It must never be written again.</summary>
    [Fact]
    public void AFolderOfFormatOneOpensWhole()
    {
        FitResult fit = ResultFolder.Read(Fixture);
        JsonElement reported = JsonDocument.Parse(File.ReadAllText(Path.Combine(Fixture, "result.json"))).RootElement;
        JsonElement blank = reported.GetProperty("parameters").GetProperty("blank");
        Assert.Equal(blank.GetProperty("value").GetDouble(), fit.Parameters["blank"].Value);
        Assert.Equal(blank.GetProperty("stderr").GetDouble(), fit.Covariance!.StandardError(fit.Parameters["blank"].Unknown));
        Assert.Equal(reported.GetProperty("logLikelihood").GetDouble(), fit.LogLikelihood);
        Assert.Equal((new AutoMethod { Starts = 3 }, 7, 0.4),
            (fit.Origin.Options.Method, fit.Origin.Options.Seed, fit.Origin.Options.Guess["blank"]));
        Assert.Equal((3, "0.1.0"), (fit.Starts, fit.Provenance.Version));

        Dataset data = fit.Origin.Data;
        Assert.Equal(new TimeAxis("date", new DateTime(2024, 3, 1), TimeSpan.FromDays(1)), data.Axis);
        Assert.Equal("mutant", data.Experiments[1].Rows.Columns.Single(column => column.Name == "strain").Labels![0]);
        Assert.Equal(
            [Censoring.None, Censoring.None, Censoring.None, Censoring.Below], fit.Problem.Experiments[1].Series[0].Censoring);

        // Experiment a is fed at 1 from day 2, which its side table says.
        (double k, double start) = (fit.Experiments[0].Parameters["k"].Value, fit.Experiments[0].Initial["x"].Value);
        Near((start * Math.Exp(-7 * k)) + ((1 - Math.Exp(-5 * k)) / k), fit.Experiments[0].States["x"][^1], 1e-5);
        Near(fit.LogLikelihood!.Value, Estimator.Fit(
            fit.Origin.Model, data, fit.Origin.Options, null, TestContext.Current.CancellationToken).LogLikelihood, 1e-5);
    }

    [Fact]
    public void AFolderOfFormatOneKeepsItsProfileAndBootstrap()
    {
        Profile profile = ResultFolder.ReadProfile(Fixture)!.Parameters["k@wild"];
        Assert.Equal((0.45794613794814637, IntervalEnd.Closed), (profile.Lower, profile.LowerEnd));
        Assert.Equal((0.45249595672690957, 5.444372959872343), profile.Points[0]);

        BootstrapResult bootstrap = ResultFolder.ReadBootstrap(Fixture)!;
        Assert.Equal(0.9148393230759528, bootstrap.Parameters["blank"].Upper);
        Assert.Equal((20, 8.028377834976926), (bootstrap.Draws["x(0)@b"].Count, bootstrap.Draws["x(0)@b"][0]));
        Assert.Equal("few-samples", Assert.Single(bootstrap.Warnings).Code);
    }

    [Fact]
    public void EveryCommandOpensAFolderOfFormatOne()
    {
        string folder = CopyOf(Fixture, _scratch);
        Assert.Equal(0, Odefit.Run("report", folder).Status);
        Assert.Superset(
            new HashSet<string> { "figures/profiles.svg", "figures/bootstrap.svg" }, FileSet.Names(folder).ToHashSet());
        Assert.All(
            new string[][] { ["predict", folder], ["profile", folder], ["bootstrap", folder], ["compare", folder, Fixture] },
            command => Assert.Equal(0, Odefit.Run(command).Status));
    }

    [Fact]
    public void TheFixtureSurvivesBeingWrittenAgain() => RoundTrip(ResultFolder.Read(Fixture));

    [Fact]
    public void BcdProxKeepsItsStatesFramesAndSettings()
    {
        var method = new BcdProxMethod { Lambda = 0.5, Order = 2, Split = true };
        FitResult fit = Fit(Samples.Cycle, Samples.CycleData(100), new FitOptions { Method = method, MaxIterations = 12 }),
            read = RoundTrip(fit);
        Assert.Equal(method, read.Origin.Options.Method);
        Assert.Equal(fit.Solution.Frames[3].Predicted.Value, read.Solution.Frames[3].Predicted.Value);
        Assert.Equal(fit.Trace!["objective"], read.Trace!["objective"]);
    }

    [Fact]
    public void NodesTablesAndDiagnosticsAreKept()
    {
        FitResult plain = Fit(Samples.Cycle, Samples.CycleData(40));
        (Optimum optimum, double[][] states) = (plain.Solution.Optimum!, plain.Predictions[0].States);
        Nodes[] nodes = [new([10, 25], [states[0][10], states[1][10], states[0][25], states[1][25]])];
        var draws = new Trace(["chain", "=a"]);
        draws.Add(1, double.NaN);
        FitResult read = RoundTrip(ResultBuilder.Build(plain.Origin, plain.Solution with
        {
            Optimum = optimum with { Iterate = optimum.Iterate with { Nodes = nodes }, PenaltyWeight = 100 },
            Tables = new Dictionary<string, Trace> { ["draws"] = draws },
            Diagnostics =
                new Dictionary<string, double[]> { ["rhat"] = [.. optimum.Point.Select((_, i) => i == 0 ? double.NaN : i)] },
            Intervals = [.. optimum.Point.Select(value => ((double, double)?)(value - 1, double.PositiveInfinity))],
        }, new FitClock()));
        Assert.Equal(nodes[0].States, read.Solution.Optimum!.Iterate.Nodes![0].States);
        Assert.Equal("chain,'=a\n1,NaN\n", File.ReadAllText(_scratch.PathOf("moved/draws.csv")));
    }

    [Fact]
    public void EveryMethodCanBeReadBack() => Assert.Equal(
        typeof(FitMethod).Assembly.GetExportedTypes().Where(type => type.IsSubclassOf(typeof(FitMethod))).ToHashSet(),
        StoredOptions.Methods().Select(method => method.GetType()).ToHashSet());

    [Fact]
    public void EveryMethodsSettingsCanBeStored() => Assert.All(StoredOptions.Methods(), method =>
    {
        string text = JsonText.Of(StoredOptions.Write(new FitOptions { Method = method }), ExactJson.Default.OptionsEntry);
        Assert.Equal(method, StoredOptions.Read(JsonText.Parse(text, ExactJson.Default.OptionsEntry)).Method);
        OptionsEntry bare = StoredOptions.Write(new FitOptions { Method = method }) with { Settings = [] };
        Assert.Equal(method, StoredOptions.Read(bare).Method);
    });

    [Theory]
    [InlineData("result.json", "\"format\": 1", "\"format\": 2", "newer release")]
    [InlineData("result.json", "\"aic\": ", "\"aic\": 1, \"was\": ", "result.json has been changed")]
    [InlineData("result.json", "\"aic\": ", "", "damaged")]
    [InlineData("stored/model.ode", "k*x", "k*x*x", "stored/model.ode has been changed")]
    [InlineData("stored/fit.json", "\"at\": 0", "\"at\": 8", "arrays.bin has been changed")]
    [InlineData("stored/fit.json", "\"at\": 0", "\"at\": 99999999999", "cut short")]
    [InlineData("stored/fit.json", "\"blank\",", "\"other\",", "nothing is stored for blank")]
    public void ANewerOrDamagedFolderIsExplained(string file, string before, string after, string message)
    {
        string folder = _scratch.PathOf("result"), path = Path.Combine(folder, file);
        ResultFolder.Write(ResultFolder.Read(Fixture), folder);
        File.WriteAllText(path, File.ReadAllText(path).Replace(before, after, StringComparison.Ordinal));
        Assert.Contains(message, Assert.Throws<OdeFitException>(() => ResultFolder.Read(folder)).Message);
    }

    [Fact]
    public void LineEndsThatVersionControlChangedAreNoDamage()
    {
        string folder = _scratch.PathOf("result");
        ResultFolder.Write(ResultFolder.Read(Fixture), folder);
        foreach (string path in Directory.EnumerateFiles(folder, "*", SearchOption.AllDirectories)
            .Where(path => !path.EndsWith(".bin", StringComparison.Ordinal)))
            File.WriteAllText(path, File.ReadAllText(path).ReplaceLineEndings("\r\n"));
        Assert.Equal(FitStatus.Converged, ResultFolder.Read(folder).Status);
    }

    internal static string CopyOf(string fixture, Scratch scratch)
    {
        string folder = scratch.PathOf("result");
        foreach (string name in FileSet.Names(fixture).Append("stored/files.txt"))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(folder, name))!);
            File.Copy(Path.Combine(fixture, name), Path.Combine(folder, name), overwrite: true);
        }
        return folder;
    }

    /// <summary>Writing what was read must give the same bytes in every file.</summary>
    private FitResult RoundTrip(FitResult fit)
    {
        (string moved, string again) = (_scratch.PathOf("moved"), _scratch.PathOf("again"));
        ResultFolder.Write(fit, _scratch.PathOf("first"));
        Directory.Move(_scratch.PathOf("first"), moved);
        FitResult read = ResultFolder.Read(moved);
        ResultFolder.Write(read, again);
        Assert.Contains("states.csv", FileSet.Names(moved));
        Assert.All(FileSet.Names(moved),
            name => Assert.Equal(File.ReadAllBytes(Path.Combine(moved, name)), File.ReadAllBytes(Path.Combine(again, name))));
        return read;
    }
}
