namespace OdeFit.Cli;

/// <summary>Expands the * and ? that a shell has left in a path, as those of Windows do.</summary>
internal static class Wildcards
{
    /// <summary>The files in the order of their names. A path that exists, or has no wildcard, stands for itself.</summary>
    public static string[] Expand(string path) =>
        !HasWildcard(path) || Path.Exists(path) ? [path]
        : Matches(path).Where(File.Exists).Order(StringComparer.Ordinal).ToArray() is [_, ..] files ? files
        : throw new OdeFitException($"No file matches {path}. Check the pattern and its folder.");

    public static string ExpandToOne(string path) => Expand(path) is [var only]
        ? only
        : throw new OdeFitException($"{path} matches several files, where one is needed. Name it in full.");

    // The root is passed over, since a long path on Windows begins with \\?\.
    private static bool HasWildcard(string path) => path.AsSpan(Path.GetPathRoot(path.AsSpan()).Length).ContainsAny('*', '?');

    private static IEnumerable<string> Matches(string pattern)
    {
        if (!HasWildcard(pattern))
            return [pattern];
        string name = Path.GetFileName(pattern);
        return Matches(Path.GetDirectoryName(pattern)!)
            .SelectMany(folder => Names(folder is "" ? "." : folder, name).Select(each => Path.Combine(folder, each)));
    }

    // These options pass over hidden files, as a shell does. Office keeps a lock file beside an open workbook.
    private static IEnumerable<string> Names(string folder, string pattern) =>
        !HasWildcard(pattern) ? [pattern]
        : !Directory.Exists(folder) ? []
        : new DirectoryInfo(folder).EnumerateFileSystemInfos(pattern, new EnumerationOptions())
            .Select(entry => entry.Name).Where(name => !name.StartsWith("~$", StringComparison.Ordinal));
}
