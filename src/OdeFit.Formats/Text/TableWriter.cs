namespace OdeFit.Formats.Text;

/// <summary>Takes a table cell by cell. Its first row is the header.</summary>
internal abstract class TableWriter
{
    public abstract void Text(string text);

    public abstract void Number(double value);

    public abstract void Empty();

    public abstract void EndRow();

    /// <summary>Anything else is an empty cell.</summary>
    public void Finite(double? value)
    {
        if (value is { } number && double.IsFinite(number))
            Number(number);
        else
            Empty();
    }

    /// <summary>Writes the cells, and ends the row.</summary>
    public void Row(params string[] cells)
    {
        Array.ForEach(cells, Text);
        EndRow();
    }
}
