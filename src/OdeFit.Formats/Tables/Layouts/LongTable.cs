using System.Text;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>A table with one measurement a row: a time, the name of a quantity and its value.</summary>
internal sealed class LongTable
{
    private static readonly string[] NameHeaders =
    [
        "name",
        "names",
        "variable",
        "var",
        "observable",
        "observableid",
        "quantity",
        "analyte",
        "species",
        "compound",
        "metabolite",
        "substance",
        "key",
        "measure",
        "metric",
        "parameter",
        "state",
        "compartment",
        "series",
        "channel",
    ];

    private static readonly string[] ValueHeaders =
    [
        "value",
        "values",
        "val",
        "measurement",
        "result",
        "reading",
        "observation",
        "wert",
    ];

    private readonly TimedTable file;
    private readonly RawTable table;
    private readonly int valueColumn;
    private readonly List<string> quantities = [];

    // By the grid's row: its place in quantities, or -1 for a row with no name, such as a dose.
    private readonly int[] quantityOf;
    private long cells;

    private LongTable(TimedTable file, int nameColumn, int valueColumn)
    {
        (this.file, table, this.valueColumn) = (file, file.Table, valueColumn);
        quantityOf = new int[table.Grid.RowCount];
        foreach (RowGroup group in ExperimentColumn.Group(table, nameColumn, TableLimits.Columns, "names of quantities"))
        {
            bool isNamed = group.Label is not ("" or "." or "NA");
            if (!isNamed && group.Rows.FindIndex(row => !CellText.IsMissing(table.Grid[row, valueColumn])) is >= 0 and int orphan)
            {
                throw new OdeFitException(
                    $"{table.Cite(group.Rows[orphan], valueColumn)} has no name in the column "
                        + $"{Wording.Quote(table.Name(nameColumn))}. Fill it in; or, if this is not a long table, give "
                        + $"{Setting.NoLongTable}."
                );
            }
            group.Rows.ForEach(row => quantityOf[row] = isNamed ? quantities.Count : -1);
            if (isNamed)
                quantities.Add(group.Label);
        }
        table.Columns.RemoveAll(column => column == nameColumn || column == valueColumn);
        if (table.Columns.Select(table.Name).FirstOrDefault(quantities.Contains) is { } both)
        {
            throw new OdeFitException(
                $"{table.Source}: {Wording.Quote(both)} names both a column and a quantity in its rows. Rename one."
            );
        }
        table.Notes.Describe(
            $"long table: {Wording.Quote(table.Name(valueColumn))} holds {Wording.List(quantities)}, as "
                + $"{Wording.Quote(table.Name(nameColumn))} says"
                + (table.Options.LongColumns is null ? $" ({Setting.NoLongTable} reads it as it stands)" : "")
        );
    }

    public static LongTable? Find(TimedTable file)
    {
        RawTable table = file.Table;
        if (table.Options.LongColumns is not var (name, value))
            return table.Options.RecognizeLongTables ? Recognize(file) : null;
        int nameColumn = table.Find(name, Setting.LongTable),
            valueColumn = table.Find(value, Setting.LongTable);
        return nameColumn != valueColumn
            ? new LongTable(file, nameColumn, valueColumn)
            : throw new OdeFitException(
                $"{Setting.LongTable} names one column twice. Give the column of names, then the column of values.");
    }

    /// <summary>
    /// Gives each quantity a column. Measurements share a row only if their times and all their other cells agree,
    /// so each keeps its own standard deviation or dose; a quantity that repeats starts a further row.
    /// </summary>
    public Table Pivot(List<int> rows)
    {
        var firstRows = new List<int>();
        var placed = new List<int>(rows.Count);
        var repeats = new Dictionary<(double Time, int Companions, int Quantity), int>();
        var slots = new Dictionary<(double Time, int Companions, int Repeat), int>();
        var companions = new Dictionary<string, int>();
        foreach (int row in rows)
        {
            (double time, int others) = (file.Times!.Values[row], CompanionsOf(row, companions));
            int repeat = repeats.GetValueOrDefault((time, others, quantityOf[row]));
            repeats[(time, others, quantityOf[row])] = repeat + 1;
            if (slots.TryAdd((time, others, repeat), firstRows.Count))
                firstRows.Add(row);
            placed.Add(slots[(time, others, repeat)]);
        }
        cells += (long)firstRows.Count * quantities.Count;
        TableLimits.Check(cells, TableLimits.Cells, "cells, once each quantity has a column,", table.Source);

        List<List<int>> sources = quantities.ConvertAll(_ => Enumerable.Repeat(ColumnReader.NoRow, firstRows.Count).ToList());
        for (int i = 0; i < rows.Count; i++)
        {
            if (quantityOf[rows[i]] >= 0)
                sources[quantityOf[rows[i]]][placed[i]] = rows[i];
        }
        Table shared = file.Take(firstRows, table.Columns);
        IEnumerable<Column> measured = quantities.Select((name, i) => file.Reader.Read(valueColumn, name, sources[i]));
        return shared with { Columns = [.. measured, .. shared.Columns] };
    }

    /// <summary>One of the two headers must be a usual one, as a table of (time, strain, density) is not long.</summary>
    private static LongTable? Recognize(TimedTable file)
    {
        RawTable table = file.Table;
        List<int> names = table.Columns.FindAll(column => table.IsCalled(column, NameHeaders));
        List<int> values = table.Columns.FindAll(column => table.IsCalled(column, ValueHeaders));
        if (names.Count + values.Count == 0)
            return null;
        names.RemoveAll(table.HoldsValues);
        values.RemoveAll(column => !table.HoldsValues(column));
        if (names.Count == 1 && values.Count == 1)
            return new LongTable(file, names[0], values[0]);

        List<int> numeric = table.Columns.FindAll(table.HoldsValues);
        if (numeric.Count != 1 || names.Count + values.Count == 0)
            return null;
        List<int> candidates = (names.Count > 0 ? names : table.Columns).FindAll(column =>
            column != numeric[0] && NamesSeries(table, column)
        );
        // A label that is the same throughout each experiment describes the experiment, as a strain does.
        if (names.Count == 0 && file.Groups is { Count: > 1 } groups)
            candidates.RemoveAll(column =>
                groups.TrueForAll(group => group.Rows.DistinctBy(row => table.Grid.Label(row, column)).Count() == 1)
            );
        return candidates.Count == 1 ? new LongTable(file, candidates[0], numeric[0]) : null;
    }

    private static bool NamesSeries(RawTable table, int column)
    {
        // An even sample alone could land on one of several alternating names.
        List<string> labels = [.. table.Rows.Take(250).Union(table.Sample()).Select(row => table.Grid.Label(row, column))];
        return !labels.Contains("") && labels.Distinct().Count() is > 1 and int count && 2 * count <= labels.Count;
    }

    /// <summary>A number that is the same for rows whose other cells are the same.</summary>
    private int CompanionsOf(int row, Dictionary<string, int> known)
    {
        if (table.Columns.Count == 0)
            return 0;
        var key = new StringBuilder();
        foreach (int column in table.Columns)
            key.Append(table.Grid[row, column]).Append('\0');
        string text = UnicodeForm.Key(key.ToString());
        known.TryAdd(text, known.Count);
        return known[text];
    }
}
