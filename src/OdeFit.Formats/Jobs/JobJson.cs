using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using OdeFit.Api;
using OdeFit.Uncertainty.Profiles;
using OdeFit.Uncertainty.Sampling;

namespace OdeFit.Formats.Jobs;

/// <summary>The JSON of manifests and of each kind of piece. It is generated at build time, so that trimming keeps it.</summary>
[JsonSourceGenerationOptions(
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    IgnoreReadOnlyProperties = true,
    GenerationMode = JsonSourceGenerationMode.Metadata
)]
[JsonSerializable(typeof(JobManifest))]
[JsonSerializable(typeof(BatchRow))]
[JsonSerializable(typeof(StoredStart[]))]
[JsonSerializable(typeof(ProfileSide))]
[JsonSerializable(typeof(double[]))]
[JsonSerializable(typeof(ChainState))]
internal sealed partial class JobJson : JsonSerializerContext
{
    public static JsonTypeInfo<T> For<T>() => (JsonTypeInfo<T>)Default.GetTypeInfo(typeof(T))!;
}
