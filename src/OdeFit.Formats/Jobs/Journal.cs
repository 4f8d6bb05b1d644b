using System.Buffers.Text;
using System.Runtime.ExceptionServices;
using System.Text;
using System.Text.Json;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Jobs;

/// <summary>Where one finished piece is.</summary>
internal readonly record struct Place(string? File, long Offset, int Length);

/// <summary>
/// A file of finished pieces, a line each: a checksum, the piece's number, and the piece as JSON. Each run appends to a file
/// of its own, so that no locks are needed on a shared file system. A line that a kill cut short fails its checksum.
/// The file is synced every second and at the end, since a sync for each piece would take longer than a small fit.
/// </summary>
internal sealed class Journal(string folder, Shard shard) : IDisposable
{
    private const string Extension = ".pieces";

    private readonly string _path = Path.Combine(folder, $"{shard.Number}-of-{shard.Count}-{Guid.NewGuid():N}{Extension}");
    private FileStream? _file;
    private Pulse? _syncing;
    private bool _isUnsynced;
    private volatile ExceptionDispatchInfo? _syncFault;

    /// <summary>Another command has merged or discarded the job, so there is nothing to record any more.</summary>
    private bool IsAbandoned => !Path.Exists(_file is null ? folder : _path);

    /// <summary>For each piece, its place, or the default if it has not been done.</summary>
    public static Place[] Locate(string folder, int count)
    {
        var places = new Place[count];
        Scan(folder, count, (index, place, _) => places[index] = place);
        return places;
    }

    /// <summary>For each piece, its JSON, or null if it has not been done.</summary>
    public static string?[] Load(string folder, int count)
    {
        string?[] pieces = new string?[count];
        Scan(folder, count, (index, place, line) => pieces[index] = line[^place.Length..]);
        return pieces;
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

    public void Append(int index, string json)
    {
        _syncFault?.Throw();
        string body = $"{index} {json}";
        try
        {
            _file ??= new FileStream(
                _path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            _file.Write(Encoding.ASCII.GetBytes($"{Checksum.Of(body)} {body}\n"));
        }
        catch (IOException fault) when (fault is DirectoryNotFoundException || IsAbandoned)
        {
            return;
        }
        Volatile.Write(ref _isUnsynced, true);
        _syncing ??= new Pulse(Sync);
    }

    public void Dispose()
    {
        _syncing?.Dispose();
        Sync();
        _file?.Dispose();
        _syncFault?.Throw();
    }

    private static void Scan(string folder, int count, Action<int, Place, string> found)
    {
        try
        {
            foreach (string path in Directory.Exists(folder) ? Directory.GetFiles(folder, "*" + Extension) : [])
            {
                // Lines are ASCII. Latin-1 keeps one character to a byte even in a damaged one, so that offsets stay right.
                using var reader = new StreamReader(Open(path), Encoding.Latin1, detectEncodingFromByteOrderMarks: false);
                for (long offset = 0; reader.ReadLine() is { } line; offset += line.Length + 1)
                {
                    if (Check(Encoding.Latin1.GetBytes(line)) is var (index, start) && index >= 0 && index < count)
                        found(index, new Place(path, offset + start, line.Length - start), line);
                }
            }
        }
        catch (IOException fault) when (fault is FileNotFoundException or DirectoryNotFoundException || !Path.Exists(folder))
        {
            // Another command has just deleted the job.
        }
    }

    private static FileStream Open(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    /// <summary>The piece's number and where its JSON starts; null unless the line is whole.</summary>
    private static (int Index, int Start)? Check(ReadOnlySpan<byte> line) =>
        Utf8Parser.TryParse(line, out uint checksum, out int first) && first++ < line.Length
            && Checksum.Of(line[first..]) == checksum
        && Utf8Parser.TryParse(line[first..], out int index, out int second)
            ? (index, first + second + 1)
            : null;

    private void Sync()
    {
        try
        {
            if (Interlocked.Exchange(ref _isUnsynced, false))
                _file!.Flush(flushToDisk: true);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            _syncFault ??= IsAbandoned ? null : ExceptionDispatchInfo.Capture(fault);
        }
    }
}
