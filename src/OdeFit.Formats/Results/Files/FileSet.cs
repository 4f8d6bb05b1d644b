namespace OdeFit.Formats.Results.Files;

/// <summary>
/// The files of a folder that OdeFit wrote, which a list there names. They change together, and no other file is touched.
/// New files are written whole into a draft folder. Renaming that folder is the one step that decides the change:
/// after it, files are only moved into place, and whoever opens the folder next finishes that if it was cut short.
/// </summary>
internal sealed class FileSet : IDisposable
{
    public const string ListName = "stored/files.txt";

    /// <summary>Absent while a whole set is being exchanged, so that no script takes a mix for a result.</summary>
    public const string ResultName = "result.json";

    private const string DraftName = Paths.Temporary + "draft", DecidedName = Paths.Temporary + "ready";
    private const int PatienceMilliseconds = 120_000;

    private readonly string _folder;
    private readonly FileStream _lock;

    private FileSet(string folder) => (_folder, _lock) = (folder, Lock(folder));

    /// <summary>Waits for any other writer, and finishes what a killed one left.</summary>
    public static FileSet Open(string folder)
    {
        Directory.CreateDirectory(folder);
        var set = new FileSet(folder);
        try
        {
            set.Finish();
            return set;
        }
        catch
        {
            set.Dispose();
            throw;
        }
    }

    /// <summary>Writes nothing unless a change was cut short, so that a read-only folder opens.</summary>
    public static void Recover(string folder)
    {
        if (Directory.Exists(Path.Combine(folder, DecidedName)))
            Open(folder).Dispose();
    }

    /// <summary>The files that OdeFit wrote there; none if it is not a result.</summary>
    public static string[] Names(string folder)
    {
        string list = Path.Combine(folder, ListName);
        return File.Exists(list) ? [.. File.ReadLines(list).Where(name => StaysInside(folder, name))] : [];
    }

    /// <summary>Writes the files, and deletes the other files of the set that <paramref name="keeps"/> rejects.</summary>
    public void Change(IEnumerable<OutputFile> files, Func<string, bool> keeps)
    {
        string draft = Path.Combine(_folder, DraftName);
        string[] present = Names(_folder);
        var names = new SortedSet<string>(present.Where(keeps), StringComparer.Ordinal);
        try
        {
            foreach (OutputFile file in files)
            {
                if (!StaysInside(_folder, file.Name) || IsInTheWay(file.Name, present))
                {
                    throw new OdeFitException($"{Path.Combine(_folder, file.Name)} would be overwritten, "
                        + "and OdeFit did not write it. Move it away, or use another folder.");
                }
                file.Create(Path.Combine(draft, file.Name));
                names.Add(file.Name);
            }
            OutputFile.Text(ListName, string.Concat(names.Select(name => name + "\n"))).Create(Path.Combine(draft, ListName));
            Directory.Move(draft, Path.Combine(_folder, DecidedName));
        }
        finally
        {
            Finish();
        }
    }

    public void Dispose() => _lock.Dispose();

    private static FileStream Lock(string folder)
    {
        string path = Path.Combine(folder, Paths.Temporary + "lock");
        for (long giveUp = Environment.TickCount64 + PatienceMilliseconds, misses = 0; ; Thread.Sleep(20))
        {
            try
            {
                return new FileStream(
                    path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
            }
            catch (IOException) when (Environment.TickCount64 < giveUp && (File.Exists(path) || misses++ < 5))
            {
                // Another process is writing.
            }
        }
    }

    /// <summary>A list in a folder from elsewhere must not make OdeFit delete anything outside it.</summary>
    private static bool StaysInside(string folder, string name)
    {
        string[] parts = name.Split('/');
        bool IsLink(int depth) => new FileInfo(Path.Combine([folder, .. parts[..depth]])).LinkTarget is not null;
        return parts.All(IsPlain) && !Enumerable.Range(1, parts.Length - 1).Any(IsLink);

        static bool IsPlain(string part) =>
            part is [not '.', ..] && part.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '-' or '_');
    }

    private bool IsInTheWay(string name, string[] present)
    {
        string path = Path.Combine(_folder, name);
        return Directory.Exists(path) || File.Exists(Path.GetDirectoryName(path))
            || (File.Exists(path) && !present.Contains(name));
    }

    /// <summary>Each step can be repeated, so it may be cut short anywhere.</summary>
    private void Finish()
    {
        string draft = Path.Combine(_folder, DraftName), decided = Path.Combine(_folder, DecidedName);
        if (Directory.Exists(draft))
            Directory.Delete(draft, recursive: true);
        if (!Directory.Exists(decided))
            return;
        if (Names(decided) is [_, ..] names)
        {
            string[] stale = [.. Names(_folder).Except(names).Select(name => Path.Combine(_folder, name)).Where(File.Exists)];
            string[] moves = [.. names.OrderBy(name => name == ResultName).Append(ListName)
                .Where(name => StaysInside(_folder, name) && File.Exists(Path.Combine(decided, name)))];
            foreach (string name in moves)
                Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(_folder, name))!);
            if (moves.Contains(ResultName))
                File.Delete(Path.Combine(_folder, ResultName));
            Array.ForEach(stale, File.Delete);
            foreach (string name in moves)
                File.Move(Path.Combine(decided, name), Path.Combine(_folder, name), overwrite: true);
        }
        Directory.Delete(decided, recursive: true);
    }
}
