namespace OdeFit.Formats.Results.Files;

/// <summary>
/// The files of a folder that OdeFit wrote, which a list there names. They change together, and no other file is touched.
/// New files are written whole into a draft folder. Renaming that folder is the one step that decides the change:
/// after it, files are only moved into place, and whoever opens the folder next finishes that if it was cut short.
/// If a file will not move, those that have moved are put back.
/// </summary>
internal sealed class FileSet : IDisposable
{
    public const string ListName = "stored/files.txt";

    /// <summary>Absent while a whole set is being exchanged, so that no script takes a mix for a result.</summary>
    public const string ResultName = "result.json";

    /// <summary>A whole set that could not be moved into place. It stays until another has been.</summary>
    public const string UnsavedName = Paths.Temporary + "unsaved";

    private const string DraftName = Paths.Temporary + "draft", DecidedName = Paths.Temporary + "ready";

    private readonly string _folder, _draft, _decided;
    private readonly FolderLock _lock;

    private FileSet(string folder) => (_folder, _draft, _decided, _lock) =
        (folder, Path.Combine(folder, DraftName), Path.Combine(folder, DecidedName), new FolderLock(folder));

    /// <summary>Waits for any other writer, and finishes what a killed one left.</summary>
    public static FileSet Open(string folder)
    {
        Directory.CreateDirectory(folder);
        var set = new FileSet(folder);
        try
        {
            if (IsChanging(folder) && set.Exchange() is { } refusal)
                throw refusal;
            Paths.DeleteFolder(set._decided);
            Paths.DeleteFolder(set._draft);
            return set;
        }
        catch
        {
            set.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Reads the folder as it is between changes: again, if one came meanwhile. It writes nothing unless a change is under way
    /// or was cut short, so that a read-only folder opens.
    /// </summary>
    public static T Read<T>(string folder, Func<T> read)
    {
        string list = Path.Combine(folder, ListName);
        while (true)
        {
            if (IsChanging(folder))
                Open(folder).Dispose();
            DateTime listed = File.GetLastWriteTimeUtc(list);
            try
            {
                T value = read();
                if (!HasChanged())
                    return value;
            }
            catch (Exception) when (HasChanged())
            {
                // The fault may have come from seeing parts of two sets.
            }

            bool HasChanged() => IsChanging(folder) || File.GetLastWriteTimeUtc(list) != listed;
        }
    }

    /// <summary>The files that OdeFit wrote there; none if it is not a result.</summary>
    public static string[] Names(string folder)
    {
        string list = Path.Combine(folder, ListName);
        return File.Exists(list) ? [.. File.ReadLines(list).Where(name => StaysInside(folder, name))] : [];
    }

    public static OutputFile ListOf(IEnumerable<string> names) =>
        OutputFile.Text(ListName, string.Concat(names.Select(name => name + "\n")));

    /// <summary>Writes the files, and deletes the other files of the set that <paramref name="keeps"/> rejects.</summary>
    public void Change(IEnumerable<OutputFile> files, Func<string, bool> keeps)
    {
        string[] present = Names(_folder);
        var names = new SortedSet<string>(present.Where(keeps), StringComparer.Ordinal);
        try
        {
            foreach (OutputFile file in files.Where(each => !each.GivesWay || !IsInTheWay(each.Name, present)))
            {
                if (!StaysInside(_folder, file.Name) || IsInTheWay(file.Name, present))
                {
                    throw new OdeFitException($"{Path.Combine(_folder, file.Name)} would be overwritten, "
                        + "and OdeFit did not write it. Move it away, or use another folder.");
                }
                _lock.RequireHeld();
                file.Create(Path.Combine(_draft, file.Name));
                names.Add(file.Name);
            }
            _lock.RequireHeld();
            ListOf(names).Create(Path.Combine(_draft, ListName));
            _lock.RequireHeld();
            Directory.Move(_draft, _decided);
        }
        finally
        {
            if (_lock.IsHeld)
                Paths.DeleteFolder(_draft);
        }
        ExchangeOrWithdraw();
    }

    public void Dispose() => _lock.Dispose();

    /// <summary>The list is the last file to move.</summary>
    private static bool IsChanging(string folder) => File.Exists(Path.Combine(folder, DecidedName, ListName));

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

    private void ExchangeOrWithdraw()
    {
        string unsaved = Path.Combine(_folder, UnsavedName);
        bool isWhole = File.Exists(Path.Combine(_decided, ResultName));
        if (Exchange() is { } refusal)
        {
            Directory.Move(_decided, _draft);
            if (isWhole)
            {
                // A fit may have taken hours.
                Paths.DeleteFolder(unsaved);
                Directory.Move(_draft, unsaved);
            }
            Paths.DeleteFolder(_draft);
            throw new OdeFitException($"{refusal.Message} The folder is as it was"
                + (isWhole ? $", and the new result is in {unsaved}." : "."), refusal);
        }
        Paths.Attempt(() => Paths.DeleteFolder(_decided));
        if (isWhole)
            Paths.Attempt(() => Paths.DeleteFolder(unsaved));
    }

    /// <summary>
    /// Sets the outgoing files aside, and moves the decided ones in. Cut short anywhere, it can be repeated. If a move fails,
    /// it takes back the others and returns why.
    /// </summary>
    private OdeFitException? Exchange()
    {
        (string[] names, string aside, var moves) = (Names(_decided), Path.Combine(_decided, ".earlier"), new Moves());
        string[] incoming = [.. names.OrderBy(name => name == ResultName)
            .Where(name => StaysInside(_folder, name) && File.Exists(Path.Combine(_decided, name)))];
        string[] outgoing = [.. Names(_folder).Except(names).Union(incoming).OrderBy(name => name != ResultName)
            .Where(name => File.Exists(Path.Combine(_folder, name)))];
        return MoveAll(outgoing, _folder, aside)
            ?? MoveAll(incoming.Append(ListName).Where(name => StaysInside(_folder, name)), _decided, _folder);

        OdeFitException? MoveAll(IEnumerable<string> files, string from, string to)
        {
            foreach (string name in files)
            {
                _lock.RequireHeld();
                try
                {
                    moves.Move(Path.Combine(from, name), Path.Combine(to, name));
                }
                catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
                {
                    _lock.RequireHeld();
                    moves.Undo();
                    return new($"{Path.Combine(_folder, name)} cannot be replaced: {fault.Message.TrimEnd('.')}. "
                        + "Close any program that has it open, or check its permissions, and run the command again.", fault);
                }
            }
            return null;
        }
    }
}
