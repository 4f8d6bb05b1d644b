using System.Globalization;
using OdeFit.Contracts;
using OdeFit.Formats.Results.Json;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Results;

/// <summary>The files that sampling adds to a result folder.</summary>
internal static class StoredPosterior
{
    public const string SummaryName = "posterior.json", DrawsName = "posterior.csv";

    // R's posterior package knows the first by these names. The last are named as Stan names them.
    private static readonly string[] Indices = [".chain", ".iteration", ".draw"];
    private static readonly string[] Statistics = ["lp__", "treedepth__", "divergent__"];

    public static string ToText(PosteriorResult result) => JsonText.Of(
        new PosteriorDocument(
            ResultJson.Format, result.IsConverged, result.Chains, result.Count / result.Chains, result.Run.Seed,
            result.Divergences, result.Run.Gradients, result.Run.Tolerance, result.Parameters.Map(PosteriorEntry.Of),
            result.Derived.Map(PosteriorEntry.Of), WarningEntry.Of(result.Warnings),
            result.Subjects.Count == 0 ? null : result.Subjects.Map(PosteriorEntry.Of)),
        ReportedJson.Default.PosteriorDocument);

    /// <summary>A row for each draw, chain after chain.</summary>
    public static void WriteDraws(TextWriter output, PosteriorResult result)
    {
        (var csv, int length) = (new CsvWriter(output), result.Count / result.Chains);
        csv.Row([.. Indices, .. result.Draws.Keys, .. Statistics]);
        IReadOnlyList<double>[] columns =
            [.. result.Draws.Values, result.Run.LogDensities, result.Run.Depths, result.Run.Divergent];
        for (int row = 0; row < result.Count; row++)
        {
            csv.Number((row / length) + 1);
            csv.Number((row % length) + 1);
            csv.Number(row + 1);
            foreach (IReadOnlyList<double> column in columns)
                csv.Finite(column[row]);
            csv.EndRow();
        }
    }

    /// <summary>Null if the folder has none.</summary>
    public static PosteriorResult? Read(string folder) => StoredIntervals.Read(folder, SummaryName, "sample", text =>
    {
        PosteriorDocument stored = JsonText.Parse(text, ReportedJson.Default.PosteriorDocument);
        string[] names = [.. stored.Parameters.Keys, .. stored.Derived.Keys, .. (stored.Subjects ?? []).Keys];
        double[][] columns = ReadColumns(
            ResultFolder.ReadAdded(folder, DrawsName) ?? "", names.Length + Statistics.Length,
            checked(stored.Chains * stored.Draws));
        return new PosteriorResult
        {
            Parameters = stored.Parameters.Map(PosteriorEntry.Read),
            Derived = stored.Derived.Map(PosteriorEntry.Read),
            Subjects = (stored.Subjects ?? []).Map(PosteriorEntry.Read),
            Draws = new OrderedDictionary<string, IReadOnlyList<double>>(
                names.Select((name, index) => KeyValuePair.Create(name, (IReadOnlyList<double>)columns[index]))),
            Chains = stored.Chains,
            Divergences = stored.Divergences,
            IsConverged = stored.Converged,
            Warnings = WarningEntry.Read(stored.Warnings),
            Run = new SamplerRun(stored.Seed, stored.Gradients, stored.RelativeTolerance, columns[^3], columns[^2], columns[^1]),
        };
    });

    /// <summary>The columns after the indices. Rows are counted from the end, since a name may hold a line break.</summary>
    private static double[][] ReadColumns(string table, int width, int count)
    {
        string[] lines = table.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        if (count < 1 || lines.Length <= count)
            throw new InvalidDataException();
        double[][] columns = [.. Enumerable.Range(0, width).Select(_ => new double[count])];
        for (int row = 0; row < count; row++)
        {
            ReadOnlySpan<char> line = lines[^(count - row)].AsSpan().TrimEnd();
            int column = -Indices.Length;
            foreach (Range cell in line.Split(','))
            {
                if (column++ >= 0)
                    columns[column - 1][row] = line[cell].IsEmpty ? double.NaN
                        : double.Parse(line[cell], CultureInfo.InvariantCulture);
            }
            if (column != width)
                throw new InvalidDataException();
        }
        return columns;
    }
}
