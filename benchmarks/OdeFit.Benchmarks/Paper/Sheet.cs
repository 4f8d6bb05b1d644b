using System.Globalization;
using OdeFit.Reports.Drawing;

namespace OdeFit.Benchmarks.Paper;

/// <summary>One experiment's Markdown table and figure, written to a folder as NAME.md and NAME.svg.</summary>
internal sealed class Sheet(string name, string title, string caption, params string[] header)
{
    private readonly List<string> _lines =
        [$"## {title}", "", caption, "", Line(header), "|" + string.Concat(header.Select(_ => "---|"))];
    private readonly List<Panel> _panels = [];

    /// <summary>Three significant digits.</summary>
    public static string Number(double value) => Math.Abs(value) switch
    {
        < 999.5 or (>= 1e6 and < double.PositiveInfinity) => $"{value:g3}",
        < 1e6 => $"{double.Parse($"{value:g3}", CultureInfo.InvariantCulture):N0}",
        _ => "overflow",
    };

    public static Mark Dots(int colour, string label, IEnumerable<double> x, IEnumerable<double> y) =>
        Draw(Shape.Dots, colour, label, x, y);

    public static Mark Curve(int colour, string label, IEnumerable<double> x, IEnumerable<double> y) =>
        Draw(Shape.Line, colour, label, x, y);

    public void Add(params IEnumerable<object> cells) =>
        _lines.Add(Line(
            cells.Select(cell => cell is double value ? Number(value) : Convert.ToString(cell, CultureInfo.InvariantCulture)!)));

    public void Plot(string heading, AxisSpec across, string up, IEnumerable<Mark> marks) =>
        _panels.Add(new Panel(across, new AxisSpec(up, IsLog: true), [.. marks]) { Title = heading });

    /// <summary>A dot for each run, in a colour for each method.</summary>
    public void PlotRuns(
        string heading, string up, IEnumerable<(string Method, Score[] Scores)> methods, Func<Score, double> error) =>
        Plot(heading, new AxisSpec("run") { IsWhole = true }, up, methods.Select((each, colour) =>
            Dots(colour, each.Method, each.Scores.Select((_, run) => run + 1.0), each.Scores.Select(error))));

    public void Write(string folder)
    {
        Directory.CreateDirectory(folder);
        string text = string.Join('\n', _lines) + "\n";
        File.WriteAllText(Path.Combine(folder, name + ".md"), text);
        File.WriteAllText(Path.Combine(folder, name + ".svg"),
            FigureDrawing.ToFile(new Figure(name, title, "Errors above 1e6 are drawn at 1e6.", _panels)));
        Console.WriteLine(text);
    }

    private static Mark Draw(Shape shape, int colour, string label, IEnumerable<double> x, IEnumerable<double> y) =>
        new(new Style(shape, Style.Palette[colour], label), [.. x], [.. y.Select(value => Math.Min(value, 1e6))]);

    private static string Line(IEnumerable<string> cells) => $"| {string.Join(" | ", cells)} |";
}
