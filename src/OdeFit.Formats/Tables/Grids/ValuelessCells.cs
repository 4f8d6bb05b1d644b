using System.Globalization;
using System.Xml;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>
/// A sheet's errors, and its formulas that were never calculated. The Excel library gives them as empty cells or, where the
/// program that wrote them stored a 0 for want of a result, as that number.
/// </summary>
/// <param name="asksForCalculation">The workbook is to be calculated when it is opened, as one from a script is.</param>
internal sealed class ValuelessCells(bool asksForCalculation)
{
    private readonly HashSet<(int Row, int Column)> zeros = [];
    private readonly HashSet<int> calculatedColumns = [];
    private (int Row, int Column)? firstError, firstEmpty;

    /// <summary>Whether the cell's 0 only stands in for a result. Rows and columns count from 0.</summary>
    public bool IsStandIn(int row, int column) => zeros.Count > 0 && IsInDoubt(column) && zeros.Contains((row, column));

    public void Find(XmlReader sheet)
    {
        for (int row = -1, column = -1; sheet.Read();)
        {
            if (sheet is { NodeType: XmlNodeType.Element, LocalName: "row" })
            {
                row = int.TryParse(sheet.GetAttribute("r"), CultureInfo.InvariantCulture, out int number) ? number - 1 : row + 1;
                column = -1;
            }
            else if (sheet is { NodeType: XmlNodeType.Element, LocalName: "c" })
            {
                column = sheet.GetAttribute("r") is { } reference ? ColumnOf(reference) : column + 1;
                ReadCell(sheet, (row, column));
            }
        }
    }

    public void Warn(string source, Notes notes)
    {
        if (firstError is { } error)
            notes.Warn($"{source} has errors such as #DIV/0! or #N/A, as in {NameOf(error)}. Those cells are taken as missing.");
        if ((firstEmpty ?? FirstZero(IsInDoubt)) is { } formula)
        {
            notes.Warn($"{source} has formulas with no stored result, as in {NameOf(formula)}. Those cells are taken as missing. "
                + "If a script wrote the workbook, open it in a spreadsheet, recalculate it and save it.");
        }
        else if (calculatedColumns.Count == 0 && zeros.Count > 1 && FirstZero(_ => true) is { } zero)
        {
            notes.Warn($"{source}: every formula has the stored result 0, as {NameOf(zero)} has. "
                + "If they were never calculated, open the workbook in a spreadsheet, recalculate it and save it.");
        }
    }

    private static int ColumnOf(string reference) =>
        reference.TakeWhile(char.IsAsciiLetter).Aggregate(0, (number, letter) => (26 * number) + (letter & 31)) - 1;

    private static string NameOf((int Row, int Column) cell)
    {
        string letters = "";
        for (int rest = cell.Column; rest >= 0; rest = (rest / 26) - 1)
            letters = (char)('A' + (rest % 26)) + letters;
        return string.Create(CultureInfo.InvariantCulture, $"{letters}{cell.Row + 1}");
    }

    private bool IsInDoubt(int column) => asksForCalculation && !calculatedColumns.Contains(column);

    private (int Row, int Column)? FirstZero(Func<int, bool> isWanted) =>
        zeros.Where(cell => isWanted(cell.Column)).Min(cell => ((int, int)?)cell);

    private void ReadCell(XmlReader xml, (int Row, int Column) cell)
    {
        (string? type, int depth) = (xml.GetAttribute("t"), xml.Depth);
        (bool isFormula, bool hasResult, string value, string tag) = (false, false, "", "");
        for (bool isEmpty = xml.IsEmptyElement; !isEmpty && xml.Read() && xml.Depth > depth;)
        {
            tag = xml.NodeType == XmlNodeType.Element ? xml.LocalName : tag;
            isFormula |= tag == "f";
            hasResult |= tag is "v" or "t";
            value = isFormula && tag is "v" or "t" && xml.NodeType == XmlNodeType.Text ? xml.Value : value;
        }
        // Empty text is a result like any other, as that of IF(A2="", "", A2).
        bool isEmptyText = type == "str" && hasResult && !asksForCalculation;
        if (type == "e")
            firstError ??= cell;
        else if (isFormula && value.Length == 0 && !isEmptyText)
            firstEmpty ??= cell;
        else if (isFormula && double.TryParse(value, CultureInfo.InvariantCulture, out double number) && number == 0)
            zeros.Add(cell);
        else if (isFormula)
            calculatedColumns.Add(cell.Column);
    }
}
