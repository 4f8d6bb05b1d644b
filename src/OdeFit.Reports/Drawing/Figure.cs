namespace OdeFit.Reports.Drawing;

/// <summary>Panels that share a legend. A page lets them flow; an SVG file sets them in a grid.</summary>
/// <param name="Name">The file's name, without extension.</param>
/// <param name="Title">The heading.</param>
/// <param name="Caption">How to read it, and what it leaves out.</param>
/// <param name="Panels">One or more.</param>
internal sealed record Figure(string Name, string Title, string Caption, IReadOnlyList<Panel> Panels)
{
    /// <summary>For an animation, what each frame shows.</summary>
    public IReadOnlyList<string> Frames { get; init; } = [];

    /// <summary>Whether the panels share a time axis, and so stand one above another.</summary>
    public bool IsStacked { get; init; }

    public bool IsCrowded => !IsStacked && (Panels.Count > 4 || Panels.Count == 3);

    /// <summary>Whether a panel that is alone gets the width of the page.</summary>
    public bool IsLarge { get => field && Panels.Count == 1; init; }

    public int PanelWidth => IsStacked ? 680 : IsLarge ? 600 : IsCrowded ? 320 : 440;

    public int PanelHeight => IsStacked ? 220 : IsLarge ? 350 : IsCrowded ? 230 : 290;

    public int Columns => IsStacked ? 1 : Math.Clamp(Panels.Count, 1, Panels.Count > 15 ? 4 : IsCrowded ? 3 : 2);

    public IEnumerable<Style> Legend => Panels.SelectMany(panel => panel.Marks).Where(mark => mark.IsVisible)
        .Select(mark => mark.Style).Where(style => style.Label is not null).Distinct().OrderBy(style => (int)style.Shape);
}

/// <summary>One pair of axes. Later marks cover earlier ones.</summary>
internal sealed record Panel(AxisSpec X, AxisSpec Y, IReadOnlyList<Mark> Marks)
{
    public string? Title { get; init; }
}

internal sealed record AxisSpec(string Label, bool IsLog = false)
{
    /// <summary>The name in the model of what it shows, where the label is another word.</summary>
    public string? Quantity { get; init; }

    /// <summary>It counts something, so its ticks are whole numbers.</summary>
    public bool IsWhole { get; init; }

    /// <summary>If it shows groups, their labels, which stand at 0, 1, 2 and so on.</summary>
    public string[] Levels { get; init; } = [];

    /// <summary>Values that it must reach, whether or not anything is drawn there.</summary>
    public double[] Includes { get; init; } = [];
}

/// <summary>A set of points, a line or a band. A value that is not finite leaves a gap.</summary>
internal sealed record Mark(Style Style, double[] X, double[] Y)
{
    /// <summary>A band's other edge.</summary>
    public double[]? Upper { get; init; }

    /// <summary>The one frame of an animation that it belongs to.</summary>
    public int? Frame { get; init; }

    /// <summary>It may run off the panel, rather than squeeze the rest flat.</summary>
    public bool MayOverflow { get; init; }

    public bool IsVisible => Array.Exists(Y, double.IsFinite);

    public static Mark Band(Style style, double[] x, double[] lower, double[] upper) =>
        new(style, x, lower) { Upper = upper, MayOverflow = true };

    public static Mark Level(Style style, double y) => new(style with { Shape = Shape.Level }, [double.NaN], [y]);
}

/// <summary>In the order of a legend.</summary>
internal enum Shape
{
    Dots,
    PointingDown,
    PointingUp,
    Line,
    Level,
    Band,
}

/// <summary>How a mark looks. The colours are Okabe and Ito's, which colour-blind readers can tell apart.</summary>
internal sealed record Style(Shape Shape, string Colour, string? Label = null)
{
    public const string Ink = "#222222", Grey = "#777777", Blue = "#0072b2", Orange = "#d55e00";

    /// <summary>Each colour of the palette, whole and then dashed.</summary>
    public const int MaxGroups = 12;

    public static IReadOnlyList<string> Palette { get; } = [Blue, Orange, "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

    public static Style Measured { get; } = new(Shape.Dots, Ink, "measured");

    public static Style Fitted { get; } = new(Shape.Line, Blue, "fitted");

    public static Style Filtered { get; } = new(Shape.Line, Blue, "filtered");

    public static Style Predicted { get; } = new(Shape.Line, Orange, "predicted from the start") { IsDashed = true };

    public static Style Individual { get; } = new(Shape.Line, Blue, "individual");

    public static Style Typical { get; } = new(Shape.Line, Orange, "population") { IsDashed = true };

    public static Style Trend { get; } = new(Shape.Line, Orange, "mean in bins or groups") { Width = 2 };

    public static Style Confidence { get; } = new(Shape.Band, "#a9cde6", "95% confidence band");

    public static Style Credible { get; } = Confidence with { Label = "95% credible band" };

    public static Style Scatter { get; } = new(Shape.Band, "#e0edf6", "95% prediction band");

    public static Style Guide { get; } = new(Shape.Line, Grey) { Width = 0.8 };

    public static Style DashedGuide { get; } = Guide with { IsDashed = true };

    public double Width { get; init; } = 1.7;

    /// <summary>Of a band, where bands overlap.</summary>
    public double Opacity { get; init; } = 1;

    public bool IsDashed { get; init; }

    public static Style OfGroup(int place, string label) =>
        new(Shape.Line, Palette[place % Palette.Count], label) { IsDashed = place >= Palette.Count };
}
