using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OdeFit.Formats.Results.Json;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Puts arrays one after another, little-endian, into a binary file, and says where each lies.</summary>
internal sealed class ArrayWriter(Stream bytes)
{
    [return: NotNullIfNotNull(nameof(values))]
    public ArrayEntry? Write<T>(T[]? values)
        where T : unmanaged
    {
        if (values is null)
            return null;
        ReadOnlySpan<byte> raw = MemoryMarshal.AsBytes(values.AsSpan());
        var place = new ArrayEntry(bytes.Position, values.Length, Checksum.Of(raw));
        bytes.Write(raw);
        return place;
    }

    [return: NotNullIfNotNull(nameof(columns))]
    public NamedArrayEntry[]? WriteNamed(IEnumerable<string> names, IEnumerable<double[]>? columns) =>
        columns is null ? null : [.. names.Zip(columns, (name, values) => new NamedArrayEntry(name, Write(values)))];
}

/// <summary>Reads what an <see cref="ArrayWriter"/> wrote.</summary>
internal sealed class ArrayReader(Stream bytes)
{
    [return: NotNullIfNotNull(nameof(place))]
    public T[]? Read<T>(ArrayEntry? place, int? expected = null)
        where T : unmanaged
    {
        if (place is not (long at, int count, uint checksum))
            return null;
        if (count != (expected ?? count))
            throw new InvalidDataException($"an array has {count} values in place of {expected}");
        if (at < 0 || count < 0 || at > bytes.Length - ((long)count * Unsafe.SizeOf<T>()))
            throw new InvalidDataException($"{StoredFit.ArraysName} is cut short");
        var values = new T[count];
        Span<byte> raw = MemoryMarshal.AsBytes(values.AsSpan());
        bytes.Position = at;
        bytes.ReadExactly(raw);
        return Checksum.Of(raw) == checksum ? values : throw new InvalidDataException($"{StoredFit.ArraysName} has been changed");
    }

    /// <summary>The columns with these names, in this order.</summary>
    public double[][] ReadNamed(NamedArrayEntry[]? stored, IEnumerable<string> names, int expected)
    {
        Dictionary<string, NamedArrayEntry> columns = (stored ?? []).ToDictionary(column => column.Name);
        return [.. names.Select(name => Read<double>(columns.Named(name).Values, expected))];
    }
}
