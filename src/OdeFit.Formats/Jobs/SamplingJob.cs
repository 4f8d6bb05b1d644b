using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Uncertainty.Sampling;
using static System.FormattableString;

namespace OdeFit.Formats.Jobs;

/// <summary>The posterior of a stored fit. A piece is a chain, and one that is unfinished has a checkpoint.</summary>
internal sealed class SamplingJob(Parts parts, Sampler sampler) : Job(parts)
{
    public const string Kind = "sample";

    public override string Step => "chain";

    public static Job Plan(FitResult stored, string folder, PosteriorOptions options, CancellationToken cancellation)
    {
        ResultFolder.RequireAddable(folder);
        var sampler = new Sampler(stored.Fitted, options, cancellation);
        string settings =
            Invariant($"{options.Chains} {options.Draws} {options.Seed} {options.TargetAcceptance} {options.MaxDepth}");
        var manifest = new JobManifest(Kind, options.Chains, JobManifest.DigestsOf(stored, [settings]))
        {
            Sampling = options with { Threads = null, TimeLimit = null },
        };
        return new SamplingJob(new Parts(folder, manifest) { Setup = sampler }, sampler);
    }

    /// <summary>Where the chains together fail a test that each passed alone, this lengthens them.</summary>
    public static PosteriorResult Merge(
        FitResult stored, Parts parts, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        IntervalJobs.RequireSameFit(stored, parts);
        parts.Hold();
        ChainState[] chains = [.. parts.Read<ChainState>()];
        Sampler sampler = parts.Setup as Sampler ?? new Sampler(stored.Fitted, parts.Manifest.Sampling ?? new(), cancellation);
        PosteriorResult result = null!;
        Sampling(parts, sampler, () => result = sampler.Join(chains, progress, cancellation));
        ResultFolder.Add(stored, parts.Folder,
        [
            OutputFile.Text(StoredPosterior.SummaryName, StoredPosterior.ToText(result)),
            OutputFile.Text(StoredPosterior.DrawsName, csv => StoredPosterior.WriteDraws(csv, result)),
        ]);
        parts.DeleteMerged();
        return result;
    }

    public override void Run(
        int[] pieces, Shard shard, int? threads, IProgress<FitProgress>? progress, CancellationToken cancellation) =>
        Sampling(Parts, sampler, () =>
        {
            using var journal = new Journal(Parts.Location, shard);
            sampler.Run(pieces, (index, chain) => Record(journal, index, chain), progress, cancellation);
        });

    /// <summary>The chains of an improper posterior are of no use, and would stand in the way of the mended model's.</summary>
    private static void Sampling(Parts parts, Sampler sampler, Action work)
    {
        sampler.Checkpoints = new Checkpoints(parts);
        try
        {
            work();
        }
        catch (ImproperPosteriorException)
        {
            parts.DeleteMerged();
            throw;
        }
    }
}
