using System.Text.Json;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Reads the fields of stored JSON. One that is absent or of the wrong kind is damage.</summary>
internal static class JsonFields
{
    public static JsonElement? Optional(this JsonElement owner, string name) =>
        owner.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;

    public static JsonElement Field(this JsonElement owner, string name) =>
        owner.Optional(name) ?? throw new InvalidDataException($"the field '{name}' is missing");

    public static string Text(this JsonElement owner, string name) => owner.Field(name).GetString()!;

    public static double Number(this JsonElement owner, string name) => owner.Field(name).AsNumber();

    public static double? OptionalNumber(this JsonElement owner, string name) => owner.Optional(name)?.AsNumber();

    /// <summary>An absent list is an empty one.</summary>
    public static JsonElement[] Items(this JsonElement owner, string name) =>
        owner.Optional(name) is { } list ? [.. list.EnumerateArray()] : [];

    public static JsonProperty[] Entries(this JsonElement owner, string name) =>
        owner.Optional(name) is { } map ? [.. map.EnumerateObject()] : [];

    public static T Named<T>(this IReadOnlyDictionary<string, T> stored, string name) =>
        stored.TryGetValue(name, out T? value) ? value : throw new InvalidDataException($"nothing is stored for '{name}'");

    public static double AsNumber(this JsonElement value) =>
        (value.ValueKind == JsonValueKind.String ? value.GetString() : null) switch
        {
            null => value.GetDouble(),
            "NaN" => double.NaN,
            "INF" => double.PositiveInfinity,
            "-INF" => double.NegativeInfinity,
            var other => throw new InvalidDataException($"'{other}' is not a number"),
        };

    /// <summary>Any number, so that it reads back exactly: one that JSON has no form for is the text NaN, INF or -INF.</summary>
    public static void WriteExact(this Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number && !double.IsFinite(number))
            json.WriteString(name, double.IsNaN(number) ? "NaN" : number > 0 ? "INF" : "-INF");
        else
            json.WriteFinite(name, value);
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, IEnumerable<KeyValuePair<string, double>> numbers) =>
        json.WriteObject(name, () =>
        {
            foreach ((string key, double value) in numbers)
                json.WriteExact(key, value);
        });

    public static void WriteTexts(this Utf8JsonWriter json, string name, IEnumerable<string> texts)
    {
        json.WriteStartArray(name);
        foreach (string text in texts)
            json.WriteStringValue(text);
        json.WriteEndArray();
    }
}

/// <summary>The words that stand for an enum's values in stored files. They stay as they are if the enum changes.</summary>
internal sealed class Words<T>(params (T Value, string Word)[] table)
    where T : struct, Enum
{
    public string Of(T value) => table.First(entry => entry.Value.Equals(value)).Word;

    public T Parse(string word) => Array.FindIndex(table, entry => entry.Word == word) is >= 0 and var index
        ? table[index].Value
        : throw new InvalidDataException($"the word '{word}' has no meaning where it stands");
}
