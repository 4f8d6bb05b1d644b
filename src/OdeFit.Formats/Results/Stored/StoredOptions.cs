using System.Reflection;
using System.Text.Json;

namespace OdeFit.Formats.Results.Stored;

/// <summary>
/// The options of a fit. A method's settings are its public properties, under their own names, which the public API keeps
/// for ever. A setting that a folder lacks has its default.
/// </summary>
internal static class StoredOptions
{
    public static void Write(Utf8JsonWriter json, FitOptions options)
    {
        json.WriteString("method", options.Method.Name);
        json.WriteObject("settings", () =>
        {
            foreach ((string key, object? value) in SettingsOf(options.Method))
                WriteSetting(json, key, value);
        });
        json.WriteNumbers("guess", options.Guess);
        json.WriteNumbers("fixed", options.Fixed);
        json.WriteNumber("seed", options.Seed);
        json.WriteFinite("maxIterations", options.MaxIterations);
        json.WriteFinite("timeLimitSeconds", options.TimeLimit?.TotalSeconds);
        json.WriteFinite("relativeTolerance", options.RelativeTolerance);
        json.WriteFinite("absoluteTolerance", options.AbsoluteTolerance);
        json.WriteBoolean("traceEveryIteration", options.TraceEveryIteration);
    }

    /// <summary>The number of threads belongs to a machine and changes no result, so it is not kept.</summary>
    public static FitOptions Read(JsonElement options) => new()
    {
        Method = ReadMethod(options.Text("method"), options.Field("settings")),
        Guess = options.Entries("guess").ToDictionary(entry => entry.Name, entry => entry.Value.AsNumber()),
        Fixed = options.Entries("fixed").ToDictionary(entry => entry.Name, entry => entry.Value.AsNumber()),
        Seed = options.Field("seed").GetInt32(),
        MaxIterations = options.Optional("maxIterations")?.GetInt32(),
        TimeLimit = options.OptionalNumber("timeLimitSeconds") is { } seconds
            ? TimeSpan.FromSeconds(Math.Clamp(seconds, 1e-6, 1e11))
            : null,
        RelativeTolerance = options.OptionalNumber("relativeTolerance"),
        AbsoluteTolerance = options.OptionalNumber("absoluteTolerance"),
        TraceEveryIteration = options.Field("traceEveryIteration").GetBoolean(),
    };

    /// <summary>Each method, with its defaults.</summary>
    public static FitMethod[] Methods() =>
    [
        new AutoMethod(), new BcdProxMethod(), new ShootingMethod(), new EkfMethod(), new IpdaMethod(), new BayesMethod(),
        new MeanFieldMethod(),
    ];

    public static IEnumerable<(string Key, object? Value)> SettingsOf(FitMethod method) =>
        Settings(method).Select(setting => (Key(setting), setting.GetValue(method)));

    private static IEnumerable<PropertyInfo> Settings(FitMethod method) =>
        method.GetType().GetProperties().Where(property => property.SetMethod is { IsPublic: true });

    private static string Key(PropertyInfo setting) => char.ToLowerInvariant(setting.Name[0]) + setting.Name[1..];

    private static void WriteSetting(Utf8JsonWriter json, string key, object? value)
    {
        if (value is bool flag)
            json.WriteBoolean(key, flag);
        else if (value is int whole)
            json.WriteNumber(key, whole);
        else if (value is double number)
            json.WriteExact(key, number);
        else if (value is null or string or Enum)
            json.WriteString(key, value?.ToString());
        else
            throw new NotSupportedException($"A setting of type {value.GetType()} has no stored form.");
    }

    private static FitMethod ReadMethod(string name, JsonElement settings)
    {
        FitMethod method = Methods().FirstOrDefault(each => each.Name == name)
            ?? throw new OdeFitException($"The result was made by the method '{name}', which this release does not have. "
                + "Update OdeFit.");
        foreach (PropertyInfo setting in Settings(method))
        {
            if (settings.TryGetProperty(Key(setting), out JsonElement value))
                setting.SetValue(
                    method, ReadSetting(value, Nullable.GetUnderlyingType(setting.PropertyType) ?? setting.PropertyType));
        }
        return method;
    }

    private static object? ReadSetting(JsonElement value, Type type) =>
        value.ValueKind == JsonValueKind.Null ? null
        : type == typeof(bool) ? value.GetBoolean()
        : type == typeof(int) ? value.GetInt32()
        : type == typeof(double) ? value.AsNumber()
        : type.IsEnum ? Enum.Parse(type, value.GetString()!)
        : value.GetString();
}
