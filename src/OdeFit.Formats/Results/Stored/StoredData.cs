using System.Globalization;
using System.Text.Json;
using OdeFit.Data;

namespace OdeFit.Formats.Results.Stored;

/// <summary>The data as it was understood, so that no later change to the reading of files can alter a stored fit.</summary>
internal static class StoredData
{
    public static void Write(ArrayWriter output, Dataset data)
    {
        Utf8JsonWriter json = output.Json;
        json.WriteString("timeColumn", data.Axis.Column);
        json.WriteString("timeOrigin", data.Axis.Origin?.ToString("O", CultureInfo.InvariantCulture));
        json.WriteString("timeUnit", data.Axis.Unit?.ToString("c", CultureInfo.InvariantCulture));
        json.WriteObject("map", () =>
        {
            foreach ((string name, string header) in data.ColumnMap)
                json.WriteString(name, header);
        });
        json.WriteObjects("experiments", data.Experiments, experiment =>
        {
            json.WriteString("name", experiment.Name);
            json.WriteObject("rows", () => WriteTable(output, experiment.Rows));
            json.WriteObjects("sideTables", experiment.SideTables, table => WriteTable(output, table));
        });
    }

    public static Dataset Read(JsonElement data, ArrayReader arrays)
    {
        (string? origin, string? unit) = (data.Optional("timeOrigin")?.GetString(), data.Optional("timeUnit")?.GetString());
        var axis = new TimeAxis(
            data.Text("timeColumn"),
            origin is null ? null : DateTime.ParseExact(origin, "O", CultureInfo.InvariantCulture, DateTimeStyles.RoundtripKind),
            unit is null ? null : TimeSpan.ParseExact(unit, "c", CultureInfo.InvariantCulture));
        return new Dataset(
            [.. data.Items("experiments").Select(experiment => ReadExperiment(experiment, arrays))], axis,
            data.Entries("map").ToDictionary(entry => entry.Name, entry => entry.Value.GetString()!));
    }

    private static DataExperiment ReadExperiment(JsonElement experiment, ArrayReader arrays) =>
        new(experiment.Text("name"), ReadTable(experiment.Field("rows"), arrays))
        {
            SideTables = [.. experiment.Items("sideTables").Select(table => ReadTable(table, arrays))],
        };

    private static void WriteTable(ArrayWriter output, Table table)
    {
        output.Json.WriteString("source", table.Source);
        output.Write("times", table.Times);
        output.Write("lines", table.Lines);
        output.Json.WriteObjects("columns", table.Columns, column => WriteColumn(output, column));
    }

    private static Table ReadTable(JsonElement table, ArrayReader arrays) =>
        new(table.Text("source"), arrays.Read<double>(table, "times"),
            [.. table.Items("columns").Select(column => ReadColumn(column, arrays))])
        {
            Lines = table.Optional("lines") is null ? null : arrays.Read<int>(table, "lines"),
        };

    private static void WriteColumn(ArrayWriter output, Column column)
    {
        output.Json.WriteString("name", column.Name);
        output.Write("values", column.Values);
        output.Write("censoring",
            column.Censoring?.Select(side => (sbyte)(side == Censoring.Below ? -1 : side == Censoring.Above ? 1 : 0)).ToArray());
        if (column.Fault is not null)
            output.Json.WriteString("fault", column.Fault);
        if (column.Labels is null)
            return;
        var distinct = new OrderedDictionary<string, int>();
        output.Write("labelOfRow", Array.ConvertAll(column.Labels, label =>
            label is null ? -1 : distinct.TryAdd(label, distinct.Count) ? distinct.Count - 1 : distinct[label]));
        output.Json.WriteTexts("labels", distinct.Keys);
    }

    private static Column ReadColumn(JsonElement column, ArrayReader arrays)
    {
        double[] values = arrays.Read<double>(column, "values");
        string[] labels = [.. column.Items("labels").Select(label => label.GetString()!)];
        return new Column(column.Text("name"), values)
        {
            Censoring = arrays.ReadOptional<sbyte>(column, "censoring", values.Length)
                ?.Select(side => side < 0 ? Censoring.Below : side > 0 ? Censoring.Above : Censoring.None).ToArray(),
            Labels = arrays.ReadOptional<int>(column, "labelOfRow", values.Length)?.Select(
                index => index < 0 ? null : labels[index]).ToArray(),
            Fault = column.Optional("fault")?.GetString(),
        };
    }
}
