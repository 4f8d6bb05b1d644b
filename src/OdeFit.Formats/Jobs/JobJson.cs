using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using OdeFit.Dividing;
using OdeFit.Uncertainty;

namespace OdeFit.Formats.Jobs;

/// <summary>The JSON of tickets and of each kind of piece. It is generated at build time, so that trimming keeps it.</summary>
[JsonSourceGenerationOptions(
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    IgnoreReadOnlyProperties = true,
    GenerationMode = JsonSourceGenerationMode.Metadata
)]
[JsonSerializable(typeof(Ticket))]
[JsonSerializable(typeof(BatchRow))]
[JsonSerializable(typeof(PlainAttempt[]))]
[JsonSerializable(typeof(ProfileSide))]
[JsonSerializable(typeof(double[]))]
internal sealed partial class JobJson : JsonSerializerContext
{
    public static JsonTypeInfo<T> For<T>() => (JsonTypeInfo<T>)Default.GetTypeInfo(typeof(T))!;
}
