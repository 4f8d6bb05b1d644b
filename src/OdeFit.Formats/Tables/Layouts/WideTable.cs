using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Layouts;

/// <summary>A table in which each column is an experiment that measures one quantity, such as a plate's wells.</summary>
internal sealed class WideTable
{
    private const string DeviationName = "sd";

    private readonly TimedTable file;
    private readonly string quantity;
    private readonly List<int> shared;
    private readonly List<int> experiments;
    private readonly Dictionary<int, int> deviations;

    public WideTable(TimedTable file, string quantity)
    {
        (this.file, this.quantity) = (file, quantity);
        RawTable table = file.Table;
        shared = table.Columns.FindAll(column => IsInstrumentLog(table, column) || !HasNumbers(table, column));
        experiments = [.. table.Columns.Except(shared)];
        if (experiments.Count == 0)
            throw new OdeFitException(
                $"{table.Source} has no column of numbers besides time, so {Setting.WideTable} finds no experiment.");
        deviations = SetSummariesAside(table);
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
        Column[] DeviationOf(int column) =>
            deviations.TryGetValue(column, out int own) ? [file.Reader.Read(own, DeviationName, rows)] : [];
        return experiments.Select(column => new DataExperiment(
            file.Table.Name(column),
            common with { Columns = [file.Reader.Read(column, quantity, rows), .. DeviationOf(column), .. common.Columns] }));
    }

    /// <summary>Takes spreads, and the mean of replicates, out of the experiments. Gives each one's deviations.</summary>
    private Dictionary<int, int> SetSummariesAside(RawTable table)
    {
        List<int> spreads = SetAside(table, SummaryColumns.IsSpread, "a standard deviation or the like");

        // The mean of some columns is no further experiment, but a table may well hold a mean for each group.
        List<int> means = experiments.Count > 2 * experiments.Count(column => SummaryColumns.IsMean(table.Name(column)))
            ? SetAside(table, SummaryColumns.IsMean, "a mean of other columns")
            : [];
        Dictionary<int, int> pairs = means.Count > 0 ? []
            : SummaryColumns.Pair(table, experiments, spreads.FindAll(column => SummaryColumns.IsDeviation(table.Name(column))));
        if (pairs.Count > 0)
        {
            table.Notes.Describe($"the column '{DeviationName}' of {Wording.List(pairs.Keys.Select(table.Name))} is "
                + Wording.List(pairs.Values.Select(table.Name)));
        }
        return pairs;
    }

    private List<int> SetAside(RawTable table, Func<string, bool> isSummary, string what)
    {
        List<int> found = experiments.FindAll(column => isSummary(table.Name(column)));
        if (found.Count == 0 || found.Count == experiments.Count)
            return [];
        experiments.RemoveAll(found.ToHashSet().Contains);
        table.Notes.Warn($"{table.Source}: no experiment is made of {Wording.List(found.Select(table.Name))}, "
            + $"as such a header names {what}. Rename any that is an experiment.");
        return found;
    }

    private static bool HasNumbers(RawTable table, int column) => table.Rows.Exists(row =>
        table.Grid.Kind(row, column) == CellKind.Value || NumberText.UnitLength(table.Grid[row, column]) > 0
        || CellText.IsBelowLimit(table.Grid[row, column]) || CellText.IsAboveLimit(table.Grid[row, column]));

    private static bool IsInstrumentLog(RawTable table, int column) =>
        table.IsCalled(column, "temp", "temp.", "temperature", "cycle", "cyclenr.")
            || table.Name(column).StartsWith("T°", StringComparison.Ordinal);
}
