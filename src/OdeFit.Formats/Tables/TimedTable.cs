using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Tables.Layouts;
using OdeFit.Formats.Tables.Time;

namespace OdeFit.Formats.Tables;

/// <summary>A table whose rows of data, experiments and times have been read, and whose other columns are ready to be.</summary>
internal sealed class TimedTable
{
    /// <summary>Takes the time and experiment columns, and any index, out of the table's columns.</summary>
    public TimedTable(RawTable table, TimeColumns? time, int? experiment)
    {
        Table = table;
        DataRows.Select(table, time?.Main);
        if (table.Columns.Count == 0)
            throw new OdeFitException($"{table.Source} has no column but the experiments' names. Add the columns to be read.");
        bool hasTimes = time is not null || (table.Options.TimeStep is not null && table.Columns.Count > 1);
        if (table.Columns[0] is int first && first != time?.Main && hasTimes && TimeColumnChooser.IsIndex(table, first))
        {
            table.Notes.Describe($"row numbers in {Wording.Quote(table.Name(first))} skipped");
            table.Columns.Remove(first);
        }

        Reader = new ColumnReader(table);
        Times = time is null ? null : TimeReader.Read(table, time, Reader);
        table.Columns.RemoveAll(column => column == time?.Main || column == time?.Clock);
        if (table.Columns.Count == 0)
        {
            throw new OdeFitException($"{table.Source} has no column besides time. Add the measurements; "
                + $"or, if its lines were not split into cells, give {Setting.Separator}.");
        }

        Groups = experiment is null ? null : ExperimentColumn.Split(table, experiment.Value);
        string split = experiment is not { } key
            ? ""
            : $" in {Wording.Count(Groups!.Count, "experiment")}, named by {Wording.Quote(table.Name(key))}";
        table.Notes.Describe(Wording.Count(table.Rows.Count, "row") + split);
        long series = (long)(Groups?.Count ?? 1) * table.Columns.Count;
        TableLimits.Check(series, TableLimits.Series, "series (experiments times columns)", table.Source);
        List<RowGroup> runs = Groups ?? [new RowGroup("", table.Rows)];
        if (table.Options.TimeStep is { } step)
            Times = EvenSteps.Count(table, runs, step);
        foreach (RowGroup run in runs)
        {
            if (Times is null)
                break;
            if (table.Options.WideQuantity is not null)
                TimeReader.CountOnPastMidnight(Times, run.Rows);
            TimeReader.CheckMidnight(Times, run.Rows);
        }
    }

    public RawTable Table { get; }

    public ColumnReader Reader { get; }

    /// <summary>Null for a side table of covariates.</summary>
    public RawTimes? Times { get; }

    /// <summary>Null where no column names experiments.</summary>
    public List<RowGroup>? Groups { get; }

    public Table Take(List<int> rows, List<int> columns)
    {
        double[] times = new double[Times is null ? 0 : rows.Count];
        int[] lines = new int[rows.Count];
        for (int i = 0; i < rows.Count; i++)
        {
            lines[i] = Table.Grid.ShownLine(rows[i]);
            if (Times is not null)
                times[i] = Times.Values[rows[i]];
        }
        List<Column> read = columns.ConvertAll(column => Reader.Read(column, Table.Name(column), rows));
        string source = Table.Grid.LinesOfColumns is null ? Table.Source : $"{Table.Source} transposed";
        var taken = new Table(source, times, read) { Lines = lines };
        return Table.HoldsRecords ? RecordLayout.WithoutUnusedText(taken with { Records = new(0, 0, 0) }, this, rows) : taken;
    }
}
