using System.Text.Json;
using OdeFit.Formats.Results.Files;
using OdeFit.Uncertainty.Sampling;

namespace OdeFit.Formats.Jobs;

/// <summary>Unfinished chains, a file each among a job's parts. A file is replaced whole or not at all.</summary>
internal sealed class Checkpoints(Parts parts) : ICheckpoints
{
    private const string Extension = ".checkpoint";

    public bool Any => parts.Exists && Directory.EnumerateFiles(parts.Location, "*" + Extension).Any();

    public ChainState? Load(string name)
    {
        try
        {
            return File.Exists(PathOf(name))
                ? JsonSerializer.Deserialize(File.ReadAllBytes(PathOf(name)), JobJson.For<ChainState>()) : null;
        }
        catch (Exception fault) when (fault is JsonException or FileNotFoundException or DirectoryNotFoundException)
        {
            // The chain comes to the same draws from its beginning.
            return null;
        }
    }

    public void Save(string name, ChainState state) =>
        parts.Replace(
            new OutputFile(name + Extension, stream => JsonSerializer.Serialize(stream, state, JobJson.For<ChainState>())));

    private string PathOf(string name) => Path.Combine(parts.Location, name + Extension);
}
