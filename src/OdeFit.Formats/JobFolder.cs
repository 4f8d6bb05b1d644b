using OdeFit.Formats.Jobs;

namespace OdeFit.Formats;

/// <summary>
/// Long work that goes to a folder piece by piece, so that it can be resumed after a kill or shared among machines.
/// Describe the work, <see cref="Run"/> it whole or in shards, then <see cref="Merge"/> it.
/// </summary>
public sealed class JobFolder
{
    private readonly Job _job;
    private readonly int? _threads;

    private JobFolder(Job job, int? threads) => (_job, _threads) = (job, threads);

    /// <summary>One fit for each experiment, as by <see cref="Batch.Fit"/>. The merge writes summary.csv.</summary>
    /// <exception cref="OdeFitException">
    /// An option is wrong, no experiment suits the model, or the folder holds something else.
    /// </exception>
    public static JobFolder ForBatch(string folder, Model model, Dataset data, FitOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        return new JobFolder(BatchJob.Plan(model, data, options ?? new FitOptions(), folder, []), options?.Threads);
    }

    /// <summary>One fit with a set number of <see cref="AutoMethod.Starts"/>. The merge writes a result folder.</summary>
    /// <exception cref="OdeFitException">
    /// An option is wrong, the data does not suit the model, or the folder holds something else.
    /// </exception>
    public static JobFolder ForFit(string folder, Model model, Dataset data, FitOptions options)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(options);
        return new JobFolder(StartsJob.Plan(model, data, options, folder, command: null), options.Threads);
    }

    /// <summary>The profiles of the fit in a result folder. The merge adds profile.json.</summary>
    /// <exception cref="OdeFitException">
    /// The folder has no converged maximum-likelihood fit, or a name is not estimated.
    /// </exception>
    public static JobFolder ForProfile(string folder, ProfileOptions? options = null) =>
        new(IntervalJobs.PlanProfile(ResultFolder.Read(folder), folder, options?.Parameters), options?.Threads);

    /// <summary>A bootstrap of the fit in a result folder. The merge adds bootstrap.json and bootstrap.csv.</summary>
    /// <exception cref="OdeFitException">The folder has no converged maximum-likelihood fit, or an option is wrong.</exception>
    public static JobFolder ForBootstrap(string folder, BootstrapOptions? options = null) =>
        new(IntervalJobs.PlanBootstrap(ResultFolder.Read(folder), folder, options ?? new BootstrapOptions()), options?.Threads);

    /// <summary>
    /// The posterior of the fit in a result folder, a chain to a piece. The merge adds posterior.json and posterior.csv.
    /// </summary>
    /// <exception cref="OdeFitException">The folder's fit cannot be sampled, or an option is wrong.</exception>
    public static JobFolder ForSample(string folder, PosteriorOptions? options = null) =>
        new(SamplingJob.Plan(ResultFolder.Read(folder), folder, options ?? new PosteriorOptions(), CancellationToken.None),
            options?.Threads);

    /// <summary>Joins the finished pieces of each job in a folder, and writes the job's files there.</summary>
    /// <exception cref="OdeFitException">There is no job, or shards are missing, which the message names.</exception>
    public static void Merge(string folder, CancellationToken cancellationToken = default)
    {
        foreach (Parts parts in Begun(folder))
        {
            switch (parts.Manifest.Kind)
            {
                case BatchJob.Kind:
                    BatchJob.Merge(parts);
                    break;
                case StartsJob.Kind:
                    ResultFolder.Write(StartsJob.Join(parts, cancellationToken), folder);
                    parts.DeleteMerged();
                    break;
                case IntervalJobs.ProfileKind:
                    IntervalJobs.MergeProfile(ResultFolder.Read(folder), parts);
                    break;
                case SamplingJob.Kind:
                    SamplingJob.Merge(ResultFolder.Read(folder), parts, progress: null, cancellationToken);
                    break;
                default:
                    IntervalJobs.MergeBootstrap(ResultFolder.Read(folder), parts);
                    break;
            }
        }
    }

    /// <summary>Does the pieces of one shard that are not yet on the disk.</summary>
    /// <param name="shard">From 1.</param>
    /// <param name="shards">How many share the work.</param>
    /// <param name="restart">Whether to discard work that the folder holds from another model, data or options.</param>
    /// <param name="progress">Told how many of those pieces have ended.</param>
    /// <param name="cancellationToken">
    /// Ends the run with <see cref="OperationCanceledException"/>. Finished pieces are kept.
    /// </param>
    /// <exception cref="OdeFitException">The folder holds such other work, and it is not to be discarded.</exception>
    public void Run(
        int shard = 1, int shards = 1, bool restart = false,
        IProgress<FitProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        Shard share = Shard.Checked(shard, shards);
        _job.Prepare(shards, restart);
        _job.Run([.. _job.Parts.Pending().Where(share.Owns)], share, _threads, progress, cancellationToken);
    }

    internal static Parts[] Begun(string folder) => Parts.In(folder) is [_, ..] jobs ? jobs : throw new OdeFitException(
        Directory.Exists(folder)
            ? $"{folder} holds no parts to merge: no shard has run there, or they have been merged already."
            : $"There is no folder {folder}. Give the one that the shards wrote to.");
}
