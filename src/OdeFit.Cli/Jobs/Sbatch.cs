using System.ComponentModel;
using System.Diagnostics;

namespace OdeFit.Cli.Jobs;

/// <summary>What one call of sbatch gave.</summary>
/// <param name="Id">The job's; null if none was submitted.</param>
/// <param name="Cluster">Where it went, if sbatch said.</param>
/// <param name="Status">With --wait, the job's own exit status.</param>
/// <param name="Remarks">The standard error.</param>
internal sealed record Submission(string? Id, string? Cluster = null, int Status = 0, string Remarks = "")
{
    /// <summary>Slurm's answer when an array passes MaxArraySize or max_array_tasks.</summary>
    public bool IsArrayRefused => Id is null && Remarks.Contains("Invalid job array specification", StringComparison.Ordinal);

    public override string ToString() => Cluster is null ? $"job {Id}" : $"job {Id} on cluster {Cluster}";
}

/// <summary>Calls Slurm's sbatch.</summary>
internal static class Sbatch
{
    /// <summary>The arguments must include --parsable.</summary>
    public static Submission Submit(string[] arguments)
    {
        var start = new ProcessStartInfo("sbatch", arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        // The first would make an array of the merge. The second belongs to a job that this command may be running in.
        start.Environment.Remove("SBATCH_ARRAY_INX");
        start.Environment.Remove("SLURM_CPUS_PER_TASK");
        try
        {
            using Process process = Process.Start(start)!;
            Task<string> error = process.StandardError.ReadToEndAsync();
            // The answer is ID or ID;CLUSTER. A site's wrapper may print lines around it.
            string[]? answer = process.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.TrimEntries)
                .Select(line => line.Split(';')).LastOrDefault(cells => cells[0] is [_, ..] id && id.All(char.IsAsciiDigit));
            process.WaitForExit();
            return new Submission(
                answer?[0], answer is [_, [_, ..] cluster] ? cluster : null, process.ExitCode, error.Result.Trim());
        }
        catch (Win32Exception fault)
        {
            throw new OdeFitException(
                "sbatch was not found. Run this on a Slurm login node, or give another scheduler --shard I/N.", fault);
        }
    }
}
