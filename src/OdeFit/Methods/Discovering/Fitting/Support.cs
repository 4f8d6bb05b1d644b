namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>The terms that a candidate has, as columns of a <see cref="TermSpace"/>.</summary>
internal sealed class Support
{
    public Support(IEnumerable<int> columns)
    {
        Columns = [.. columns];
        Array.Sort(Columns);
        Key = new string(Array.ConvertAll(Columns, column => (char)column));
    }

    /// <summary>Ascending.</summary>
    public int[] Columns { get; }

    /// <summary>Equal for equal sets.</summary>
    public string Key { get; }

    public int Count => Columns.Length;

    public bool Has(int column) => Key.Contains((char)column, StringComparison.Ordinal);
}
