using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Results;

/// <summary>A result folder without the files that can be made again from the others, for a client to hold in memory.</summary>
internal static class PortableResult
{
    private static readonly string[] Remade =
    [
        "states.csv", "predicted.csv", "report.html", TidyTables.ParametersName, TidyTables.ResidualsName,
        TidyTables.CovarianceName,
    ];

    public static Dictionary<string, byte[]> Of(FitResult fit)
    {
        string json = ResultJson.ToText(fit);
        return Listed(StoredFit.Files(fit, json).Prepend(OutputFile.Text(FileSet.ResultName, json)));
    }

    public static Dictionary<string, byte[]> Read(string folder) => FileSet.Read(folder, () => Listed(Copies(folder)));

    public static IEnumerable<string> Names(string folder) => Destination.Owned(folder).Except(Remade)
        .Where(name => !name.StartsWith("figures/", StringComparison.Ordinal) && File.Exists(Path.Combine(folder, name)));

    /// <summary>Writes a whole folder but for its report. What <paramref name="source"/> holds is copied as it is.</summary>
    public static void Write(string source, string folder)
    {
        OutputFile[] copies = [.. Copies(source)];
        ResultFolder.Replace(folder, copies.UnionBy(ResultFolder.FilesOf(ResultFolder.Read(source)), file => file.Name));
    }

    private static IEnumerable<OutputFile> Copies(string folder) =>
        Names(folder).Select(name => new OutputFile(name, copy => copy.Write(File.ReadAllBytes(Path.Combine(folder, name)))));

    private static Dictionary<string, byte[]> Listed(IEnumerable<OutputFile> files)
    {
        static byte[] Bytes(OutputFile file)
        {
            using var bytes = new MemoryStream();
            file.Write(bytes);
            return bytes.ToArray();
        }
        Dictionary<string, byte[]> all = files.ToDictionary(file => file.Name, Bytes);
        all[FileSet.ListName] = Bytes(FileSet.ListOf(all.Keys));
        return all;
    }
}
