using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace OdeFit.Formats.Results.Json;

/// <summary>The JSON that OdeFit writes for people and scripts: indented, with users' letters as they are.</summary>
internal static class JsonText
{
    /// <summary>With a closing line end.</summary>
    public static string Of<T>(T value, JsonTypeInfo<T> type)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(
            bytes, new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            JsonSerializer.Serialize(json, value, type);
        }
        return Encoding.UTF8.GetString(bytes.WrittenSpan) + "\n";
    }

    /// <exception cref="JsonException">A field is missing or of the wrong kind.</exception>
    public static T Parse<T>(string text, JsonTypeInfo<T> type) =>
        JsonSerializer.Deserialize(text, type) ?? throw new JsonException();

    public static T Named<T>(this IReadOnlyDictionary<string, T> stored, string name) =>
        stored.TryGetValue(name, out T? value) ? value : throw new InvalidDataException($"nothing is stored for '{name}'");

    /// <summary>The same keys in the same order, with other values.</summary>
    public static OrderedDictionary<string, TOut> Map<TIn, TOut>(
        this IEnumerable<KeyValuePair<string, TIn>> entries, Func<string, TIn, TOut> convert) =>
        new(entries.Select(entry => KeyValuePair.Create(entry.Key, convert(entry.Key, entry.Value))));
}
