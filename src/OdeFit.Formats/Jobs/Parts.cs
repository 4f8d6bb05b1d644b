using System.Globalization;
using System.Text.Json;
using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Formats.Jobs;

/// <summary>
/// A job's folder of finished pieces. Its name comes from the manifest, so pieces of different jobs cannot meet.
/// </summary>
/// <param name="Folder">The folder that the job's result is for.</param>
/// <param name="Manifest">What the job is.</param>
internal sealed record Parts(string Folder, JobManifest Manifest)
{
    public const string RootName = Paths.Temporary + "parts";
    private const string ManifestName = "ticket.json", ShardsName = "shards.txt";

    public string Location { get; } = Path.Combine(Folder, RootName, Manifest.FolderName());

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
        if (!Directory.Exists(Location))
        {
            string draft = Paths.Draft(Path.GetDirectoryName(Location)!);
            try
            {
                var manifest = OutputFile.Text(ManifestName, JsonSerializer.Serialize(Manifest, JobJson.For<JobManifest>()));
                foreach (OutputFile file in files.Append(manifest))
                    file.Create(Path.Combine(draft, file.Name));
                Directory.Move(draft, Location);
            }
            catch (IOException) when (Directory.Exists(Location))
            {
                // Another shard was quicker.
            }
            finally
            {
                DeleteFolder(draft);
            }
        }
        if (ShardCount() != shards)
            AtomicFile.Write(Path.Combine(Location, ShardsName), $"{shards}\n");
    }

    public int[] Pending() => Pending(Journal.Locate(Location, Manifest.Count));

    /// <summary>Every piece in order, read anew each time that it is enumerated.</summary>
    /// <exception cref="OdeFitException">Some are missing.</exception>
    public IEnumerable<TPiece> Read<TPiece>()
    {
        if (Manifest.Digests.GetValueOrDefault(JobManifest.Release) is var release && release != Provenance.ThisVersion)
            throw new OdeFitException($"The parts in {Folder} were made by OdeFit {release}. Merge them with that release.");
        Place[] places = Journal.Locate(Location, Manifest.Count);
        if (Pending(places) is not [_, ..] pending)
            return Journal.Read<TPiece>(places);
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
        catch (IOException) when (!Directory.Exists(Location))
        {
            return;
        }
        DeleteFolder(doomed);
    }

    private static int[] Pending(Place[] places) => [.. Enumerable.Range(0, places.Length).Where(i => places[i].File is null)];

    private static void DeleteFolder(string path)
    {
        if (Directory.Exists(path))
            Directory.Delete(path, recursive: true);
    }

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

    private int ShardCount() => Path.Combine(Location, ShardsName) is var path && File.Exists(path)
        && int.TryParse(File.ReadAllText(path), CultureInfo.InvariantCulture, out int count) && count > 0 ? count : 1;
}
