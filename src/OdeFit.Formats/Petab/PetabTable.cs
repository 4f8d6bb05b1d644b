using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;

namespace OdeFit.Formats.Petab;

/// <summary>One row of a tab-separated table.</summary>
internal sealed class PetabRow(string file, int line, Dictionary<string, int> columns, string[] cells, Func<string, bool> isId)
{
    // What pandas, and so libpetab, reads as an empty cell. Case matters, since Na may be sodium.
    private static readonly HashSet<string> Missing =
    [
        "NA", "N/A", "n/a", "<NA>", "#N/A", "#N/A N/A", "#NA", "NULL", "null", "None", "-NaN", "-nan",
        "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN",
    ];

    /// <summary>The cell, which is empty where the file has no such column.</summary>
    public string this[string column] => columns.TryGetValue(column, out int index) && index < cells.Length ? cells[index] : "";

    /// <summary>A row of other cells, whose faults are reported at this one's line.</summary>
    public PetabRow With((string Column, string Text)[] others) => new(
        file, line, others.Index().ToDictionary(each => each.Item.Column, each => each.Index),
        Array.ConvertAll(others, each => each.Text), _ => true);

    public OdeFitException Error(string message) => new($"{file}, line {line}: {message}");

    /// <summary>Null for an empty cell, and for a word such as NaN or NA unless the problem has that id.</summary>
    public string? Optional(string column) =>
        Written(column) is { } text && (!Missing.Contains(text) || isId(text)) ? text : null;

    /// <summary>Where a cell cannot be empty, NA is an id like any other.</summary>
    public string Required(string column) => Written(column) ?? throw Error($"{column} is empty. Fill it in.");

    public double? Number(string column) => Optional(column) is { } text ? ParseNumber(column, text) : null;

    public double ParseNumber(string column, string text) =>
        SbmlXml.TryParseNumber(text)
            ?? throw Error($"{column} has '{text}', which is not a number. Write it like 0.25 or 2.5e-1.");

    /// <summary>One of <paramref name="allowed"/>; the first of them if the cell is empty.</summary>
    public string Choice(string column, params string[] allowed) =>
        (Optional(column) ?? allowed[0]) is var text && allowed.Contains(text)
        ? text
        : throw Error($"{column} is '{text}'. {Spelling.Suggestion(text, allowed)}Write one of: {Spelling.List(allowed)}.");

    private string? Written(string column) => this[column] is var text && text.ToUpperInvariant() is "" or "NAN" ? null : text;
}

/// <summary>The rows of one or more tab-separated files of one kind.</summary>
internal sealed class PetabTable
{
    private readonly List<string> _columns = [];
    private readonly List<PetabRow> _rows = [];

    /// <param name="files">The texts.</param>
    /// <param name="isId">Whether a word is an id that the cells may name.</param>
    /// <param name="required">The columns that each file must have.</param>
    public PetabTable(NamedText[] files, Func<string, bool> isId, params string[] required)
    {
        foreach (NamedText file in files)
        {
            Dictionary<string, int>? columns = null;
            foreach ((int line, string[] cells) in TabSeparatedText.Rows(file))
            {
                if (cells.All(cell => cell.Length == 0))
                    continue;
                if (columns is null)
                    columns = ReadHeader(file, cells, required);
                else if (cells.Skip(columns.Values.Max() + 1).Any(cell => cell.Length > 0))
                    throw new OdeFitException($"{file.Name}, line {line} has more cells than the header. Remove the extra tabs.");
                else
                    _rows.Add(new PetabRow(file.Name, line, columns, cells, isId));
            }
            if (columns is null)
                throw new OdeFitException($"{file.Name} is empty. It needs a header with {Spelling.List(required)}.");
        }
    }

    public IReadOnlyList<string> Columns => _columns;

    public IReadOnlyList<PetabRow> Rows => _rows;

    /// <summary>The rows by the id in one column, which must not repeat.</summary>
    public OrderedDictionary<string, PetabRow> By(string column)
    {
        var rows = new OrderedDictionary<string, PetabRow>(UnicodeForm.Comparer);
        foreach (PetabRow row in _rows)
        {
            if (!rows.TryAdd(row.Required(column), row))
                throw row.Error($"the {column} '{row[column]}' is given twice. Remove one of the rows.");
        }
        return rows;
    }

    private Dictionary<string, int> ReadHeader(NamedText file, string[] cells, string[] required)
    {
        Dictionary<string, int> columns = [];
        foreach ((int index, string name) in cells.Index().Where(each => each.Item.Length > 0))
        {
            if (!columns.TryAdd(name, index))
                throw new OdeFitException($"{file.Name} has two columns named '{name}'. Remove one.");
        }
        if (required.FirstOrDefault(name => !columns.ContainsKey(name)) is { } missing)
        {
            throw new OdeFitException($"{file.Name} has no column '{missing}'. Its columns are: {Spelling.List(columns.Keys)}. "
                + "Add it, and check that the cells are separated by tabs.");
        }
        _columns.AddRange([.. columns.Keys.Except(_columns)]);
        return columns;
    }
}
