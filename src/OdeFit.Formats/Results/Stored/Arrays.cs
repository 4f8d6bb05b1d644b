using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Puts arrays one after another, little-endian, into a binary file, and their places into JSON.</summary>
internal sealed class ArrayWriter(Utf8JsonWriter json, Stream bytes)
{
    public Utf8JsonWriter Json => json;

    /// <summary>Nothing is written for null.</summary>
    public void Write<T>(string name, T[]? values)
        where T : unmanaged
    {
        if (values is null)
            return;
        ReadOnlySpan<byte> raw = MemoryMarshal.AsBytes(values.AsSpan());
        json.WriteStartObject(name);
        json.WriteNumber("at", bytes.Position);
        json.WriteNumber("count", values.Length);
        json.WriteNumber("checksum", Checksum.Of(raw));
        json.WriteEndObject();
        bytes.Write(raw);
    }

    public void WriteNamed(string name, IEnumerable<string> names, IEnumerable<double[]>? columns)
    {
        if (columns is null)
            return;
        json.WriteObjects(name, names.Zip(columns), column =>
        {
            json.WriteString("name", column.First);
            Write("values", column.Second);
        });
    }
}

/// <summary>Reads what an <see cref="ArrayWriter"/> wrote.</summary>
internal sealed class ArrayReader(Stream bytes)
{
    public T[] Read<T>(JsonElement owner, string name, int? expected = null)
        where T : unmanaged
    {
        JsonElement place = owner.Field(name);
        (long at, int count) = (place.Field("at").GetInt64(), place.Field("count").GetInt32());
        if (count != (expected ?? count))
            throw new InvalidDataException($"'{name}' has {count} values in place of {expected}");
        if (at < 0 || count < 0 || at > bytes.Length - ((long)count * Unsafe.SizeOf<T>()))
            throw new InvalidDataException($"{StoredFit.ArraysName} is cut short");
        var values = new T[count];
        Span<byte> raw = MemoryMarshal.AsBytes(values.AsSpan());
        bytes.Position = at;
        bytes.ReadExactly(raw);
        return Checksum.Of(raw) == place.Field("checksum").GetUInt32()
            ? values
            : throw new InvalidDataException($"{StoredFit.ArraysName} has been changed");
    }

    public T[]? ReadOptional<T>(JsonElement owner, string name, int expected)
        where T : unmanaged => owner.Optional(name) is null ? null : Read<T>(owner, name, expected);

    /// <summary>The columns with these names, in this order.</summary>
    public double[][] ReadNamed(JsonElement owner, string name, IEnumerable<string> names, int expected)
    {
        Dictionary<string, JsonElement> columns = owner.Items(name).ToDictionary(column => column.Text("name"));
        return [.. names.Select(each => Read<double>(columns.Named(each), "values", expected))];
    }
}
