using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Grids;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Tables;

/// <summary>A file, stream or data frame that is yet to be read.</summary>
/// <param name="Name">What messages call it.</param>
/// <param name="Experiment">The name of its experiment, unless a column splits it.</param>
/// <param name="Read">Gives its bytes.</param>
internal sealed record DataSource(string Name, string Experiment, Func<ArraySegment<byte>> Read)
{
    /// <summary>Set for a data frame, which has no bytes.</summary>
    public IReadOnlyList<FrameColumn>? Frame { get; private init; }

    public static DataSource FromFrame(string name, string experiment, IReadOnlyList<FrameColumn> columns) =>
        new(name, UnicodeForm.Composed(experiment), () => default) { Frame = columns };

    public static DataSource FromPath(string path) => new(
        FileBytes.NameOf(path),
        path != FileBytes.StandardInput && Path.GetFileNameWithoutExtension(path) is { Length: > 0 } stem
            ? UnicodeForm.Composed(stem)
            : "data",
        () => FileBytes.Read(path, TableLimits.FileBytes));

    /// <summary>Files of one name, such as a/run.csv and b/run.csv, keep as much of their paths as tells them apart.</summary>
    public static DataSource[] FromPaths(IReadOnlyList<string> paths)
    {
        if (paths.Count == 0)
            throw new OdeFitException("There is no data file to read. Name at least one.");
        DataSource[] sources = [.. paths.Select(FromPath)];
        if (sources.Length == 1)
            return sources;

        foreach (IGrouping<string, int> group in Enumerable.Range(0, paths.Count).GroupBy(i => sources[i].Experiment))
        {
            int[] namesakes = [.. group];
            if (namesakes.Length == 1)
                continue;
            string[] names = TellApart([.. namesakes.Select(i => paths[i])]);
            for (int i = 0; i < names.Length; i++)
                sources[namesakes[i]] = sources[namesakes[i]] with { Experiment = names[i] };
        }
        return sources;
    }

    private static string[] TellApart(string[] paths)
    {
        string[][] parts =
            [.. paths.Select(path => Path.GetFullPath(path.Length > 0 ? path : ".").Split(Path.DirectorySeparatorChar))];
        for (int depth = 1; depth <= parts.Max(path => path.Length); depth++)
        {
            string[] names = [.. parts.Select(path => string.Join('/', path.TakeLast(depth)))];
            if (names.Distinct().Count() < names.Length)
                continue;
            string[] stems = [.. names.Select(name => Path.ChangeExtension(name, null))];
            return stems.Distinct().Count() == stems.Length ? stems : names;
        }
        string repeated =
            paths.GroupBy(path => path.Length > 0 ? Path.GetFullPath(path) : path).First(same => same.Count() > 1).First();
        throw new OdeFitException(
            $"{FileBytes.NameOf(repeated)} is given twice, which would count its data twice. Give it once.");
    }
}
