using OdeFit.Formats.Tables;
using OdeFit.Formats.Text;

namespace OdeFit.Formats;

/// <summary>
/// Reads measurements from delimited text and from Excel workbooks, the same in every locale. What was left out or assumed is
/// in <see cref="Dataset.Warnings"/>.
/// </summary>
public static class DataFile
{
    /// <summary>Reads one file. Unless a column splits it, it is one experiment, named after the file.</summary>
    /// <param name="path">The file; "-" is standard input.</param>
    /// <param name="options">What the file leaves open.</param>
    /// <exception cref="OdeFitException">The file cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset Read(string path, DataFileOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        return ReadAll([path], options);
    }

    /// <summary>Reads several files as several experiments, named after the files, on one time axis.</summary>
    /// <param name="paths">The files.</param>
    /// <param name="options">What the files leave open.</param>
    /// <exception cref="OdeFitException">A file cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset ReadAll(IEnumerable<string> paths, DataFileOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(paths);
        return Load([.. paths], options ?? new DataFileOptions()).Data;
    }

    /// <summary>Reads a stream to its end, and leaves it open. Unless a column splits it, it is one experiment, "data".</summary>
    /// <param name="stream">Delimited text or a workbook.</param>
    /// <param name="options">What the table leaves open.</param>
    /// <exception cref="OdeFitException">The table cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset ReadStream(Stream stream, DataFileOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return Load(stream, options ?? new DataFileOptions()).Data;
    }

    internal static LoadedData Load(IReadOnlyList<string> paths, DataFileOptions options) =>
        DataLoader.Load(Sources(paths, options), options);

    internal static DataSource[] Sources(IReadOnlyList<string> paths, DataFileOptions options) =>
        [.. DataSource.FromPaths(paths).Zip(paths, (file, path) => options.Frames?.GetValueOrDefault(path) ?? file)];

    internal static LoadedData Load(Stream stream, DataFileOptions options) =>
        DataLoader.Load([new DataSource("data", "data", () => FileBytes.Read(stream, "data", TableLimits.FileBytes))], options);
}
