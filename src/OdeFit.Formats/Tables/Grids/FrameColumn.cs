namespace OdeFit.Formats.Tables.Grids;

/// <summary>A column of a program's data frame: either numbers, NaN where missing, or texts, null where missing.</summary>
internal sealed record FrameColumn(string Name, double[]? Numbers = null, string?[]? Texts = null)
{
    private int Count => Numbers?.Length ?? Texts!.Length;

    /// <summary>The frame as cells, so that it is read in every way that a file is.</summary>
    public static Grid ToGrid(string source, IReadOnlyList<FrameColumn> columns)
    {
        if (columns.Count == 0 || columns[0].Count == 0)
            throw new OdeFitException($"There are no rows in {source}. Check how it was made or filtered.");
        if (columns.FirstOrDefault(column => column.Count != columns[0].Count) is { } odd)
            throw new OdeFitException($"In {source}, '{odd.Name}' has another length than the first column. Make them alike.");
        var grid = new Grid(source, [], null) { IsFrame = true };
        foreach (FrameColumn column in columns)
            grid.AddCell(column.Name);
        grid.EndRow(1);
        for (int row = 0; row < columns[0].Count; row++)
        {
            // A grid drops an empty row, but with no time column it stands for a sample that was missed.
            if (columns.All(column => column.IsMissing(row)))
                grid.Append("NA");
            foreach (FrameColumn column in columns)
                column.AddTo(grid, row);
            grid.EndRow(row + 2);
        }
        return grid;
    }

    private bool IsMissing(int row) => Numbers is null ? string.IsNullOrEmpty(Texts![row]) : double.IsNaN(Numbers[row]);

    private void AddTo(Grid grid, int row)
    {
        if (Numbers is null)
            grid.Append(Texts![row] ?? "");
        else if (!IsMissing(row))
            grid.Append(Numbers[row]);
        grid.EndCell();
    }
}
