using System.Diagnostics;
using System.Text.RegularExpressions;
using OdeFit.Formats;
using OdeFit.Tests.Jobs;

namespace OdeFit.Tests.Results;

/// <summary>What happens to a process: signals, failing streams, a machine that goes down.</summary>
public sealed class ProcessFaultTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private string Out => _scratch.PathOf("result");

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void AHangUpKeepsTheBestFitSoFar()
    {
        RequireLinux();
        // The data comes through a pipe, which the command opens only once it listens for signals.
        (string[] files, string pipe) = (_scratch.WriteExample("lynx-hare"), _scratch.PathOf("pipe.csv"));
        Programs.Run("mkfifo", pipe);
        Process fit = Programs.Start(
            [], ["env", "--default-signal=HUP", .. Odefit.Program, "fit", files[0], pipe, "--starts", "100000", "--out", Out]);
        Outcome sent = Programs.Run(
            "sh", "-c", "cat \"$0\" > \"$1\" && sleep 1 && kill -HUP $2 && { kill -HUP $2; true; }", files[1], pipe, $"{fit.Id}");
        Assert.Equal((0, 130), (sent.Status, Programs.Finish(fit).Status));
        Assert.Equal(FitStatus.Cancelled, ResultFolder.Read(Out).Status);
    }

    [Theory]
    [InlineData("> /dev/full", 2)]
    [InlineData("> /dev/full 2>&1", 2)]
    [InlineData("1< /dev/null", 2)]
    [InlineData("2> /dev/full", 0)]
    public void AFailingStreamCostsNoFile(string redirection, int status)
    {
        RequireLinux();
        Outcome Run(params string[] arguments) =>
            Programs.Run(["sh", "-c", $"exec \"$@\" {redirection}", "sh", .. Odefit.Program, .. arguments]);
        // The unused column gives a warning to write.
        string data = _scratch.Write("d.csv", "t,x,other\n0,10.1,1\n1,6.0,2\n2,3.7,4\n3,2.2,1\n4,1.4,1\n");
        Outcome fit = Run("fit", _scratch.Write("m.ode", Plate.Model), data, "--out", Out, "--trace", _scratch.PathOf("t.csv"));
        Assert.Equal(status, fit.Status);
        Assert.Equal(!redirection.Contains('2'), fit.Error.Contains("Standard output is incomplete"));
        Assert.NotEmpty(ResultFolder.Read(Out).Warnings);
        Assert.True(File.Exists(_scratch.PathOf("t.csv")));

        Assert.Equal(status, Run("profile", Out).Status);
        Assert.True(File.Exists(Path.Combine(Out, "figures", "profiles.svg")));
    }

    [Fact]
    public void AShardsJournalIsSyncedAfterItsLastPieceAndNotAfterEach()
    {
        RequireLinux();
        Assert.SkipUnless(Programs.Run("sh", "-c", "strace -o /dev/null true").Status == 0, "strace is needed to see a sync.");
        string log = _scratch.PathOf("calls.txt");
        Outcome shard = Programs.Run(
        [
            "strace", "-f", "-y", "-o", log, "-e", "trace=fsync,fdatasync,write,pwrite64",
            .. Odefit.Program, .. Plate.Batch(_scratch, 300), "--out", Out, "--shard", "1/1",
        ]);
        Assert.Equal(0, shard.Status);
        bool[] isSync = [.. Regex.Matches(File.ReadAllText(log), @"(\w+)\(\d+<[^>]*\.pieces>")
            .Select(call => call.Groups[1].Value.EndsWith("sync", StringComparison.Ordinal))];
        Assert.Equal((300, true), (isSync.Count(each => !each), isSync[^1]));
        Assert.InRange(isSync.Count(each => each), 1, 299);
    }

    private static void RequireLinux() => Assert.SkipUnless(OperatingSystem.IsLinux(), "This needs Linux's devices and tools.");
}
