using OdeFit.Data;
using OdeFit.Diagnostics;

namespace OdeFit.Formats.Tables.Cells;

/// <summary>Turns the cells of a column into numbers, or into labels and the reason why they are not numbers.</summary>
internal sealed class ColumnReader
{
    /// <summary>Stands in a list of rows where the column has no cell.</summary>
    public const int NoRow = -1;

    private readonly RawTable table;
    private readonly DecimalMarks marks;
    private readonly Dictionary<int, ColumnStyle> styles = [];
    private readonly Dictionary<string, string> labels = [];
    private readonly Dictionary<string, string> units = [];
    private readonly string[] missingWords;
    private readonly List<double> missingNumbers = [];

    public ColumnReader(RawTable table)
    {
        this.table = table;
        marks = new DecimalMarks(table);
        missingWords = [.. table.Options.MissingValues.Select(UnicodeForm.Key)];
        foreach (string word in missingWords)
        {
            if (NumberText.TryParse(word, '.', out double number))
                missingNumbers.Add(number);
        }
    }

    private bool IsWide => table.Options.WideQuantity is not null;

    /// <summary>Reads the given rows of a column, which a long table may call by another <paramref name="name"/>.</summary>
    public Column Read(int column, string name, List<int> rows)
    {
        if (!styles.TryGetValue(column, out ColumnStyle? style))
            styles[column] = style = marks.Of(column);
        var reading = new Reading(column, name, style);
        double[] values = new double[rows.Count];
        Censoring[]? censoring = null;
        for (int i = 0; i < values.Length; i++)
        {
            Censoring side = Censoring.None;
            values[i] = rows[i] == NoRow ? double.NaN : ReadCell(reading, rows[i], out side);
            if (side != Censoring.None)
                (censoring ??= new Censoring[values.Length])[i] = side;
        }

        if (reading.Fault is null && reading.UnitRow != NoRow)
            SettleUnit(reading, values);
        bool isText = reading.Fault is not null || (style.IsText && name == table.Name(column));
        // A frame's text stays text, though 007 can also be read as a number.
        bool isKept = table.Grid.IsFrame && censoring is null && reading.UnitRow == NoRow && rows.Exists(row =>
            row != NoRow && !table.Grid.IsStoredNumber(row, column) && table.Grid.Kind(row, column) == CellKind.Value);
        string?[]? words = isText || isKept ? Labels(column, rows) : null;
        string? unit = reading.UnitRow == NoRow ? UnitAbove(column, name) : isText || reading.Unit == "%" ? null : reading.Unit;
        return new Column(name, values) { Censoring = censoring, Fault = reading.Fault, Labels = words, Unit = unit };
    }

    /// <summary>A long table's header of values gives the unit of each quantity. A well's header is only its name.</summary>
    private string? UnitAbove(int column, string name) => table.UnitBelow(column)
        ?? (name == table.Name(column) || IsWide ? null : ColumnUnits.InHeader(table.Name(column)));

    private double ReadCell(Reading reading, int row, out Censoring side)
    {
        ReadOnlySpan<char> cell = table.Grid[row, reading.Column], number = CellText.WithoutCensoring(cell, out side);
        if (TryReadNumber(reading, row, number, out double value))
        {
            if (missingNumbers.Count > 0 && missingNumbers.Contains(value))
                return double.NaN;
            if (value is -999 or -9999 or -99999)
                WarnOfCode(reading, row);
            if (value != 0 && reading.BareRow == NoRow)
                reading.BareRow = row;
            return value;
        }
        if (CellText.IsMissing(cell) || IsMissingWord(cell))
        {
            side = Censoring.None;
            return double.NaN;
        }
        if (NumberText.UnitLength(number) is > 0 and int unit && TryReadNumber(reading, row, number[..^unit], out value))
        {
            ReadOnlySpan<char> written = number[^unit..].TrimStart();
            if (reading.UnitRow == NoRow)
                (reading.Unit, reading.UnitRow) = (written.ToString(), row);
            else if (!written.SequenceEqual(reading.Unit) && !UnicodeForm.Comparer.Equals(written.ToString(), reading.Unit))
                reading.Fault ??= UnitsDiffer(reading, row);
            return value;
        }
        return ReadWord(reading, row, out side);
    }

    private bool IsMissingWord(ReadOnlySpan<char> cell) =>
        missingWords.Length > 0 && CellText.IsOneOf(UnicodeForm.Key(cell.ToString()), missingWords);

    private bool TryReadNumber(Reading reading, int row, ReadOnlySpan<char> cell, out double value) =>
        table.Grid.IsStoredNumber(row, reading.Column)
            ? NumberText.TryParse(cell, '.', out value)
            : NumberText.TryParse(cell, reading.Style.Mark, out value) && !(reading.Style.IsOpen && DecimalMarks.IsTwofold(cell));

    private double ReadWord(Reading reading, int row, out Censoring side)
    {
        side = Censoring.None;
        ReadOnlySpan<char> cell = table.Grid[row, reading.Column];
        if (CellText.IsBelowLimit(cell) && DetectionLimit(reading) is { } limit)
        {
            side = Censoring.Below;
            return limit;
        }
        if (IsWide && CellText.IsOverflow(cell))
            return ReadOverflow(reading, row, out side);
        if (CellText.IsSpreadsheetError(cell))
        {
            table.Notes.Warn($"{table.Cite(row, reading.Column)} is a spreadsheet error. Such cells are taken as missing.",
                $"error {reading.Name}");
            return double.NaN;
        }
        double value = CellText.IsInfinite(cell) ? (cell[0] is '-' or '−' ? -1 : 1) * double.PositiveInfinity : double.NaN;
        reading.Fault ??= $"{table.Cite(row, reading.Column)} {Cause(reading, table.Grid[row, reading.Column])}";
        return value;
    }

    /// <summary>The file does not say where the detector saturates, and a few such wells should not stop a plate.</summary>
    private double ReadOverflow(Reading reading, int row, out Censoring side)
    {
        double? limit = DetectionLimit(reading);
        side = limit is null ? Censoring.None : Censoring.Above;
        string taken = limit is null
            ? "missing, which can bias a plateau downwards. To fit them as above a limit, give "
                + Setting.DetectionLimit.Taking($"\"{reading.Name}=LIMIT\"")
            : $"above {Wording.Number(limit.Value)}";
        table.Notes.Warn(
            $"{table.Cite(row, reading.Column)} is past the reader's range. Such cells are taken as {taken}.", "overflow");
        return limit ?? double.NaN;
    }

    private double? DetectionLimit(Reading reading)
    {
        if (table.Options.DetectionLimits is null)
            return null;
        foreach (string header in (string[])[reading.Name, table.Name(reading.Column)])
        {
            foreach ((string name, double limit) in table.Options.DetectionLimits)
            {
                bool namesAnother = name != header && table.Columns.Exists(other => table.Name(other) == name);
                if (!namesAnother && ColumnNames.Match(name, [header]).Headers.Length > 0)
                    return limit;
            }
        }
        return null;
    }

    private static string Cause(Reading reading, ReadOnlySpan<char> cell)
    {
        ReadOnlySpan<char> number = CellText.WithoutCensoring(cell, out _);
        number = number[..^NumberText.UnitLength(number)];
        if (DecimalMarks.IsTwofold(number))
        {
            NumberText.TryParse(number, '.', out double withPoint);
            NumberText.TryParse(number, ',', out double withComma);
            return "is ambiguous. "
                + $"It is {Wording.Number(withPoint)} with {Setting.DecimalMark.Is("point", "'.'")}, or "
                + $"{Wording.Number(withComma)} with {Setting.DecimalMark.Is("comma", "','")}.";
        }
        if (CellText.IsInfinite(cell) || NumberText.Fits(number, reading.Style.Mark))
        {
            return "is infinite, which cannot be fitted. "
                + "Write NA for a missing value, or the likes of >100 for one above a limit.";
        }
        if (NumberText.IsNumber(number))
        {
            return $"is not a number with a decimal {(reading.Style.Mark == '.' ? "point" : "comma")}, "
                + $"by which its column is read. Use one decimal mark throughout; {Setting.DecimalMark} says which.";
        }
        if (CellText.IsBelowLimit(cell))
        {
            return "gives no limit. Write it as the likes of <0.05, or give "
                + $"{Setting.DetectionLimit.Taking($"\"{reading.Name}=LIMIT\"")}. "
                + $"If it was not measured, give {Setting.Missing.Is($"\"{cell}\"", $"[\"{cell}\"]")}.";
        }
        if ((cell is ['(', .., ')'] && NumberText.IsNumber(cell[1..^1]))
            || (cell is [_, .., '-'] && NumberText.IsNumber(cell[..^1])))
            return "may be a negative number or a doubtful one. Write a negative number with a minus sign before it.";
        return CellText.IsAboveLimit(cell)
            ? "gives no limit. Write it as the likes of >2. If it was not measured, give "
                + $"{Setting.Missing.Is($"\"{cell}\"", $"[\"{cell}\"]")}."
            : $"is not a number. Correct it; or, if it means a missing value, leave it empty or name it with {Setting.Missing}.";
    }

    /// <summary>A unit in the cells is taken off only if every number has the same one.</summary>
    private void SettleUnit(Reading reading, double[] values)
    {
        if (reading.BareRow != NoRow)
        {
            reading.Fault = $"{table.Cite(reading.UnitRow, reading.Column)} is not a plain number, as "
                + $"{Wording.Quote(table.Grid[reading.BareRow, reading.Column])} is. Leave only the number in the cell.";
            return;
        }
        if (!units.TryAdd(reading.Name, reading.Unit) && !UnicodeForm.Comparer.Equals(units[reading.Name], reading.Unit))
        {
            reading.Fault = UnitsDiffer(reading, reading.UnitRow);
            return;
        }
        bool isPercent = reading.Unit == "%";
        for (int i = 0; isPercent && i < values.Length; i++)
            values[i] /= 100;
        table.Notes.Warn(
            $"{table.Cite(reading.UnitRow, reading.Column)} and the like are read "
            + (isPercent ? "as fractions, as a spreadsheet does: 50% is 0.5." : $"without the {Wording.Quote(reading.Unit)}."),
            $"unit {reading.Name}");
    }

    private string UnitsDiffer(Reading reading, int row) =>
        $"{table.Cite(row, reading.Column)} has another unit than the cells above it. "
        + "Convert the column to plain numbers in one unit.";

    private void WarnOfCode(Reading reading, int row) => table.Notes.Warn(
        $"{table.Cite(row, reading.Column)} is read as a number. If it is a code for a missing value, name it with "
            + $"{Setting.Missing}.",
            $"code {reading.Name}");

    private string?[] Labels(int column, List<int> rows)
    {
        Dictionary<string, string>.AlternateLookup<ReadOnlySpan<char>> known = labels.GetAlternateLookup<ReadOnlySpan<char>>();
        string?[] cells = new string?[rows.Count];
        for (int i = 0; i < cells.Length; i++)
        {
            ReadOnlySpan<char> cell = rows[i] == NoRow ? default : table.Grid[rows[i], column];
            bool isAbsent = table.Grid.IsFrame ? cell.IsEmpty : CellText.IsAbsent(cell);
            if (isAbsent || IsMissingWord(cell) || known.TryGetValue(cell, out cells[i]))
                continue;
            string key = cell.ToString();
            labels[key] = cells[i] = table.Grid.Label(rows[i], column) is var label && label != key ? label : key;
        }
        return cells;
    }

    /// <summary>What has been seen so far in the cells that are being read.</summary>
    private sealed record Reading(int Column, string Name, ColumnStyle Style)
    {
        public string? Fault { get; set; }

        public string Unit { get; set; } = "";

        /// <summary>The first row whose number has a unit.</summary>
        public int UnitRow { get; set; } = NoRow;

        /// <summary>The first row whose number has none, and is not zero.</summary>
        public int BareRow { get; set; } = NoRow;
    }
}
