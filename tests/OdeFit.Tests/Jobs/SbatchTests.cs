namespace OdeFit.Tests.Jobs;

/// <summary>Submissions to a fake sbatch, which answers as Slurm's manual says and runs nothing.</summary>
public sealed class SbatchTests : IDisposable
{
    private const string Fake = """
        #!/bin/sh
        home=$(dirname "$0") quiet= status=0
        for word; do
          case $word in
            --array=*)
              last=${word%\%*}
              if [ "${last##*[=,-]}" -ge "${MAX_ARRAY_SIZE:-1001}" ]; then
                echo "sbatch: error: Batch job submission failed: Invalid job array specification" >&2
                exit 1
              fi ;;
            --qui*|-Q|-[A-Z]Q) quiet=yes ;;
            --wait) status=1 ;;
          esac
        done
        id=$((101 + $(ls "$home" | grep -c 'words$')))
        printf '%s\n' "$@" > "$home/$id.words"
        env > "$home/$id.env"
        cp "$word" "$home/$id.sh"
        [ -n "$quiet" ] || printf '%s\n' "$id$AFTER_ID"
        exit $status
        """;

    private readonly Scratch _scratch = new();
    private readonly Dictionary<string, string> _environment = [];
    private string _folder;

    public SbatchTests()
    {
        _folder = _scratch.PathOf("out");
        _environment["PATH"] = $"{_scratch.PathOf("bin")}:{Environment.GetEnvironmentVariable("PATH")}";
    }

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ShardsPastTheUsualMaxArraySizeGoInFurtherArrays()
    {
        string[][] calls = Calls(Submit(2001, "--slurm", "2001"));
        Assert.Equal(["1-1000", "1-1000", "1", null], calls.Select(call => Value(call, "--array")));
        Assert.Equal([null, null, null, "afterany:101:102:103"], calls.Select(call => Value(call, "--dependency")));
        Assert.Contains("--shard 1000/2001 ", Expanded(101, "SLURM_ARRAY_TASK_ID=1000"));
        Assert.Contains("--shard 1001/2001 ", Expanded(102, "SLURM_ARRAY_TASK_ID=1"));
        Assert.Contains("--shard 2001/2001 ", Expanded(103, "SLURM_ARRAY_TASK_ID=1"));
    }

    [Fact]
    public void ASmallerLimitIsFoundAndAThrottleHoldsAcrossTheArrays()
    {
        _environment["MAX_ARRAY_SIZE"] = "4";
        string[][] calls = Calls(Submit(7, "--slurm", "7%2", "--sbatch=--dependency=afterok:9"));
        Assert.Equal(["1-3%2", "1-3%2", "1%2", null], calls.Select(call => Value(call, "--array")));
        Assert.Equal(
            ["afterok:9", "afterok:9,afterany:101", "afterok:9,afterany:102", "afterok:9,afterany:101:102:103"],
            calls.Select(call => Value(call, "--dependency")));
        Assert.Contains("--shard 6/7 ", Expanded(102, "SLURM_ARRAY_TASK_ID=3"));
    }

    [Fact]
    public void AClusterWithoutArraysIsReported()
    {
        _environment["MAX_ARRAY_SIZE"] = "0";
        Outcome outcome = Submit(3, "--slurm", "3");
        Assert.Equal((2, ""), (outcome.Status, outcome.Out));
        Assert.Contains("Invalid job array specification", outcome.Error);
    }

    [Theory]
    [InlineData("--slurm", "3%2")]
    [InlineData("--slurm", "3", "--sbatch=--array=%2")]
    [InlineData("--slurm", "3", "--sbatch=-a1-3%2")]
    public void AThrottleGoesToTheArrayAlone(params string[] options) =>
        Assert.Equal(["1-3%2", null], Calls(Submit(3, options)).Select(call => Value(call, "--array")));

    [Theory]
    [InlineData("must be whole", "--slurm", "3%0")]
    [InlineData("must be whole", "--slurm", "%2")]
    [InlineData("must be whole", "--slurm", "2.5")]
    [InlineData("TASKS%N", "--slurm", "3", "--sbatch=--array=1-2%2")]
    [InlineData("TASKS%N", "--slurm", "3", "--sbatch=--arr=5")]
    [InlineData("in one word", "--slurm", "3", "--sbatch=-")]
    public void AMistakeIsRefusedBeforeAnythingIsWritten(string message, params string[] options)
    {
        Outcome outcome = Odefit.Run([.. Plate.Batch(_scratch, 3), "--out", _folder, "--dry-run", .. options]);
        Assert.Equal((2, ""), (outcome.Status, outcome.Out));
        Assert.Contains(message, outcome.Error);
    }

    [Fact]
    public void TheMergeGoesToTheClusterThatTookTheArray()
    {
        _environment["AFTER_ID"] = ";south\nThank you for using the cluster.";
        Outcome outcome = Submit(3, "--slurm", "3", "--sbatch=--clusters=north,south");
        string[][] calls = Calls(outcome);
        Assert.Equal(["north,south", "south"], calls.Select(call => Value(call, "--clusters")));
        Assert.Equal("afterany:101", Value(calls[1], "--dependency"));
        Assert.Contains("job 101 on cluster south", outcome.Out);
    }

    [Theory]
    [InlineData("--quiet", false)]
    [InlineData("--qui", false)]
    [InlineData("-HQ", true)]
    public void QuietDoesNotHideTheJobsId(string option, bool isHeld)
    {
        Outcome outcome = Submit(3, "--slurm", "3", "--quiet", $"--sbatch={option}");
        string[] merge = Calls(outcome)[1];
        Assert.Equal(("afterany:101", isHeld, ""), (Value(merge, "--dependency"), merge.Contains("-H"), outcome.Error));
    }

    [Fact]
    public void OnlyTheMergeIsWaitedForAndItsStatusIsTheCommands()
    {
        Outcome outcome = Submit(3, "--slurm", "3", "--sbatch=--wait");
        Assert.Equal([false, true], Calls(outcome, status: 1).Select(call => call.Contains("--wait")));
    }

    [Fact]
    public void AnExclusiveTaskUsesItsWholeNode()
    {
        (_environment["SLURM_CPUS_PER_TASK"], _environment["SBATCH_ARRAY_INX"]) = ("2", "0-9");
        Assert.Contains("--exclusive", Calls(Submit(3, "--slurm", "3", "--sbatch=--exclusive"))[0]);
        Assert.Contains("--threads 48 ", Expanded(101, "SLURM_CPUS_PER_TASK= SLURM_CPUS_ON_NODE=48"));
        Assert.Contains("--threads 4 ", Expanded(101, "SLURM_CPUS_PER_TASK=4 SLURM_CPUS_ON_NODE=48"));
        Assert.DoesNotMatch("SLURM_CPUS_PER_TASK|SBATCH_ARRAY_INX", File.ReadAllText(_scratch.PathOf("bin/102.env")));
    }

    [Fact]
    public void BackslashesAndControlCharactersInAPathReachNeitherSlurmsPatternsNorItsScripts()
    {
        _folder = _scratch.PathOf("a\\b 50%j\r\n\e[2J\u009b'");
        Assert.All(Calls(Submit(2, "--slurm", "1")), call => Assert.DoesNotContain("\\", Value(call, "--output")));
        foreach (int id in (int[])[101, 102])
        {
            string script = _scratch.PathOf($"bin/{id}.sh");
            Assert.DoesNotContain(File.ReadAllText(script), letter => char.IsControl(letter) && letter != '\n');
            Assert.Equal(
                new Outcome(0, "", ""),
                Programs.Run("env", $"SLURM_JOB_ID={id}", $"SLURM_ARRAY_JOB_ID={id}", "SLURM_ARRAY_TASK_ID=1", "sh", script));
        }
        Assert.Contains("Shard 1/1 is done", File.ReadAllText(Path.Combine(_folder, ".odefit-slurm", "batch-101_1.log")));
        Assert.Contains("2 of 2 fits", File.ReadAllText(Path.Combine(_folder, ".odefit-slurm", "batch-merge-102.log")));
    }

    private static string? Value(string[] call, string option) =>
        call.SingleOrDefault(word => word.StartsWith($"{option}=", StringComparison.Ordinal))?[(option.Length + 1)..];

    private Outcome Submit(int wells, params string[] options)
    {
        if (OperatingSystem.IsWindows())
            Assert.Skip("The fake needs a POSIX shell.");
        // A child of this process writes it: one that was forked while this had it open would keep it from being run.
        Programs.Run("install", "-m", "755", _scratch.Write("bin/fake", Fake), _scratch.PathOf("bin/sbatch"));
        return Odefit.RunApart(_environment, [.. Plate.Batch(_scratch, wells), "--out", _folder, .. options]);
    }

    /// <summary>The arguments of each job that was accepted.</summary>
    private string[][] Calls(Outcome outcome, int status = 0)
    {
        Assert.True(outcome.Status == status, outcome.Error);
        return [.. Directory.GetFiles(_scratch.PathOf("bin"), "*.words").Order().Select(File.ReadAllLines)];
    }

    /// <summary>The command that a job's script runs, given these variables.</summary>
    private string Expanded(int id, string variables) => Programs.Run(
        "sh", "-c", $"{variables}\n{File.ReadAllText(_scratch.PathOf($"bin/{id}.sh")).Replace("\nexec ", "\necho ")}").Out;
}
