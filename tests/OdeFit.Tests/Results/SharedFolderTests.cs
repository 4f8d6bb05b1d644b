using System.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results.Files;
using OdeFit.Tests.Jobs;

namespace OdeFit.Tests.Results;

/// <summary>Several commands in one result folder at once.</summary>
public sealed class SharedFolderTests : IDisposable
{
    private static readonly Dictionary<string, string> NoFileLocks = new() { ["DOTNET_SYSTEM_IO_DISABLEFILELOCKING"] = "1" };

    private readonly Scratch _scratch = new();
    private readonly string _out;

    public SharedFolderTests()
    {
        _out = _scratch.PathOf("result");
        Assert.Equal(0, Odefit.Run(["fit", .. Plate.Batch(_scratch, 1)[1..], "--out", _out]).Status);
    }

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("profile", "bootstrap")]
    [InlineData("bootstrap", "bootstrap", "bootstrap")]
    [InlineData("profile", "profile")]
    public void CommandsThatEndTogetherAllKeepTheirResultsWithoutFileLocks(params string[] commands)
    {
        Process[] running;
        using (FileSet.Open(_out))
        {
            running = [.. commands.Select(command => Programs.Start(NoFileLocks, [.. Odefit.Program, command, _out]))];
            Programs.Await(() => Array.Exists(running, process => process.HasExited)
                || Directory.GetFiles(_out, "*.pieces", SearchOption.AllDirectories).Length > 0 && Parts.In(_out) is var jobs
                && jobs.Length == commands.Distinct().Count() && jobs.All(parts => parts.Pending() is []));
            Assert.DoesNotContain(running, process => process.HasExited);
            Assert.DoesNotContain(FileSet.Names(_out), name => name is "profile.json" or "bootstrap.json");
        }
        Assert.All([.. running.Select(Programs.Finish)], outcome => Assert.True(outcome.Status == 0, outcome.Error));
        Assert.All(commands, command => Assert.Contains($"{command}.json", FileSet.Names(_out)));
        Assert.Equal(commands.Contains("profile"), File.Exists(Path.Combine(_out, "figures", "profiles.svg")));
        Assert.Equal(commands.Contains("bootstrap"), File.Exists(Path.Combine(_out, "figures", "bootstrap.svg")));
        Assert.Empty(Parts.In(_out));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(10)]
    public void ABootstrapSurvivesItsTwinsMerge(int piecesBefore)
    {
        FitResult fit = ResultFolder.Read(_out);
        Job job = IntervalJobs.PlanBootstrap(fit, _out, new BootstrapOptions { Samples = 30 });
        job.Prepare(1, restarts: false);
        job.Parts.Hold();
        job.Run(job.Parts.Pending()[..piecesBefore], Shard.Whole, 1, null, TestContext.Current.CancellationToken);

        Assert.Equal(0, Odefit.Run("bootstrap", _out, "--samples", "30").Status);
        IReadOnlyList<double> twins = ResultFolder.ReadBootstrap(_out)!.Draws["k"];
        job.Run(job.Parts.Pending(), Shard.Whole, 1, null, TestContext.Current.CancellationToken);
        Assert.Equal(twins, IntervalJobs.MergeBootstrap(fit, job.Parts).Draws["k"]);
        Assert.Empty(Parts.In(_out));
    }

    [Fact]
    public async Task WritersTakeTurnsAndAReaderSeesOnlyWholeResults()
    {
        FitResult[] fits = [ResultFolder.Read(_out), Fits.Fit(Plate.Model, Fits.Table(Plate.Csv(2)))];
        Task writers = Task.WhenAll(fits.Select(fit => Begin(() =>
        {
            for (int i = 0; i < 15; i++)
                ResultFolder.Write(fit, _out);
        })));
        do
            Assert.Contains(ResultFolder.Read(_out).Rss, fits.Select(fit => fit.Rss));
        while (!writers.IsCompleted);
        await writers;
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    [Fact]
    public async Task AHolderOnAnotherHostIsClearedOnceItIsSilentAndALivingOneIsNot()
    {
        string busy = Directory.CreateDirectory(_scratch.PathOf("busy")).FullName;
        Task waiter;
        using (var living = new FolderLock(busy))
        {
            waiter = Begin(() => new FolderLock(busy).Dispose());
            // Its process id is in use here, which must not matter.
            _scratch.Write($"result/{FolderLock.Name}/elsewhere-{Environment.ProcessId}-0", "");
            Assert.Equal(0, Odefit.Run("report", _out).Status);
            Assert.Equal((true, false), (living.IsHeld, waiter.IsCompleted));
        }
        await waiter;
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    [Fact]
    public void AWriterThatWasTakenForDeadChangesNothing()
    {
        FitResult fit = ResultFolder.Read(_out);
        var slow = OutputFile.Text("slow.csv", _ =>
        {
            Directory.Delete(Path.Combine(_out, FolderLock.Name), recursive: true);
            ResultFolder.Add(fit, _out, [OutputFile.Text("quick.csv", "kept")]);
        });
        Assert.SkipWhen(OperatingSystem.IsWindows(), "There an open draft cannot be deleted.");
        Assert.Contains("held up", Assert.Throws<OdeFitException>(() => ResultFolder.Add(fit, _out, [slow])).Message);
        Assert.Equal(("kept", null), (ResultFolder.ReadAdded(_out, "quick.csv"), ResultFolder.ReadAdded(_out, "slow.csv")));
    }

    [Fact]
    public void ReadingWritesNothingEvenWhereAWriterWasKilled()
    {
        _scratch.Write($"result/{FolderLock.Name}/elsewhere-1-0", "");
        _scratch.Write("result/.odefit-draft/result.json", "{");
        // Root may write in a read-only folder, but any new entry would change this time.
        Directory.SetLastWriteTimeUtc(_out, DateTime.UnixEpoch);
        Assert.Equal(0, Odefit.Run("predict", _out).Status);
        Assert.Null(ResultFolder.ReadProfile(_out));
        Assert.Equal(DateTime.UnixEpoch, Directory.GetLastWriteTimeUtc(_out));
    }

    private static Task Begin(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
