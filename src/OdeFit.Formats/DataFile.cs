using OdeFit.Formats.Tables;
using OdeFit.Formats.Text;

namespace OdeFit.Formats;

/// <summary>Reads measurements from delimited text and from Excel workbooks, the same in every locale.</summary>
public static class DataFile
{
    /// <summary>Reads one file. Unless a column splits it, it is one experiment, named after the file.</summary>
    /// <param name="path">The file; "-" is standard input.</param>
    /// <param name="options">What the file leaves open.</param>
    /// <param name="warn">Is told of each thing that was left out or assumed, such as a row of totals.</param>
    /// <exception cref="OdeFitException">The file cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset Read(string path, DataFileOptions? options = null, Action<string>? warn = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        return ReadAll([path], options, warn);
    }

    /// <summary>Reads several files as several experiments, named after the files, on one time axis.</summary>
    /// <param name="paths">The files.</param>
    /// <param name="options">What the files leave open.</param>
    /// <param name="warn">Is told of each thing that was left out or assumed, such as a row of totals.</param>
    /// <exception cref="OdeFitException">A file cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset ReadAll(IEnumerable<string> paths, DataFileOptions? options = null, Action<string>? warn = null)
    {
        ArgumentNullException.ThrowIfNull(paths);
        return Report(Load([.. paths], options ?? new DataFileOptions()), warn);
    }

    /// <summary>Reads a stream to its end, and leaves it open. Unless a column splits it, it is one experiment, "data".</summary>
    /// <param name="stream">Delimited text or a workbook.</param>
    /// <param name="options">What the table leaves open.</param>
    /// <param name="warn">Is told of each thing that was left out or assumed, such as a row of totals.</param>
    /// <exception cref="OdeFitException">The table cannot be read, is ambiguous or is past a limit.</exception>
    public static Dataset ReadStream(Stream stream, DataFileOptions? options = null, Action<string>? warn = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return Report(Load(stream, options ?? new DataFileOptions()), warn);
    }

    internal static LoadedData Load(IReadOnlyList<string> paths, DataFileOptions options) =>
        DataLoader.Load(DataSource.FromPaths(paths), options);

    internal static LoadedData Load(Stream stream, DataFileOptions options) =>
        DataLoader.Load([new DataSource("data", "data", () => FileBytes.Read(stream, "data", TableLimits.FileBytes))], options);

    private static Dataset Report(LoadedData loaded, Action<string>? warn)
    {
        foreach (string warning in loaded.Warnings)
            warn?.Invoke(warning);
        return loaded.Data;
    }
}
