using System.Text;
using OdeFit.Data;
using OdeFit.Formats;

namespace OdeFit.Tests.Tables;

/// <summary>Short ways to read a table in a test and to look at the result.</summary>
internal static class Reading
{
    public const double Gap = double.NaN;

    public static LoadedData Load(string text, DataFileOptions? options = null) => Load(Encoding.UTF8.GetBytes(text), options);

    public static LoadedData Load(byte[] file, DataFileOptions? options = null) =>
        DataFile.Load(new MemoryStream(file), options ?? new DataFileOptions());

    public static string Refusal(string text, DataFileOptions? options = null) =>
        Assert.Throws<OdeFitException>(() => Load(text, options)).Message;

    public static Table Rows(this LoadedData loaded) => Assert.Single(loaded.Data.Experiments).Rows;

    public static Column Column(this Table table, string name) => table.Columns.Single(column => column.Name == name);

    public static double[] Numbers(this LoadedData loaded, string name) => loaded.Rows().Column(name).Numbers();

    public static void Warns(this LoadedData loaded, string part) =>
        Assert.Contains(loaded.Data.Warnings, warning => warning.Message.Contains(part, StringComparison.Ordinal));
}

/// <summary>A folder of files that lasts as long as one test.</summary>
internal sealed class TableFolder : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("odefit-tables").FullName;

    public string Write(string name, string text)
    {
        string path = Path.Combine(Root, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, text);
        return path;
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
