using System.Buffers.Text;
using System.Text;
using System.Text.Json;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Jobs;

/// <summary>Where one finished piece is.</summary>
internal readonly record struct Place(string? File, long Offset, int Length);

/// <summary>
/// A file of finished pieces, a line each: a checksum, the piece's number, and the piece as JSON. Each run appends to a file
/// of its own, so that no locks are needed on a shared file system. A line that a kill cut short fails its checksum.
/// </summary>
internal sealed class Journal(string folder, Shard shard) : IDisposable
{
    private const string Extension = ".pieces";

    private FileStream? _file;

    /// <summary>For each piece, its place, or the default if it has not been done.</summary>
    public static Place[] Locate(string folder, int count)
    {
        var places = new Place[count];
        foreach (string path in Directory.Exists(folder) ? Directory.GetFiles(folder, "*" + Extension) : [])
        {
            // Lines are ASCII. Latin-1 keeps one character to a byte even in a damaged one, so that offsets stay right.
            using var reader = new StreamReader(Open(path), Encoding.Latin1, detectEncodingFromByteOrderMarks: false);
            for (long offset = 0; reader.ReadLine() is { } line; offset += line.Length + 1)
            {
                if (Check(Encoding.Latin1.GetBytes(line)) is var (index, start) && index >= 0 && index < count)
                    places[index] = new Place(path, offset + start, line.Length - start);
            }
        }
        return places;
    }

    /// <summary>One piece at a time, in order.</summary>
    public static IEnumerable<TPiece> Read<TPiece>(Place[] places)
    {
        foreach (Place place in places)
        {
            using FileStream file = Open(place.File!);
            byte[] text = new byte[place.Length];
            file.Position = place.Offset;
            file.ReadExactly(text);
            yield return JsonSerializer.Deserialize(text, JobJson.For<TPiece>())!;
        }
    }

    public void Append<TPiece>(int index, TPiece piece)
    {
        string body = $"{index} {JsonSerializer.Serialize(piece, JobJson.For<TPiece>())}";
        _file ??= new FileStream(
            Path.Combine(folder, $"{shard.Number}-of-{shard.Count}-{Guid.NewGuid():N}{Extension}"),
            FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        _file.Write(Encoding.ASCII.GetBytes($"{Checksum.Of(body)} {body}\n"));
    }

    public void Dispose() => _file?.Dispose();

    private static FileStream Open(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    /// <summary>The piece's number and where its JSON starts; null unless the line is whole.</summary>
    private static (int Index, int Start)? Check(ReadOnlySpan<byte> line) =>
        Utf8Parser.TryParse(line, out uint checksum, out int first) && first++ < line.Length
            && Checksum.Of(line[first..]) == checksum
        && Utf8Parser.TryParse(line[first..], out int index, out int second)
            ? (index, first + second + 1)
            : null;
}
