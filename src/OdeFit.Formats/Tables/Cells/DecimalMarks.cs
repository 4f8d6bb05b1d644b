using OdeFit.Diagnostics;

namespace OdeFit.Formats.Tables.Cells;

/// <summary>How one column writes its numbers.</summary>
/// <param name="Mark">The decimal mark.</param>
/// <param name="IsOpen">Nothing shows whether a cell such as 1,234 is a thousand or one, so no such cell is read.</param>
/// <param name="IsText">It has more words than numbers, so it is a column of labels.</param>
internal sealed record ColumnStyle(char Mark, bool IsOpen, bool IsText);

/// <summary>
/// Decides each column's decimal mark from the cells that only one mark can read, such as 1,5 and 1,234.5:
/// the column's own, else those of the other columns.
/// </summary>
internal sealed class DecimalMarks
{
    private readonly RawTable table;
    private readonly Evidence?[] columns;
    private readonly Evidence file = new();

    public DecimalMarks(RawTable table)
    {
        this.table = table;
        columns = new Evidence?[table.Columns[^1] + 1];
        bool hasCommas = table.Grid.HasCommaInCells();
        foreach (int column in table.Columns)
        {
            Evidence found = columns[column] = Survey(column, hasCommas);
            if (found.Texts > found.Numbers)
                continue;
            file.Points += found.Points;
            file.Commas += found.Commas;
            file.HasThousands |= found.HasThousands;
        }
        char? mark = table.Options.DecimalMark ?? file.Mark;
        if (mark is not null || file.Points > 0)
        {
            table.Notes.Describe(
                mark switch { '.' => "decimal point", ',' => "decimal comma", _ => "both decimal points and decimal commas" });
        }
    }

    /// <summary>Whether the cell is like 1,234 or 1.234, which is a number by either mark but not the same one.</summary>
    public static bool IsTwofold(ReadOnlySpan<char> cell) =>
        cell.ContainsAny('.', ',') && NumberText.Fits(cell, '.') && NumberText.Fits(cell, ',');

    public ColumnStyle Of(int column)
    {
        Evidence own = columns[column]!;
        bool isText = own.Texts > own.Numbers;
        if (table.Options.DecimalMark is { } given)
            return new ColumnStyle(given, IsOpen: false, isText);
        if (own.Points > 0 && own.Commas > 0)
            return new ColumnStyle(own.Commas > own.Points ? ',' : '.', IsOpen: false, isText);

        if ((own.Mark ?? file.Mark) is { } mark)
        {
            int grouped = mark == '.' ? own.TwofoldCommaRow : own.TwofoldPointRow;
            if (grouped >= 0 && !file.HasThousands && !isText)
            {
                table.Notes.Warn($"{table.Cite(grouped, column)} is read as thousands, since other numbers have a decimal "
                    + $"{(mark == '.' ? "point" : "comma")}. {Setting.DecimalMark} decides.");
            }
            return new ColumnStyle(mark, IsOpen: false, isText);
        }

        // 1.234 is taken at face value, except where decimal commas are usual or it stands beside the likes of 850.
        char? separator = table.Grid.IsFrame ? ',' : table.Grid.Separator?.Character;
        bool doubtsPoint = separator is null or ';' || file.Commas > 0 || (own.HasHundreds && separator != ',');
        return new ColumnStyle('.', IsOpen: own.TwofoldCommaRow >= 0 || doubtsPoint, isText);
    }

    private Evidence Survey(int column, bool hasCommas)
    {
        var found = new Evidence();
        foreach (int row in table.Rows)
        {
            if (table.Grid.IsStoredNumber(row, column))
                found.Numbers++;
            else
                found.Add(CellText.WithoutCensoring(table.Grid[row, column], out _), row);

            // With no comma in any cell, the rest of a long column has nothing to add.
            if (!hasCommas && found.Points > 100 && found.Texts == 0)
                break;
        }
        return found;
    }

    private sealed class Evidence
    {
        public int Numbers { get; set; }

        public int Texts { get; private set; }

        /// <summary>How many cells only a decimal point can read.</summary>
        public int Points { get; set; }

        public int Commas { get; set; }

        /// <summary>A cell such as 1,234.5 or 1,234,567 shows that thousands are marked.</summary>
        public bool HasThousands { get; set; }

        public bool HasHundreds { get; private set; }

        public int TwofoldPointRow { get; private set; } = -1;

        public int TwofoldCommaRow { get; private set; } = -1;

        public char? Mark => (Points > 0, Commas > 0) switch { (true, false) => '.', (false, true) => ',', _ => null };

        public void Add(ReadOnlySpan<char> cell, int row)
        {
            bool point = NumberText.Fits(cell, '.'), comma = NumberText.Fits(cell, ',');
            if (!point && !comma)
            {
                if (NumberText.UnitLength(cell) is > 0 and int unit)
                    Add(cell[..^unit], row);
                else if (CellText.Kind(cell) == CellKind.Text)
                    Texts++;
                return;
            }
            Numbers++;
            Points += comma ? 0 : 1;
            Commas += point ? 0 : 1;
            HasThousands |= point != comma && cell.Contains(point ? ',' : '.');
            HasHundreds |= cell.Length == 3 && !cell.ContainsAnyExceptInRange('0', '9');
            if (point && comma && TwofoldPointRow < 0 && cell.Contains('.'))
                TwofoldPointRow = row;
            if (point && comma && TwofoldCommaRow < 0 && cell.Contains(','))
                TwofoldCommaRow = row;
        }
    }
}
