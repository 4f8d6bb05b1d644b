using System.Globalization;
using System.Text.Json;
using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Formats.Jobs;

/// <summary>
/// A job's folder of finished pieces. Its name comes from the manifest, so pieces of different jobs cannot meet.
/// </summary>
/// <param name="folder">The folder that the job's result is for.</param>
/// <param name="manifest">What the job is.</param>
internal sealed class Parts(string folder, JobManifest manifest)
{
    public const string RootName = Paths.Temporary + "parts";
    private const string ManifestName = "ticket.json", ShardsName = "shards.txt";

    private string?[]? _held;

    public string Folder { get; } = folder;

    public JobManifest Manifest { get; } = manifest;

    public string Location { get; } = Path.Combine(folder, RootName, manifest.FolderName());

    /// <summary>What this process has set up for the pieces, if it planned the job and the merge can use that again.</summary>
    public object? Setup { get; init; }

    /// <summary>Whether any piece has been finished, or has a checkpoint.</summary>
    public bool HasWork => Pending().Length < Manifest.Count || new Checkpoints(this).Any;

    /// <summary>False once a command has merged or discarded the job.</summary>
    public bool Exists => Directory.Exists(Location);

    /// <summary>The jobs that have been begun in a folder.</summary>
    public static Parts[] In(string folder)
    {
        string root = Path.Combine(folder, RootName);
        return !Directory.Exists(root) ? [] :
        [
            .. Directory.GetDirectories(root).Where(path => Path.GetFileName(path) is not ['.', ..])
                .Order(StringComparer.Ordinal)
                .Select(ReadManifest).OfType<JobManifest>().Select(manifest => new Parts(folder, manifest)),
        ];
    }

    /// <summary>Earlier jobs of this kind that differ from this one.</summary>
    public Parts[] Conflicting() =>
        [.. In(Folder).Where(other => other.Manifest.Kind == Manifest.Kind && other.Location != Location)];

    /// <summary>Makes the folder unless another shard has, whole or not at all, and notes how the job is now divided.</summary>
    public void Create(IEnumerable<OutputFile> files, int shards)
    {
        if (!Exists)
        {
            string draft = Paths.Draft(Path.GetDirectoryName(Location)!);
            try
            {
                var manifest = OutputFile.Text(ManifestName, JsonSerializer.Serialize(Manifest, JobJson.For<JobManifest>()));
                foreach (OutputFile file in files.Append(manifest))
                    file.Create(Path.Combine(draft, file.Name));
                Directory.Move(draft, Location);
            }
            catch (IOException) when (Exists)
            {
                // Another shard was quicker.
            }
            finally
            {
                Paths.DeleteFolder(draft);
            }
        }
        if (ReadManifest(Location) is { } stored && (stored.By, stored.Reference) != (Manifest.By, Manifest.Reference))
            AtomicFile.Write(
                Path.Combine(Location, ManifestName), JsonSerializer.Serialize(Manifest, JobJson.For<JobManifest>()));
        if (ShardCount() != shards)
            Replace(OutputFile.Text(ShardsName, $"{shards}\n"));
    }

    /// <summary>Keeps the pieces in memory from now on, so that a twin command may merge and delete the job meanwhile.</summary>
    public void Hold() => _held ??= Journal.Load(Location, Manifest.Count);

    /// <summary>Tells of a piece that has gone to a journal.</summary>
    public void Add(int index, string json) => _held?[index] = json;

    public int[] Pending() => _held is null
        ? Pending(Journal.Locate(Location, Manifest.Count))
        : [.. Enumerable.Range(0, _held.Length).Where(i => _held[i] is null)];

    /// <summary>Every piece in order, read anew each time that it is enumerated.</summary>
    /// <exception cref="OdeFitException">Some are missing.</exception>
    public IEnumerable<TPiece> Read<TPiece>()
    {
        string? release = Manifest.Digests.GetValueOrDefault(JobManifest.Release);
        // A batch's rows are whole results, which its folder keeps. Other pieces are steps of one release's own computation.
        bool isEarlierBatch = Manifest.Kind == BatchJob.Kind && Version.TryParse(release, out Version? made)
            && made < Version.Parse(Provenance.ThisVersion);
        if (release != Provenance.ThisVersion && !isEarlierBatch)
            throw new OdeFitException($"The parts in {Folder} were made by OdeFit {release}. Merge them with that release.");
        if (_held is not null && Pending() is [])
            return _held.Select(json => JsonSerializer.Deserialize(json!, JobJson.For<TPiece>())!);
        Place[] places = Journal.Locate(Location, Manifest.Count);
        if (Pending(places) is not [_, ..] pending)
            return Journal.Read<TPiece>(places);
        if (!Exists)
        {
            throw new OdeFitException($"Another command has merged or discarded the parts of the {Manifest.Kind} in {Folder}. "
                + "Run this one again if its result is not there.");
        }
        int shards = ShardCount();
        int[] missing = Shard.Owning(pending, shards);
        throw new OdeFitException(
            $"The {Manifest.Kind} in {Folder} is not finished: {pending.Length} of {places.Length} pieces are missing"
            + (shards == 1 ? ". Run its command again"
                : $", from shard{(missing.Length > 1 ? "s" : "")} {Shard.Ranges(missing)} of {shards}. "
                    + "Run its command again with "
                    + $"{Setting.Shard.Is($"{missing[0]}/{shards}", $"{missing[0]}")}{(missing.Length > 1 ? " and so on" : "")}"
                    + (Caller.Current == CallerKind.CommandLine ? ", or with --slurm" : ""))
            + "; finished work is kept.");
    }

    /// <summary>The folder is first renamed, so that no other process sees half of it.</summary>
    public void Delete()
    {
        string doomed = Paths.Draft(Path.GetDirectoryName(Location)!);
        try
        {
            Directory.Move(Location, doomed);
        }
        catch (IOException) when (!Exists)
        {
            return;
        }
        // NFS keeps a file for as long as a process has it open.
        Paths.Attempt(() => Paths.DeleteFolder(doomed));
    }

    /// <summary>Windows refuses while a twin command has a journal open. That one deletes the parts in its turn.</summary>
    public void DeleteMerged() => Paths.Attempt(Delete);

    private static int[] Pending(Place[] places) => [.. Enumerable.Range(0, places.Length).Where(i => places[i].File is null)];

    /// <summary>Null if another process has just deleted the job.</summary>
    private static JobManifest? ReadManifest(string location)
    {
        try
        {
            return JsonSerializer.Deserialize(File.ReadAllText(Path.Combine(location, ManifestName)), JobJson.For<JobManifest>())
                is { Kind: not null, Count: >= 0, Digests: not null } manifest
                    && manifest.FolderName() == Path.GetFileName(location)
                ? manifest
                : throw new JsonException();
        }
        catch (Exception fault) when (fault is JsonException or FileNotFoundException or DirectoryNotFoundException)
        {
            return !Directory.Exists(location) ? null
                : throw new OdeFitException($"{location} is damaged. Delete that folder, and run its command again.", fault);
        }
    }

    private int ShardCount()
    {
        (string path, string text) = (Path.Combine(Location, ShardsName), "");
        if (File.Exists(path))
            Paths.Attempt(() => text = File.ReadAllText(path));
        return int.TryParse(text, CultureInfo.InvariantCulture, out int count) && count > 0 ? count : 1;
    }

    /// <summary>
    /// Writes a file of the job's folder. It is drafted outside, so as not to bring back a job that was just deleted.
    /// </summary>
    public void Replace(OutputFile file)
    {
        string draft = Paths.Draft(Path.GetDirectoryName(Location)!);
        try
        {
            file.Create(draft);
            File.Move(draft, Path.Combine(Location, file.Name), overwrite: true);
        }
        catch (IOException) when (!Exists)
        {
            // Another command has merged the job.
        }
        finally
        {
            File.Delete(draft);
        }
    }
}
