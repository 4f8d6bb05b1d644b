using System.Diagnostics;
using System.Text.RegularExpressions;

namespace OdeFit.Tests.Jobs;

public sealed class SlurmTests : IDisposable
{
    // Each of these would do something if a shell or sbatch read it as anything but text.
    private const string Awkward = "it's \"a\" $(touch oops) `b` 100%j; c";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ADryRunWritesNothingAndItsScriptsDoTheWork()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "The scripts need a POSIX shell.");
        (string[] batch, string folder) = (Batch(), _scratch.PathOf($"{Awkward}/out"));
        Outcome dry =
            Odefit.Run([.. batch, "--out", folder, "--slurm", "2", "--dry-run", "--sbatch=--time=10", "--sbatch=--mem=1G"]);
        Assert.Equal((0, false), (dry.Status, Directory.Exists(folder)));
        Assert.Matches(@"\nsbatch .* --time=10 --mem=1G --array=1-2 .*\nsbatch .*--dependency=afterany:", dry.Out);

        string[] scripts = [.. Regex.Matches(dry.Out, "#!/bin/sh\n(.+\n)+").Select(match => match.Value)];
        Run("sh", "-c", $"SLURM_ARRAY_TASK_ID=1\n{scripts[0]}");
        Run("sh", "-c", $"SLURM_ARRAY_TASK_ID=2\n{scripts[0]}");
        Run("sh", "-c", scripts[1]);
        Assert.Equal(Odefit.Run(batch).Out, Plate.Summary(folder));
    }

    [Fact]
    public void AfterATaskIsCancelledASecondSubmissionGivesTheLocalResult()
    {
        RequireSlurm();
        (string[] batch, string folder) = (Batch(), _scratch.PathOf($"{Awkward}/out"));
        string[] submit = [.. batch, "--out", folder, "--slurm", "3"];

        // The tasks are held at first, so that one is surely cancelled before it has done its share.
        string[] jobs = Jobs(Odefit.Run([.. submit, "--sbatch=--hold"]), "shards 1-3 of 3");
        Run("scancel", $"{jobs[0]}_2");
        Run("scontrol", "release", $"{jobs[0]}_1,{jobs[0]}_3,{jobs[1]}");
        Await(jobs);
        Assert.False(File.Exists(Path.Combine(folder, "summary.csv")));
        Assert.Contains(
            "from shard 2 of 3", File.ReadAllText(Path.Combine(folder, ".odefit-slurm", $"batch-merge-{jobs[1]}.log")));

        Await(Jobs(Odefit.Run(submit), "shards 2 of 3"));
        Assert.Equal(Odefit.Run(batch).Out, Plate.Summary(folder));
        Assert.Contains("sbatch did not submit", Odefit.Run([.. submit, "--sbatch=--partition=absent"]).Error);
    }

    [Fact]
    public void AnArrayPastTheClustersLimitRunsQuietlyInAFolderWithABackslash()
    {
        RequireSlurm();
        (string[] batch, string folder) = (Batch(), _scratch.PathOf($"{Awkward}/back\\slash"));
        // That cluster's last array index is 4.
        Outcome submitted =
            Odefit.Run([.. batch, "--out", folder, "--slurm", "5%1", "--sbatch=--quiet", "--sbatch=--exclusive"]);
        string[] jobs = Jobs(submitted, "shards 5 of 5");
        Await(jobs);
        Assert.Equal(Odefit.Run(batch).Out, Plate.Summary(folder));
        string logs = Path.Combine(folder, ".odefit-slurm");
        Assert.Equal(6, Directory.GetFiles(logs, "*.log").Length);
        Assert.Contains("fits converged", File.ReadAllText(Path.Combine(logs, $"batch-merge-{jobs[^1]}.log")));
    }

    /// <summary>Only the cluster that .ci/slurm starts is used, never one that the machine happens to belong to.</summary>
    private static void RequireSlurm() => Assert.SkipUnless(
        Environment.GetEnvironmentVariable("SLURM_CONF") is { } path && File.Exists(path)
            && File.ReadLines(path).Contains("ClusterName=odefit"),
        "There is no test Slurm. Start one with: export SLURM_CONF=\"$(.ci/slurm start DIR)\"");

    private static string[] Jobs(Outcome submitted, string shards)
    {
        Assert.True(submitted.Status == 0, submitted.Error);
        Assert.Contains(shards, submitted.Out);
        return [.. Regex.Matches(submitted.Out, @"Submitted job (\d+)").Select(match => match.Groups[1].Value)];
    }

    private static void Await(string[] jobs)
    {
        string list = $"--jobs={string.Join(',', jobs)}";
        for (var waited = Stopwatch.StartNew(); Run("squeue", "--noheader", list) is [_, ..] queue; Thread.Sleep(200))
            Assert.True(waited.Elapsed < TimeSpan.FromMinutes(3), $"Slurm has not finished:\n{queue}");
    }

    private static string Run(string program, params string[] arguments)
    {
        Outcome outcome = Programs.Run([program, .. arguments]);
        Assert.True(outcome.Status == 0, $"{program}: {outcome.Error}");
        return outcome.Out;
    }

    private string[] Batch() =>
    [
        "batch", _scratch.Write($"{Awkward}/model.ode", Plate.Model),
            _scratch.Write($"{Awkward}/plate.csv", Plate.Csv(7) + "w1,9,-999\n"),
        "--missing", "-999", "--guess", "k=0.3", "--quiet",
    ];
}
