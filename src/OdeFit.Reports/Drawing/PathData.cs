using System.Globalization;
using System.Text;

namespace OdeFit.Reports.Drawing;

/// <summary>The d attribute of an SVG path, kept short by taking whole steps of a tenth of a pixel.</summary>
internal sealed class PathData
{
    public const int Steps = 10;

    private readonly StringBuilder _text = new();
    private int _x, _y;
    private char _command;

    public void Move(double x, double y) => Go('m', x, y);

    public void Line(double x, double y) => Go('l', x, y);

    /// <summary>A stroke so short that its round cap is a dot.</summary>
    public void Dot(double x, double y)
    {
        Move(x, y);
        _text.Append("h1");
        _x++;
    }

    public void Triangle(double x, double y, double reach)
    {
        Move(x, y + reach);
        Line(x - reach, y - reach);
        Line(x + reach, y - reach);
        Line(x, y + reach);
    }

    public override string ToString() => _text.ToString();

    private void Go(char command, double x, double y)
    {
        (int dx, int dy) = ((int)Math.Round(x * Steps) - _x, (int)Math.Round(y * Steps) - _y);
        _text.Append(command == 'l' && _command == 'l' ? ' ' : command);
        _text.Append(dx.ToString(CultureInfo.InvariantCulture)).Append(dy < 0 ? "" : " ")
            .Append(dy.ToString(CultureInfo.InvariantCulture));
        (_x, _y, _command) = (_x + dx, _y + dy, command);
    }
}
