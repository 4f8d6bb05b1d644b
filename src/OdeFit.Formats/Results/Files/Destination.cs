using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Results.Files;

/// <summary>Checks, before any work is done, that writing will succeed and will destroy nothing.</summary>
internal static class Destination
{
    /// <summary>The folder must be new, empty or a result, and a new result must replace no input.</summary>
    public static void CheckFolder(string folder, IEnumerable<string> inputs)
    {
        RequireName(folder);
        if (File.Exists(folder))
            throw new OdeFitException($"{folder} is a file. A result is a folder: give the name of a new one.");
        Paths.RequireWritable(folder);
        if (!Directory.Exists(folder))
            return;
        // Hidden files, such as .gitkeep and .DS_Store, leave a folder as good as empty.
        (string[] owned, string? other) = FileSet.Read(folder, () => (
            Owned(folder),
            Directory.EnumerateFileSystemEntries(folder).Select(Path.GetFileName).FirstOrDefault(name => name is not ['.', ..])));
        if (inputs.FirstOrDefault(input => Holds(folder, owned, input)) is { } input)
        {
            throw new OdeFitException($"{input} is an input, and a new result in {folder} would overwrite it. "
                + "Copy it elsewhere, or use another folder.");
        }
        if (!owned.Contains(FileSet.ResultName) && other is not null)
        {
            throw new OdeFitException($"{folder} is not a result folder, and it is not empty: it holds {other}. "
                + $"Give a new folder, such as {Path.Combine(folder, "result")}.");
        }
    }

    /// <summary>The files that OdeFit wrote there.</summary>
    /// <exception cref="OdeFitException">The folder holds a fit, but the list of its files is lost.</exception>
    public static string[] Owned(string folder)
    {
        string[] owned = FileSet.Names(folder);
        if (!File.Exists(Path.Combine(folder, StoredFit.IndexName))
            || (owned.Contains(FileSet.ResultName) && owned.Contains(StoredFit.IndexName)))
        {
            return owned;
        }
        string state = File.Exists(Path.Combine(folder, FileSet.ListName)) ? "incomplete" : "missing";
        throw new OdeFitException($"The result in {folder} is damaged: {FileSet.ListName} is {state}, so OdeFit cannot tell "
            + "its own files from yours. Restore it from a copy, or fit again into a new folder.");
    }

    /// <summary>A table may replace only an earlier one of its kind, which begins with <paramref name="header"/>.</summary>
    public static void CheckTable(string path, string header, IEnumerable<string> inputs)
    {
        RequireName(path);
        if (Directory.Exists(path) || Path.EndsInDirectorySeparator(path))
            throw new OdeFitException($"{path} is a folder. Give the name of a file.");
        if (inputs.Any(input => Paths.AreSame(input, path)))
            throw new OdeFitException($"{path} is an input, and would be overwritten. Give another name.");
        if (AtomicFile.HoldsNothing(path))
            return;
        Paths.RequireWritable(Path.GetDirectoryName(Paths.Real(path))!);
        if (!File.Exists(path))
            return;
        using StreamReader existing = File.OpenText(path);
        char[] start = new char[header.Length];
        if (!start.AsSpan(0, existing.ReadBlock(start)).SequenceEqual(header))
            throw new OdeFitException($"{path} holds something else, which would be overwritten. Delete it, "
                + "or give another name.");
    }

    /// <summary>Whether the path is one of the named files of the folder.</summary>
    public static bool Holds(string folder, IEnumerable<string> names, string path) =>
        names.Any(name => Paths.AreSame(Path.Combine(folder, name), path));

    private static void RequireName(string path)
    {
        if (string.IsNullOrWhiteSpace(path) || path.Contains('\0', StringComparison.Ordinal))
            throw new OdeFitException($"'{path}' is not a name to write to. Give a path.");
    }
}
