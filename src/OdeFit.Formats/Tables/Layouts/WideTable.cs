using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>A table in which each column is an experiment that measures one quantity, such as a plate's wells.</summary>
internal sealed class WideTable
{
    private readonly TimedTable file;
    private readonly string quantity;
    private readonly List<int> shared;
    private readonly List<int> experiments;

    public WideTable(TimedTable file, string quantity)
    {
        (this.file, this.quantity) = (file, quantity);
        RawTable table = file.Table;
        shared = table.Columns.FindAll(column => IsInstrumentLog(table, column) || !HasNumbers(table, column));
        experiments = [.. table.Columns.Except(shared)];
        if (experiments.Count == 0)
            throw new OdeFitException(
                $"{table.Source} has no column of numbers besides time, so {Setting.WideTable} finds no experiment.");
        table.Notes.Describe(
            $"wide table: each of {Wording.Count(experiments.Count, "column")} measures {Wording.Quote(quantity)}");
        if (shared.Count > 0)
        {
            table.Notes.Warn($"{table.Source}: no experiment is made of {Wording.List(shared.Select(table.Name))}, "
                + "as a column with no numbers, or a plate reader's temperature or cycle, is not a measurement.");
        }
        shared.RemoveAll(column => table.Name(column) == quantity || !HasNumbers(table, column));
    }

    /// <summary>The experiments share one array of times, and the instrument's columns.</summary>
    public IEnumerable<DataExperiment> Split(List<int> rows)
    {
        Table common = file.Take(rows, shared);
        return experiments.Select(column => new DataExperiment(
            file.Table.Name(column), common with { Columns = [file.Reader.Read(column, quantity, rows), .. common.Columns] }));
    }

    private static bool HasNumbers(RawTable table, int column) => table.Rows.Exists(row =>
        table.Grid.Kind(row, column) == CellKind.Value || NumberText.UnitLength(table.Grid[row, column]) > 0
        || CellText.IsBelowLimit(table.Grid[row, column]) || CellText.IsAboveLimit(table.Grid[row, column]));

    private static bool IsInstrumentLog(RawTable table, int column) =>
        table.IsCalled(column, "temp", "temp.", "temperature", "cycle", "cyclenr.")
            || table.Name(column).StartsWith("T°", StringComparison.Ordinal);
}
