using System.Globalization;
using System.Text;
using OdeFit.Data;
using OdeFit.Formats;
using OdeFit.Formats.Tables;
using OdeFit.Formats.Tables.Grids;
using OdeFit.Formats.Text;

namespace OdeFit.Cli.Serving;

/// <summary>Gathers a table by columns, for a client's data frame.</summary>
internal sealed class FrameWriter(TimeAxis? axis) : TableWriter
{
    private readonly List<(string Name, List<double> Numbers, Dictionary<int, string> Texts)> _columns = [];
    private bool _hasHeader;
    private int _column;

    /// <summary>A column with any text in it is all text.</summary>
    public IEnumerable<FrameColumn> Columns => _columns.Select(column => column.Texts.Count == 0
        ? new FrameColumn(column.Name, Numbers: [.. column.Numbers])
        : new FrameColumn(column.Name, Texts: [.. column.Numbers.Select((number, row) => column.Texts.GetValueOrDefault(row)
            ?? (double.IsNaN(number) ? null : number.ToString(CultureInfo.InvariantCulture)))]));

    /// <summary>The instants of the column t, in microseconds since 1970; null unless the data's times were dates.</summary>
    public double[]? Dates => axis is { Origin: { } origin, Unit: { } unit }
        ? _columns.Find(column => column.Name == "t").Numbers?.Select(time =>
            Math.Round((origin - DateTime.UnixEpoch).TotalMicroseconds + (time * unit.TotalMicroseconds))).ToArray()
        : null;

    public override void Text(string text)
    {
        if (!_hasHeader)
        {
            _columns.Add((text, [], []));
            return;
        }
        if (text.Length > 0)
            _columns[_column].Texts[_columns[_column].Numbers.Count] = text;
        Empty();
    }

    public override void Number(double value) => _columns[_column++].Numbers.Add(value);

    public override void Empty() => Number(double.NaN);

    public override void EndRow() => (_hasHeader, _column) = (true, 0);

    /// <summary>Takes a table that OdeFit has written as text.</summary>
    public void Copy(string table, char separator)
    {
        Grid grid = DelimitedText.Read(
            Encoding.UTF8.GetBytes(table), "the table", new DataFileOptions { Separator = separator }, new Notes());
        for (int row = 0; row < grid.RowCount; row++)
        {
            for (int column = 0; column < grid.Width(0); column++)
            {
                string cell = grid.Label(row, column);
                if (row > 0 && double.TryParse(cell.Replace("INF", "Infinity"), CultureInfo.InvariantCulture, out double number))
                    Number(number);
                else
                    Text(cell);
            }
            EndRow();
        }
    }
}
