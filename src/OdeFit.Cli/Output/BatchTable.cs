using OdeFit.Reports.Batches;

namespace OdeFit.Cli.Output;

/// <summary>A batch as text for a terminal: how many fits converged, and the spread of each estimate.</summary>
internal static class BatchTable
{
    private const int MaxRows = 24, MaxNamed = 5, MaxTables = 8;

    public static string Render(BatchOverview overview, Terminal terminal)
    {
        var table = new TextTable(Spread.Headers);
        foreach (Spread spread in overview.Spreads.Take(MaxRows))
            table.Add(spread.Cells());
        string verdict = overview.Converged == overview.Count
            ? terminal.Green(overview.Verdict)
            : terminal.Red(overview.Verdict);
        if (overview.Groups is { } groups)
            return $"{verdict}\n\n{Render(groups, terminal)}";
        return overview.Spreads.Count == 0 ? $"{verdict}\n"
            : $"{verdict}\n\n{table.Render(terminal)}"
                + (overview.Spreads.Count > MaxRows ? $"and {overview.Spreads.Count - MaxRows} more\n" : "");
    }

    /// <summary>One for each code, with the message of the first fit that has it.</summary>
    public static IEnumerable<FitWarning> Warnings(BatchOverview overview) => overview.Remarks.Select(remark => new FitWarning(
        remark.Code,
        Terminal.PrintableLine(
            $"{remark.Code} in {remark.Count} of {overview.Count} fits ({string.Join(", ", remark.Experiments.Take(MaxNamed))}"
            + $"{(remark.Count > MaxNamed ? ", ..." : "")}). {(remark.Count > 1 ? "In the first: " : "")}{remark.Message}")));

    private static string Render(GroupComparison groups, Terminal terminal)
    {
        string Table(string quantity, string[][] rows)
        {
            var table = new TextTable([Terminal.PrintableLine(quantity), .. GroupRows.Headers[1..]]);
            foreach (string[] row in rows.Take(MaxRows))
                table.Add(row);
            return $"{table.Render(terminal)}\n";
        }
        (string Quantity, string[][] Rows)[] all = [.. GroupRows.Of(groups)];
        bool isCut = all.Length > MaxTables || all.Any(each => each.Rows.Length > MaxRows);
        return string.Concat(all.Take(MaxTables).Select(each => Table(each.Quantity, each.Rows)))
            + $"Differences are from {Terminal.PrintableLine(groups.Reference)}, by the scatter between the fits.\n"
            + (isCut ? "groups.json has more\n" : "");
    }
}
