using OdeFit.Diagnostics;

namespace OdeFit.Formats.Jobs;

/// <summary>
/// One of several shares of a job: every <paramref name="Count"/>th piece, so that the shares are alike in effort.
/// </summary>
/// <param name="Number">From 1.</param>
/// <param name="Count">How many shares there are.</param>
internal sealed record Shard(int Number, int Count)
{
    public const int MaxCount = 1_000_000;

    public static Shard Whole { get; } = new(1, 1);

    public static Shard Checked(int number, int count) => number >= 1 && number <= count && count <= MaxCount
        ? new Shard(number, count)
        : throw new OdeFitException(
            $"{Setting.Shard} is {number}/{count}. Write I/N, with I from 1 to N and N up to {MaxCount}, such as 3/10.");

    /// <summary>The shards that these pieces belong to, rising.</summary>
    public static int[] Owning(IEnumerable<int> pieces, int count) =>
        [.. pieces.Select(piece => (piece % count) + 1).Distinct().Order()];

    /// <summary>Rising numbers as in "1-3,7", which is also how Slurm lists the tasks of an array.</summary>
    public static string Ranges(int[] numbers) =>
        string.Join(',', numbers.Index().GroupBy(each => each.Item - each.Index, each => each.Item)
        .Select(run => run.Count() == 1 ? $"{run.First()}" : $"{run.First()}-{run.Last()}"));

    public bool Owns(int piece) => piece % Count == Number - 1;

    public override string ToString() => $"{Number}/{Count}";
}
