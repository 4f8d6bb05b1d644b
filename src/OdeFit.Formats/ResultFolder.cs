using System.Text.Json;
using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Json;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats;

/// <summary>Stores a fit in a folder that needs nothing outside it, and opens such a folder.</summary>
public static class ResultFolder
{
    /// <summary>
    /// Writes result.json, the CSV tables and all that <see cref="Read"/> needs. An earlier result there is replaced
    /// as a whole, with its profiles and its report, or not at all. Files that OdeFit did not write are left alone.
    /// </summary>
    /// <exception cref="OdeFitException">The folder holds something other than a result, or cannot be written.</exception>
    public static void Write(FitResult result, string folder)
    {
        ArgumentNullException.ThrowIfNull(result);
        ArgumentNullException.ThrowIfNull(folder);
        WriteWith(result, folder, []);
    }

    /// <summary>Opens a result that this or any earlier release wrote. The numbers are those of its result.json.</summary>
    /// <exception cref="OdeFitException">The folder is not a result, is damaged, or has a newer format.</exception>
    public static FitResult Read(string folder)
    {
        ArgumentNullException.ThrowIfNull(folder);
        try
        {
            return ReadResult(folder, Open);
        }
        catch (Exception fault) when (IsDamage(fault))
        {
            string cause = fault is InvalidDataException
                ? fault.Message
                : "its result.json or stored/fit.json is not as OdeFit wrote it";
            throw new OdeFitException($"The result in {folder} is damaged: {cause}. "
                + "Restore it from a copy, or fit again into a new folder.", fault);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            throw new OdeFitException($"The result in {folder} cannot be read: {fault.Message.TrimEnd('.')}. "
                + "Check its permissions.", fault);
        }
    }

    /// <summary>The profiles that have been added to a result; null if there are none.</summary>
    /// <exception cref="OdeFitException">The folder is not a result, or they are damaged.</exception>
    public static ProfileResult? ReadProfile(string folder) => ReadResult(folder, StoredIntervals.ReadProfiles);

    /// <summary>The bootstrap that has been added to a result; null if there is none.</summary>
    /// <exception cref="OdeFitException">The folder is not a result, or the bootstrap is damaged.</exception>
    public static BootstrapResult? ReadBootstrap(string folder) => ReadResult(folder, StoredIntervals.ReadBootstrap);

    /// <summary>The posterior that has been added to a result, with its draws; null if there is none.</summary>
    /// <exception cref="OdeFitException">The folder is not a result, or the posterior is damaged.</exception>
    public static PosteriorResult? ReadPosterior(string folder) => ReadResult(folder, StoredPosterior.Read);

    /// <summary>Writes the result and further files, such as its report, in one step.</summary>
    internal static void WriteWith(FitResult result, string folder, IEnumerable<OutputFile> others) =>
        Replace(folder, FilesOf(result).Concat(others));

    /// <summary>Puts a whole result's files in place of any earlier result.</summary>
    internal static void Replace(string folder, IEnumerable<OutputFile> files) => Writing(folder, () =>
    {
        Destination.CheckFolder(folder, []);
        using FileSet set = FileSet.Open(folder);
        set.Change(files, keeps: _ => false);
    });

    /// <summary>Adds files to a result, or replaces ones added before, all or none. The next fit deletes them.</summary>
    /// <param name="result">What they were worked out from. If it was read, the folder must still hold that fit.</param>
    /// <param name="folder">The result folder.</param>
    /// <param name="files">The new files. They are enumerated while no other process can write there.</param>
    /// <param name="isOutdated">Picks files added before that are to be deleted.</param>
    internal static void Add(FitResult result, string folder, IEnumerable<OutputFile> files, Predicate<string>? isOutdated = null)
    {
        Writing(folder, () =>
        {
            RequireAddable(folder);
            using FileSet set = FileSet.Open(folder);
            uint present = Checksum.Of(StoredFit.ReadText(folder, StoredFit.IndexName));
            if ((result.Provenance.StoredChecksum ?? present) != present)
                throw new OdeFitException($"Another fit has been written to {folder} meanwhile. Run the command again.");
            set.Change(files, name => isOutdated?.Invoke(name) != true);
        });
    }

    /// <summary>Refuses a folder that <see cref="Add"/> would refuse, before any work is done for it.</summary>
    internal static void RequireAddable(string folder)
    {
        if (!FileSet.Read(folder, () => Destination.Owned(folder)).Contains(StoredFit.IndexName))
            throw new OdeFitException($"{folder} is not a result folder. Write the fit there first.");
    }

    /// <summary>The text of a file that <see cref="Add"/> put there; null if there is none.</summary>
    internal static string? ReadAdded(string folder, string name) =>
        File.Exists(Path.Combine(folder, name)) && Destination.Owned(folder).Contains(name)
            ? StoredFit.ReadText(folder, name)
            : null;

    /// <summary>Whether this is how reading stored JSON fails when it has been altered.</summary>
    internal static bool IsDamage(Exception fault) => fault is InvalidDataException or JsonException or InvalidOperationException
        or FormatException or ArgumentException or KeyNotFoundException or IndexOutOfRangeException or OverflowException;

    internal static IEnumerable<OutputFile> FilesOf(FitResult result)
    {
        string json = ResultJson.ToText(result);
        return
        [
            OutputFile.Text(FileSet.ResultName, json),
            OutputFile.Table("states.csv", csv => TrajectoryCsv.WriteStates(csv, result, experiment => experiment.States)),
            OutputFile.Table("predicted.csv", csv => TrajectoryCsv.WriteStates(csv, result, experiment => experiment.Predicted)),
            .. TidyTables.Of(result),
            .. result.Solution.Tables.Select(
                table => OutputFile.Table($"{table.Key}.csv", csv => TrajectoryCsv.WriteTable(csv, table.Value))),
            .. Petab.PetabWriter.TablesOf(result).Select(table => OutputFile.Text(table.Name, table.Text)),
            .. StoredFit.Files(result, json),
        ];
    }

    /// <summary>Reads a folder once it is known to hold a result, and no other process is changing it.</summary>
    private static T ReadResult<T>(string folder, Func<string, T> read)
    {
        string remedy = $"Give the folder that {Setting.StoreCommand} wrote.";
        ArgumentNullException.ThrowIfNull(folder);
        if (!Directory.Exists(folder))
            throw new OdeFitException(
                (File.Exists(folder) ? $"{folder} is a file. " : $"There is no folder {folder}. ") + remedy);
        return FileSet.Read(folder, () => File.Exists(Path.Combine(folder, FileSet.ResultName))
            ? read(folder)
            : throw new OdeFitException($"{folder} has no result.json, so it is not a result. {remedy}"));
    }

    private static FitResult Open(string folder)
    {
        string text = StoredFit.ReadText(folder, FileSet.ResultName);
        int format = JsonText.Parse(text, ReportedJson.Default.FormatDocument).Format;
        return format <= ResultJson.Format
            ? StoredFit.Read(folder, text)
            : throw new OdeFitException($"The result in {folder} has format {format}, from a newer release. "
                + $"This one, {Provenance.ThisVersion}, reads up to format {ResultJson.Format}. Update OdeFit.");
    }

    private static void Writing(string folder, Action write)
    {
        try
        {
            write();
        }
        // A file that passes the limit on size comes as an argument out of range.
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException
            or ArgumentOutOfRangeException { ParamName: "value" })
        {
            string cause = fault is ArgumentException ? "A file is too large" : fault.Message.TrimEnd('.');
            throw new OdeFitException($"Writing to {folder} failed. {cause}. Check the free space and the permissions. "
                + "No earlier result is lost.", fault);
        }
    }
}
