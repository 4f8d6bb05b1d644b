using System.Globalization;
using OdeFit.Formats.Jobs;

namespace OdeFit.Cli.Jobs;

/// <summary>What --slurm and --sbatch ask of Slurm.</summary>
internal sealed class SbatchOptions
{
    private readonly string[] _words;

    /// <param name="slurm">TASKS, or TASKS%N.</param>
    /// <param name="words">Options of sbatch, each with its value.</param>
    public SbatchOptions(string slurm, string[] words)
    {
        string[] numbers = slurm.Split('%', 2);
        Tasks = Count(numbers[0], $"--slurm is {slurm}");
        Throttle = numbers is [_, var limit] ? Count(limit, $"--slurm is {slurm}") : null;
        if (Array.Find(words, word => word is not ['-', _, ..] or "--") is { } loose)
        {
            throw new OdeFitException(
                $"--sbatch is '{loose}'. Give an option and its value in one word, such as --sbatch=--partition=short.");
        }
        words = [.. words.SelectMany(Unbundled)];
        foreach (string array in words.Where(IsArray))
        {
            Throttle = Value(array).Split('%', 2) is [var range, var most] && (range == "" || range == $"1-{Tasks}")
                ? Count(most, $"--sbatch is {array}")
                : throw new OdeFitException($"--sbatch={array} would change which shards run. Choose their number with "
                    + "--slurm TASKS, and how many run at once with --slurm TASKS%N.");
        }
        // With --quiet, sbatch would keep the job's id to itself.
        _words = [.. words.Where(word => !IsArray(word) && !Is(word, 'Q', "--qu", "--quiet"))];
    }

    public int Tasks { get; }

    /// <summary>The most tasks that may run at once; null for no limit.</summary>
    public int? Throttle { get; }

    public bool NamesOutput => _words.Any(word => Is(word, 'o', "--ou", "--output"));

    public bool NamesError => _words.Any(word => Is(word, 'e', "--er", "--error"));

    /// <summary>For an array. Only the merge is waited for, so that it is queued at once.</summary>
    public IEnumerable<string> ForArray(string? cluster, string[] after) =>
        For(cluster, after).Where(word => !Is(word, 'W', "--wait", "--wait"));

    /// <summary>For a job that must go to this cluster, if one is named, and follow these jobs however they end.</summary>
    public IEnumerable<string> For(string? cluster, string[] after)
    {
        List<string> words = [.. _words];
        // A job's id means something only on its own cluster, and sbatch chooses among several anew each time.
        if (cluster is not null)
        {
            words.RemoveAll(word => Is(word, 'M', "--cluster", "--clusters"));
            words.Add($"--clusters={cluster}");
        }
        if (after.Length > 0)
        {
            // The last --dependency counts alone, and Slurm cannot mix "or" (?) with "and" (,).
            string own = words.FindLast(IsDependency) is { } given && !given.Contains('?') ? $"{Value(given)}," : "";
            words.RemoveAll(IsDependency);
            words.Add($"--dependency={own}afterany:{string.Join(':', after)}");
        }
        return words;
    }

    private static int Count(string text, string given) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double count)
        && double.IsInteger(count) && count is >= 1 and <= Shard.MaxCount
            ? (int)count
            : throw new OdeFitException($"{given}, but its numbers must be whole, and from 1 to {Shard.MaxCount}. "
                + "Write --slurm 50, or --slurm 50%4 to run 4 tasks at a time.");

    private static bool IsArray(string word) => Is(word, 'a', "--ar", "--array");

    private static bool IsDependency(string word) => Is(word, 'd', "--dep", "--dependency");

    /// <summary>sbatch takes a letter, or a name cut to any length that is still its own.</summary>
    private static bool Is(string word, char letter, string shortest, string name) => word[1] == letter
        || (word.StartsWith(shortest, StringComparison.Ordinal) && name.StartsWith(word.Split('=')[0], StringComparison.Ordinal));

    private static string Value(string word) => word[1] != '-' ? word[2..] : word.Split('=', 2).ElementAtOrDefault(1) ?? "";

    /// <summary>Letters that take no value may share a word, as in -HQ.</summary>
    private static IEnumerable<string> Unbundled(string word) =>
        word is ['-', 'H' or 'O' or 'Q' or 's' or 'v' or 'W', not '-', ..] ? [word[..2], .. Unbundled($"-{word[2..]}")] : [word];
}
