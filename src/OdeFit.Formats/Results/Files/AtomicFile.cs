namespace OdeFit.Formats.Results.Files;

/// <summary>Replaces one file so that a kill or a full disk leaves either the old one or the new one.</summary>
internal static class AtomicFile
{
    public static void Write(string path, string text) => Write(path, writer => writer.Write(text));

    public static void Write(string path, Action<TextWriter> write)
    {
        var file = OutputFile.Text(Path.GetFileName(path), write);
        if (HoldsNothing(path))
        {
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            if (stream.CanSeek)
                stream.Seek(0, SeekOrigin.End);
            file.Write(stream);
            return;
        }
        string target = Paths.Real(path), draft = Paths.Draft(Path.GetDirectoryName(target)!);
        try
        {
            file.Create(draft);
            File.Move(draft, target, overwrite: true);
        }
        finally
        {
            if (File.Exists(draft))
                File.Delete(draft);
        }
    }

    /// <summary>An empty file, a pipe or a device, which has nothing to lose and must not be renamed over.</summary>
    public static bool HoldsNothing(string path) =>
        Path.GetFullPath(path) is "/dev/stdout" or "/dev/stderr"
            || Path.GetFullPath(path).StartsWith("/dev/fd/", StringComparison.Ordinal)
        || new FileInfo(Paths.Real(path)) is { Exists: true, Length: 0 };
}
