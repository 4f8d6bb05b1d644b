namespace OdeFit.Language;

/// <summary>A model's text and its name, which turn a position into a message with a caret.</summary>
internal sealed class SourceText(string name, string text)
{
    private const int ShownEachSide = 60;

    public string Text { get; } = text.TrimStart('\uFEFF').ReplaceLineEndings("\n");

    /// <summary>
    /// A stored result's unknowns. Each stays a parameter of its own, whatever else has its name or looks like it.
    /// </summary>
    public HashSet<string> FittedNames { get; init; } = [];

    public int LineOf(int position) => Text.AsSpan(0, position).Count('\n') + 1;

    public ModelException Error(int position, string message)
    {
        int start = Text.AsSpan(0, position).LastIndexOf('\n') + 1;
        int end = Text.IndexOf('\n', position) is >= 0 and var found ? found : Text.Length;
        int from = Math.Max(start, position - ShownEachSide),
            to = Math.Min(end, position + ShownEachSide);
        string shown = string.Concat(Text[from..to].Select(letter => char.IsControl(letter) ? ' ' : letter));
        (int line, int column) = (LineOf(position), position - start + 1);
        return new ModelException(
            $"{name}:{line}:{column}: {message}\n  {shown}\n  {new string(' ', position - from)}^",
            line,
            column
        );
    }
}
