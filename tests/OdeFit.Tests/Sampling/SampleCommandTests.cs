using System.Text.Json;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Likelihood;
using OdeFit.Reports;
using OdeFit.Tests.Uncertainty;
using OdeFit.Uncertainty.Sampling;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Sampling;

/// <summary><c>odefit sample</c>: its files, its shards and checkpoints, and what it refuses and warns of.</summary>
public sealed class SampleCommandTests : IDisposable
{
    private const string Decay = "x' = -k*x\nparam k > 0\nreport half = log(2)/k\n";
    private const string Data = "t,x\n0,10.2\n1,7.1\n2,5.7\n3,4.0\n4,2.8\n5,2.4\n6,1.4\n7,1.3\n8,0.6\n9,0.5";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void TheDrawsAreTheSameOnAnyThreadsAndShards()
    {
        string folder = Fitted(Decay);
        string Draws() => File.ReadAllText(Path.Combine(folder, "posterior.csv"));
        Outcome whole = Odefit.Run("sample", folder, "--json", "--threads", "1");
        (string draws, JsonElement k) = (Draws(), whole.Json.GetProperty("parameters").GetProperty("k"));
        Assert.Equal((0, File.ReadAllText(Path.Combine(folder, "posterior.json"))), (whole.Status, whole.Out));
        Assert.StartsWith(".chain,.iteration,.draw,k,x(0),noise(x),half,lp__,treedepth__,divergent__\n1,1,1,", draws);
        Near(k.GetProperty("mean").GetDouble(), ResultFolder.ReadPosterior(folder)!.Draws["k"].Average(), 1e-12);
        Assert.Equal(
            ResultFolder.ReadPosterior(folder)!.Draws["half"], ResultFolder.Read(folder).Draw(draws: null).Draws["half"]);

        Assert.Equal(0, Odefit.Run("sample", folder, "--shard", "2/2", "--threads", "3").Status);
        Assert.Contains("from shard 1 of 2", Odefit.Run("merge", folder).Error);
        Odefit.Run("sample", folder, "--shard", "1/2");
        Assert.Equal((whole.Out, draws), (Odefit.Run("merge", folder, "--json").Out, Draws()));
        Assert.Contains("sample --seed 2 --shard", Odefit.Run("sample", folder, "--seed", "2", "--slurm", "4", "--dry-run").Out);
    }

    [Fact]
    public void AChainGoesOnFromAnyCheckpointToTheSameDraws()
    {
        string folder = Fitted("x' = -k^2*x\nprior k ~ normal(0.1, 1)");
        (FitResult fit, var options) = (ResultFolder.Read(folder), new PosteriorOptions { Chains = 1, Draws = 60 });
        Job job = SamplingJob.Plan(fit, folder, options, TestContext.Current.CancellationToken);
        job.Prepare(1, restarts: false);
        (var checkpoints, var target) =
            (new Checkpoints(job.Parts), new Target(fit.Fitted, options, TestContext.Current.CancellationToken));
        Assert.Equal(2, target.Landscape.Modes.Length);
        while (checkpoints.Load("1-to-0") is var state && !(state?.Draws.Count >= 50))
        {
            var chain = new Chain(
                target, 0, state, new TimeShare(null), new Workspace(fit.Problem, 1, TestContext.Current.CancellationToken));
            chain.RunStage();
            // A mark that only a resumed chain can have.
            chain.State.Draws.FirstOrDefault()?[DrawColumns.FirstValue] = 7;
            checkpoints.Save("1-to-0", chain.State);
        }
        Assert.Contains("--restart", Odefit.Run("sample", folder, "--seed", "2").Error);
        Odefit.Run("sample", folder, "--chains", "1", "--draws", "60");
        Assert.Equal(
            [7, .. fit.Sample(options, null, TestContext.Current.CancellationToken).Draws["k"].Skip(1)],
            ResultFolder.ReadPosterior(folder)!.Draws["k"]);
    }

    [Fact]
    public void PredictionsAndTheReportUseTheDraws()
    {
        string folder = Fitted("x' = -k*x\nparam k > 0 per experiment", "experiment," + Data.Replace("\n", "\n\"=<b>,\","));
        string before = Odefit.Run("predict", folder, "--times", "0,12").Out;
        Odefit.Run("sample", folder, "--draws", "100");
        Outcome drawn = Odefit.Run("predict", folder, "--times", "0,12");
        PosteriorEstimate start = ResultFolder.ReadPosterior(folder)!.Parameters.Single(
            each => each.Key.StartsWith("x(0)", StringComparison.Ordinal)).Value;
        Near(start.Median,
            double.Parse(drawn.Out.Split('\n')[1].Split(',')[1], System.Globalization.CultureInfo.InvariantCulture), 1e-12);
        Assert.Contains("did not converge", drawn.Error);
        Assert.Equal(before, Odefit.Run("predict", folder, "--times", "0,12", "--no-posterior").Out);

        string page = File.ReadAllText(Path.Combine(folder, "report.html"));
        Assert.All(["posterior", "posterior-check", "densities", "traces", "pairs"], id =>
            Assert.Contains($"<section id=\"{id}\"", page));
        Assert.DoesNotContain("<b>", page);

        File.WriteAllText(Path.Combine(folder, "posterior.csv"), ".chain\n1\n");
        Assert.Contains("Delete posterior.json, or run odefit sample again", Odefit.Run("predict", folder).Error);
    }

    [Theory]
    [InlineData("x' = -p*q*x\nparam p, q > 0", "p (either way), q (either way), and")]
    [InlineData("x' = -p*q*x", "p (either way), q (either way), and")]
    [InlineData("x' = -k*x + b\nparam k, b > 0", "to b (downwards), and no prior does. Add a prior, such as prior b ~ lognormal")]
    [InlineData("x' = -k*x*(1 + x/K)\nparam k > 0\nparam K >= 1", "to K (upwards), and")]
    public void AnImproperPosteriorIsRefusedByName(string model, string message)
    {
        string folder = Fitted(model);
        Outcome refusal = Odefit.Run("sample", folder);
        Assert.Equal((2, ""), (refusal.Status, refusal.Out));
        Assert.Contains(message, refusal.Error);
        Assert.Empty(Parts.In(folder));
    }

    [Fact]
    public void AChainThatRunsOffIsRefusedToo()
    {
        // A scale that only priors use is not walked beforehand.
        double[][] values = [.. Enumerable.Range(0, 4).Select(s => (double[])[0.2 * s, 0.2 * s, 0.2 * s])];
        FitResult fit = Fit(
            "x' = 0\nx(0) = a\nparam a per experiment\nprior a ~ normal(0, s)\nnoise x ~ normal(0.3)",
            Posteriors.Subjects(values));
        Assert.Contains("to s (downwards)", Assert.ThrowsAny<OdeFitException>(() => fit.Draw(5000)).Message);
    }

    [Fact]
    public void DataWithNoNoiseAndARecordInSegmentsAreRefused()
    {
        FitResult exact = Fit(Line.Model, Table("t,x\n0,1\n1,3\n2,5\n3,7\n4,9\n5,11"));
        Assert.Contains("the noise scale of x (downwards)", Assert.ThrowsAny<OdeFitException>(() => exact.Draw()).Message);
        Trajectory record = LorenzRecord();
        FitResult chaotic =
            Fit(Lorenz, Dataset.FromColumns(record.Times, [.. record.Names.Select(name => (name, record[name]))]));
        Assert.Contains("fitted in segments", Assert.Throws<OdeFitException>(() => chaotic.Draw()).Message);
    }

    [Theory]
    [InlineData(Decay, "--draws 30", "few-effective-draws", "Try --draws")]
    [InlineData(Decay, "--draws 40 --max-depth 1 --target-acceptance 0.99", "not-mixed",
        "If that fails, see in the report's traces")]
    [InlineData(Decay, "--draws 40 --max-depth 1", "tree-depth", "Raise --max-depth")]
    [InlineData("x' = -k*x + sqrt(b)\nparam k > 0\nprior b ~ normal(0, 0.1)", "--draws 50 --max-depth 3", "divergences",
        "cannot be integrated")]
    public void EachFailedCheckGivesItsRemedyAndExitStatusOne(string model, string options, string code, string remedy)
    {
        Outcome outcome = Odefit.Run(["sample", Fitted(model), "--json", .. options.Split(' ')]);
        Assert.Equal((1, false), (outcome.Status, outcome.Json.GetProperty("converged").GetBoolean()));
        JsonElement warning =
            outcome.Json.GetProperty("warnings").EnumerateArray().Single(each => each.GetProperty("code").GetString() == code);
        Assert.Contains(remedy, warning.GetProperty("message").GetString());
    }

    [Theory]
    [InlineData("--chains", "0", "--chains is 0, but must be from 1")]
    [InlineData("--draws", "5", "--draws is 5, but must be from 20")]
    [InlineData("--target-acceptance", "1", "below 1")]
    [InlineData("--time-limit", "0", "--time-limit is 0, but must be above 0")]
    public void ABadOptionIsRefused(string option, string value, string message) =>
        Assert.Contains(message, Odefit.Run("sample", Fitted(Decay), option, value).Error);

    [Theory]
    [InlineData("prior sd(k) ~ normal(0, 1)", "'k' has no random effect")]
    [InlineData("random k ~ normal\nprior sd(k) ~ normal(0, w)", "is made of numbers")]
    [InlineData("random k ~ normal\nprior sd(k), sd(k) ~ normal(0, 1)", "'sd(k)' already has a prior")]
    [InlineData("random k ~ normal\nprior sd(k), k ~ normal(0, 1)", "prior sd(CL), sd(V) ~")]
    public void AWrongPriorOfADeviationIsRefused(string statements, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => Model.Parse($"x' = -k*x\n{statements}")).Message);

    [Fact]
    public void ChainsThatHadNoTimeGoOnInTheNextRun()
    {
        string folder = Fitted(Decay);
        Assert.Contains("before any chain had 20 draws", Odefit.Run("sample", folder, "--time-limit", "1e-6").Error);
        Assert.StartsWith("converged (4 chains", Odefit.Run("sample", folder).Out);
    }

    [Fact]
    public void AFixedRateHasNoSmoothnessToSample()
    {
        FitResult fit = Fit("x' = -k*x\nparam k(t) > 0 every 3", Table(Data), new FitOptions { Fixed = Values("k=0.3") });
        PosteriorResult posterior = fit.Draw(50);
        Assert.Equal(["x(0)", "noise(x)"], posterior.Parameters.Keys);
        Assert.Contains("densities", Report.Draw(fit, posterior: posterior).Figures.Keys);
    }

    [Fact]
    public void AStoredFitKeepsTheOptimaThatItMissedNarrowly()
    {
        IReadOnlyList<double[]> lesser = ResultFolder.Read(Fitted("x' = -k^2*x\nprior k ~ normal(0.5, 1)")).Solution.LesserOptima;
        Near(-0.56, lesser[0].Min(), 0.03);
    }

    private string Fitted(string model, string data = Data)
    {
        ResultFolder.Write(Fit(model, Table(data)), _scratch.PathOf("fit"));
        return _scratch.PathOf("fit");
    }
}
