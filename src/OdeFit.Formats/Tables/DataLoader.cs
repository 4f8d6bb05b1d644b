using System.Globalization;
using System.Text;
using OdeFit.Data;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Tables;

/// <summary>Reads plain comma-separated numbers.</summary>
internal static class DataLoader
{
    public static LoadedData Load(IReadOnlyList<DataSource> sources, DataFileOptions options)
    {
        var experiments = new List<DataExperiment>();
        foreach (DataSource source in sources)
        {
            string text = Encoding.UTF8.GetString(Utf8Text.Decode(source.Read(), source.Name, options.Encoding).Bytes);
            string[][] rows = [.. text.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(','))];
            int split = Array.IndexOf(rows[0], options.ExperimentColumn ?? "experiment");
            foreach (IGrouping<string, string[]> group in rows.Skip(1).GroupBy(row => split < 0 ? source.Experiment : row[split]))
            {
                Column[] columns =
                [
                    .. Enumerable.Range(0, rows[0].Length).Where(i => i != split).Select(i => new Column(
                        rows[0][i],
                        [.. group.Select(row => row[i] is "" or "NA" ? double.NaN : double.Parse(row[i], CultureInfo.InvariantCulture))])),
                ];
                experiments.Add(new DataExperiment(group.Key, new Table(source.Name, columns[0].Values, columns[1..])));
            }
        }
        return new LoadedData(new Dataset(experiments, TimeAxis.Plain), [], []);
    }
}
