using System.Text.Json;
using System.Text.Json.Serialization;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Results.Json;

/// <summary>What is reported. A number that is not finite is null.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true, GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters = [typeof(FiniteNumberConverter)])]
[JsonSerializable(typeof(FormatDocument))]
[JsonSerializable(typeof(ResultDocument))]
[JsonSerializable(typeof(BootstrapDocument))]
[JsonSerializable(typeof(PosteriorDocument))]
[JsonSerializable(typeof(ComparisonDocument))]
[JsonSerializable(typeof(ValidationDocument))]
[JsonSerializable(typeof(GroupsDocument))]
[JsonSerializable(typeof(FiguresDocument))]
[JsonSerializable(typeof(PetabSimulationDocument))]
internal sealed partial class ReportedJson : JsonSerializerContext;

/// <summary>What must read back exactly. A number that JSON has no form for is the text NaN, INF or -INF.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true, IgnoreReadOnlyProperties = true,
    GenerationMode = JsonSourceGenerationMode.Metadata, Converters = [typeof(ExactNumberConverter)])]
[JsonSerializable(typeof(FitIndex))]
[JsonSerializable(typeof(ProfileDocument))]
[JsonSerializable(typeof(AutoMethod))]
[JsonSerializable(typeof(BcdProxMethod))]
[JsonSerializable(typeof(ShootingMethod))]
[JsonSerializable(typeof(EkfMethod))]
[JsonSerializable(typeof(IpdaMethod))]
[JsonSerializable(typeof(BayesMethod))]
[JsonSerializable(typeof(MeanFieldMethod))]
internal sealed partial class ExactJson : JsonSerializerContext;

internal sealed class FiniteNumberConverter : JsonConverter<double>
{
    public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.Null ? double.NaN : reader.GetDouble();

    public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
    {
        if (double.IsFinite(value))
            writer.WriteNumberValue(value);
        else
            writer.WriteNullValue();
    }
}

internal sealed class ExactNumberConverter : JsonConverter<double>
{
    public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType != JsonTokenType.String ? reader.GetDouble() : reader.GetString() switch
        {
            "NaN" => double.NaN,
            "INF" => double.PositiveInfinity,
            "-INF" => double.NegativeInfinity,
            var other => throw new InvalidDataException($"'{other}' is not a number"),
        };

    public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
    {
        if (double.IsFinite(value))
            writer.WriteNumberValue(value);
        else
            writer.WriteStringValue(double.IsNaN(value) ? "NaN" : value > 0 ? "INF" : "-INF");
    }
}
