namespace OdeFit.Formats.Text;

/// <summary>Reads a whole file up to a limit, and turns each way that can fail into a message.</summary>
internal static class FileBytes
{
    public const string StandardInput = "-";

    public static string NameOf(string path) => path == StandardInput ? "standard input" : path;

    public static ArraySegment<byte> Read(string path, int maxBytes)
    {
        if (Directory.Exists(path) && path != StandardInput)
            throw new OdeFitException($"{path} is a folder. Name a file in it.");
        try
        {
            // Shared for writing, since Excel and loggers keep their files open.
            using Stream stream = path == StandardInput
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            return Read(stream, NameOf(path), maxBytes);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new OdeFitException($"There is no file {path}. Check its name and its folder.", error);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new OdeFitException($"You have no permission to read {path}. Change its permissions, or use a copy.", error);
        }
        catch (ArgumentException error)
        {
            throw new OdeFitException($"'{path}' is not the name of a file. Give a file's path.", error);
        }
        catch (IOException error)
        {
            throw new OdeFitException($"{NameOf(path)} cannot be read: {error.Message}", error);
        }
    }

    public static ArraySegment<byte> Read(Stream stream, string name, int maxBytes)
    {
        long expected = stream.CanSeek ? Math.Max(0, stream.Length - stream.Position) : 0;
        if (expected > maxBytes)
            throw TooLarge(name, maxBytes);

        // One byte to spare shows the end of the file without growing the buffer.
        byte[] buffer = new byte[Math.Max(expected + 1, 4096)];
        int length = 0;
        while (stream.Read(buffer, length, buffer.Length - length) is > 0 and int count)
        {
            length += count;
            if (length > maxBytes)
                throw TooLarge(name, maxBytes);
            if (length == buffer.Length)
                Array.Resize(ref buffer, (int)Math.Min(2L * length, maxBytes + 1L));
        }
        return new ArraySegment<byte>(buffer, 0, length);
    }

    private static OdeFitException TooLarge(string name, int maxBytes) =>
        new($"{name} is larger than the limit of {maxBytes / 1_000_000} MB. Check that it is the right file, or split it.");
}
