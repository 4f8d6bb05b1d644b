using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Reports;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Jobs;

public sealed class BatchTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private string Folder => _scratch.PathOf("out");

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void EachRowIsTheFitOfItsExperimentAlone()
    {
        var options = new FitOptions { Fixed = Values("x@w2=10") };
        IReadOnlyList<BatchFit> rows =
            Batch.Fit(Model.Parse(Plate.Model), Table(Plate.Csv(3)), options, null, TestContext.Current.CancellationToken);
        FitResult alone = Fit(
            Plate.Model, Table(string.Join('\n', Plate.Csv(3).Split('\n').Where(line => line is ['e', ..] or ['w', '1', ..]))));
        Assert.Equal(["w0", "w1", "w2"], rows.Select(row => row.Experiment));
        Assert.Equal(alone.Parameters["k"] with { Unknown = -1 }, rows[1].Parameters["k"]);
        Assert.Equal((alone.Experiments[0].Initial["x"].Value, alone.LogLikelihood),
            (rows[1].Parameters["x"].Value, rows[1].LogLikelihood));
        Assert.Equal([false, false, true], rows.Select(row => row.Parameters["x"].IsFixed));
    }

    [Fact]
    public void TheSummaryIsTheSameOnAnyThreadsAndShards()
    {
        string[] batch = Plate.Batch(_scratch, 7);
        string printed = Odefit.Run([.. batch, "--threads", "1"]).Out;
        Assert.StartsWith("experiment,status,rss,logLikelihood,warnings,k,k_stderr,x,x_stderr\nw0,converged,", printed);
        Assert.Equal(0, Odefit.Run([.. batch, "--threads", "2", "--out", Folder]).Status);
        Assert.Equal(printed, Plate.Summary(Folder));
        foreach (int shards in (int[])[3, 9])
        {
            string folder = _scratch.PathOf($"of{shards}");
            Parallel.For(
                1, shards + 1, i => Assert.Equal(0, Odefit.Run([.. batch, "--out", folder, "--shard", $"{i}/{shards}"]).Status));
            Assert.Equal(0, Odefit.Run("merge", folder).Status);
            Assert.Equal(printed, Plate.Summary(folder));
        }
    }

    [Fact]
    public void TheMergeNamesMissingShards()
    {
        string[] batch = Plate.Batch(_scratch, 7);
        Odefit.Run([.. batch, "--out", Folder, "--shard", "2/5"]);
        Outcome merge = Odefit.Run("merge", Folder);
        Assert.Equal(2, merge.Status);
        Assert.Contains("shards 1,3-5 of 5", merge.Error);
        Assert.False(File.Exists(Path.Combine(Folder, "summary.csv")));
    }

    [Fact]
    public void AfterAKillOnlyWhatIsLeftIsDone()
    {
        string[] batch = Plate.Batch(_scratch, 8);
        Odefit.Run([.. batch, "--out", Folder, "--shard", "1/2"]);
        string journal = Directory.GetFiles(Folder, "*.pieces", SearchOption.AllDirectories).Single();
        File.WriteAllBytes(journal, File.ReadAllBytes(journal)[..^20]);

        Assert.Contains("3 of 8 fits are done already", Odefit.Run([.. batch, "--out", Folder]).Error);
        Assert.Equal(5, File.ReadAllLines(Directory.GetFiles(Folder, "1-of-1*", SearchOption.AllDirectories).Single()).Length);
        Assert.Equal(Odefit.Run(batch).Out, Plate.Summary(Folder));
    }

    [Fact]
    public void ACancelledRunKeepsOnlyWholeFits()
    {
        using var stop = new CancellationTokenSource();
        JobFolder job = JobFolder.ForBatch(Folder, Model.Parse(Plate.Model), Table(Plate.Csv(6)), new() { Threads = 2 });
        Assert.Throws<OperationCanceledException>(() => job.Run(progress: new Stopper(stop), cancellationToken: stop.Token));
        Assert.InRange(Parts.In(Folder).Single().Pending().Length, 4, 5);

        job.Run(cancellationToken: TestContext.Current.CancellationToken);
        JobFolder.Merge(Folder, TestContext.Current.CancellationToken);
        Assert.Equal(Odefit.Run(Plate.Batch(_scratch, 6)).Out, Plate.Summary(Folder));
        Report.WriteOverview(Folder);
        Assert.Contains("6 of 6 fits converged", File.ReadAllText(Path.Combine(Folder, "overview.html")));
    }

    [Theory]
    [InlineData("the model")]
    [InlineData("the data")]
    [InlineData("the options")]
    public void AChangeIsNamedAndNothingIsMixed(string change)
    {
        string[] batch = Plate.Batch(_scratch, 3);
        Odefit.Run([.. batch, "--out", Folder]);
        string before = Plate.Summary(Folder);
        if (change == "the options")
            batch = [.. batch, "--fix", "x=10"];
        else if (change == "the model")
            File.AppendAllText(batch[1], "\nx(0) = 10");
        else
            File.AppendAllText(batch[2], "w1,9,0.5\n");

        Outcome refused = Odefit.Run([.. batch, "--out", Folder]);
        Assert.Equal((2, before), (refused.Status, Plate.Summary(Folder)));
        Assert.Contains($"since then {change} changed", refused.Error);
        Assert.Equal(0, Odefit.Run([.. batch, "--out", Folder, "--restart"]).Status);
        Assert.Equal(Odefit.Run(batch).Out, Plate.Summary(Folder));
    }

    [Fact]
    public void BadDataGetsARowWithItsReasonAndStopsNothing()
    {
        string[] batch = Plate.Batch(_scratch, 12);
        File.AppendAllText(batch[2], "<script>,0,\n=1+1,0,9\n=1+1,1,oops\n=1+1,2,4\n"
            + string.Concat(Enumerable.Range(0, 6)
                .Select(t => FormattableString.Invariant($"fast,{t / 10.0},{(10 * Math.Exp(-0.5 * t)) + (t % 2 * 0.1)}\n"))));
        Outcome outcome = Odefit.Run([.. batch, _scratch.Write("empty.csv", ""), "--out", Folder]);
        string[] rows = Plate.Summary(Folder).TrimEnd().Split('\n');
        Assert.Equal((1, 13), (outcome.Status, rows.Count(row => row.Contains(",converged,", StringComparison.Ordinal))));
        Assert.Matches("^'=1\\+1,failed,,,\"?bad-data: .*oops", rows[14]);
        Assert.Matches("^empty,failed,,,\"?bad-data: .*empty.csv", rows[16]);

        string page = File.ReadAllText(Path.Combine(Folder, "overview.html"));
        Assert.Contains("&lt;script&gt;", page);
        Assert.DoesNotContain("<script>", page);
        Assert.Matches(@"fast</strong></dt>(\s*<dd>.*</dd>)*\s*<dd>k = [45].* is far from the others", page);
        Assert.Contains("<svg", page);
    }

    [Fact]
    public void ControlCharactersInANameAreStoredButNeverPrinted()
    {
        string[] batch = Plate.Batch(_scratch, 30);
        File.AppendAllText(batch[2], "\e=1+1,0,9\n\e=1+1,1,o\u009bps\n\e=1+1,2,4\n");
        File.WriteAllText(batch[2], File.ReadAllText(batch[2]).Replace("w29,0,", "a\e[2J\u009b,0,"));
        (Outcome printed, Outcome stored) = (Odefit.Run(batch), Odefit.Run([.. batch, "--out", Folder]));
        Assert.DoesNotContain(
            printed.Out + printed.Error + stored.Out + stored.Error, letter => char.IsControl(letter) && letter != '\n');
        Assert.Contains("a [2J ", printed.Out);
        Assert.Contains("' =1+1,", printed.Out);
        Assert.Contains("a\e[2J\u009b", Plate.Summary(Folder), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("'kk', which is not in the model", "--fix", "kk=1")]
    [InlineData("names no experiment", "--fix", "k@w9=1")]
    [InlineData("--starts is 0", "--starts", "0")]
    [InlineData("Write I/N", "--shard", "0/2")]
    [InlineData("Write I/N", "--shard", "2")]
    [InlineData("go with --slurm", "--dry-run")]
    public void AMistakeInTheCommandIsRefusedBeforeAnyWork(string message, params string[] mistake)
    {
        Outcome outcome = Odefit.Run([.. Plate.Batch(_scratch, 2), "--out", Folder, .. mistake]);
        Assert.Equal((2, false), (outcome.Status, Directory.Exists(Folder)));
        Assert.Contains(message, outcome.Error);
    }

    [Fact]
    public void SomeoneElsesSummaryIsNotOverwritten()
    {
        _scratch.Write("out/summary.csv", "mine");
        Assert.Equal(2, Odefit.Run([.. Plate.Batch(_scratch, 2), "--out", Folder, "--restart"]).Status);
        Assert.Equal("mine", Plate.Summary(Folder));
    }

    private sealed class Stopper(CancellationTokenSource stop) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => stop.Cancel();
    }
}
