namespace OdeFit.Formats.Results.Files;

/// <summary>Questions about paths that must be answered before anything is overwritten.</summary>
internal static class Paths
{
    /// <summary>Begins the name of whatever is there only while it is being written.</summary>
    public const string Temporary = ".odefit-";

    public static string Draft(string folder) => Path.Combine(folder, $"{Temporary}{Guid.NewGuid():N}");

    /// <summary>The full path with every link on it followed.</summary>
    public static string Real(string path) => Real(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)), links: 0);

    public static bool AreSame(string first, string second) => string.Equals(
        Real(first), Real(second), OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);

    /// <summary>Tries the folder, or the nearest above it that exists, and leaves nothing behind.</summary>
    public static void RequireWritable(string folder)
    {
        string nearest = Real(folder);
        while (!Path.Exists(nearest) && Path.GetDirectoryName(nearest) is { } parent)
            nearest = parent;
        if (File.Exists(nearest))
            throw new OdeFitException($"{nearest} is a file, so {folder} cannot be a folder. Give another name.");
        try
        {
            File.Create(Draft(nearest), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            throw new OdeFitException($"Nothing can be written in {nearest}. Check its permissions and the free space.", fault);
        }
    }

    public static void DeleteFolder(string path)
    {
        if (Directory.Exists(path))
            Directory.Delete(path, recursive: true);
    }

    /// <summary>For a step that another process may forestall, or that only tidies up.</summary>
    public static void Attempt(Action step)
    {
        try
        {
            step();
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            // The caller looks at what is there afterwards, or does not need to.
        }
    }

    private static string Real(string path, int links)
    {
        if (Path.GetDirectoryName(path) is not { } parent)
            return path;
        parent = Real(parent, links);
        path = Path.Combine(parent, Path.GetFileName(path));
        return links < 40 && new FileInfo(path).LinkTarget is { } target
            ? Real(Path.TrimEndingDirectorySeparator(Path.GetFullPath(target, parent)), links + 1)
            : path;
    }
}
