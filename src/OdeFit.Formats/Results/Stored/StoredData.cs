using System.Globalization;
using OdeFit.Data;

namespace OdeFit.Formats.Results.Stored;

/// <summary>The data as it was understood, so that no later change to the reading of files can alter a stored fit.</summary>
internal static class StoredData
{
    public static DataEntry Write(ArrayWriter arrays, Dataset data) => new(
        data.Axis.Column,
        data.Axis.Origin?.ToString("O", CultureInfo.InvariantCulture),
        data.Axis.Unit?.ToString("c", CultureInfo.InvariantCulture),
        new(data.ColumnMap),
        [
            .. data.Experiments.Select(each => new DataExperimentEntry(
                each.Name, WriteTable(arrays, each.Rows), [.. each.SideTables.Select(table => WriteTable(arrays, table))])),
        ]);

    public static Dataset Read(DataEntry data, ArrayReader arrays)
    {
        (string? origin, string? unit) = (data.TimeOrigin, data.TimeUnit);
        var axis = new TimeAxis(
            data.TimeColumn,
            origin is null ? null : DateTime.ParseExact(origin, "O", CultureInfo.InvariantCulture, DateTimeStyles.RoundtripKind),
            unit is null ? null : TimeSpan.ParseExact(unit, "c", CultureInfo.InvariantCulture));
        return new Dataset([.. data.Experiments.Select(experiment => ReadExperiment(experiment, arrays))], axis, data.Map);
    }

    private static DataExperiment ReadExperiment(DataExperimentEntry experiment, ArrayReader arrays) =>
        new(experiment.Name, ReadTable(experiment.Rows, arrays))
        {
            SideTables = [.. experiment.SideTables.Select(table => ReadTable(table, arrays))],
        };

    private static TableEntry WriteTable(ArrayWriter arrays, Table table) => new(
        table.Source, arrays.Write(table.Times), arrays.Write(table.Lines),
        [.. table.Columns.Select(each => WriteColumn(arrays, each))]);

    private static Table ReadTable(TableEntry table, ArrayReader arrays) =>
        new(table.Source, arrays.Read<double>(table.Times), [.. (table.Columns ?? []).Select(each => ReadColumn(each, arrays))])
        {
            Lines = arrays.Read<int>(table.Lines),
        };

    private static ColumnEntry WriteColumn(ArrayWriter arrays, Column column)
    {
        var distinct = new OrderedDictionary<string, int>();
        int[]? labelOfRow = column.Labels?.Select(label =>
            label is null ? -1 : distinct.TryAdd(label, distinct.Count) ? distinct.Count - 1 : distinct[label]).ToArray();
        sbyte[]? censoring =
            column.Censoring?.Select(side => (sbyte)(side == Censoring.Below ? -1 : side == Censoring.Above ? 1 : 0)).ToArray();
        return new ColumnEntry(
            column.Name, arrays.Write(column.Values), arrays.Write(censoring), column.Fault,
            arrays.Write(labelOfRow), labelOfRow is null ? null : [.. distinct.Keys]);
    }

    private static Column ReadColumn(ColumnEntry column, ArrayReader arrays)
    {
        (double[] values, string[] labels) = (arrays.Read<double>(column.Values), column.Labels ?? []);
        return new Column(column.Name, values)
        {
            Censoring = arrays.Read<sbyte>(column.Censoring, values.Length)
                ?.Select(side => side < 0 ? Censoring.Below : side > 0 ? Censoring.Above : Censoring.None).ToArray(),
            Labels = arrays.Read<int>(column.LabelOfRow, values.Length)?.Select(index => index < 0 ? null : labels[index])
                .ToArray(),
            Fault = column.Fault,
        };
    }
}
