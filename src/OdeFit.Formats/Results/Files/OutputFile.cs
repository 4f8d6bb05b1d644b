using System.Text;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Results.Files;

/// <summary>A file that is yet to be written.</summary>
/// <param name="Name">Its path within a folder, with / between the parts. It never holds a user's text.</param>
/// <param name="Write">Writes its bytes.</param>
internal sealed record OutputFile(string Name, Action<Stream> Write)
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false);

    /// <summary>It can be made again from the others, so it is not worth waiting for the disk.</summary>
    public bool IsDerived { get; init; }

    /// <summary>It is not written where the user has a file of its name.</summary>
    public bool GivesWay { get; init; }

    public static OutputFile Text(string name, string text) => new(name, stream => stream.Write(Utf8.GetBytes(text)));

    public static OutputFile Text(string name, Action<TextWriter> write) => new(name, stream =>
    {
        using var writer = new StreamWriter(stream, Utf8, 1 << 16, leaveOpen: true) { NewLine = "\n" };
        write(writer);
    });

    public static OutputFile Table(string name, Action<TableWriter> write) => Text(name, file => write(new CsvWriter(file)));

    /// <summary>Creates the file. Unless it is derived, this returns once it is on the disk.</summary>
    public void Create(string path)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using var stream = new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16);
        Write(stream);
        stream.Flush(flushToDisk: !IsDerived);
    }
}
