using OdeFit.Cli.Serving;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Text;

namespace OdeFit.Cli;

/// <summary>
/// Where a command writes: results to <paramref name="Out"/>, and progress, notes and warnings to <paramref name="Error"/>.
/// </summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error)
{
    public const int Width = 80;

    /// <summary>Whether a person is watching <see cref="Error"/>, so that a progress line may be redrawn there.</summary>
    public bool IsInteractive { get; init; }

    public bool UsesColour { get; init; }

    /// <summary>Set by Ctrl-C.</summary>
    public CancellationToken Interruption { get; init; }

    /// <summary>Set while a client is served. It is told the notes, warnings, progress and tables.</summary>
    public Reply? Reply { get; init; }

    /// <summary>Users' text without the control characters that a terminal would obey.</summary>
    public static string Printable(string text) =>
        string.Concat(text.Select(letter => char.IsControl(letter) && letter != '\n' ? ' ' : letter));

    /// <summary>The same for a name or a cell, which must also stay on its line.</summary>
    public static string PrintableLine(string text) => Printable(text).Replace('\n', ' ');

    /// <summary>Breaks text at spaces to fit the width, indenting every line but the first.</summary>
    /// <remarks>What follows a line break stays as it is, since a caret there must keep its column.</remarks>
    public static string Wrap(string text, int indent = 2)
    {
        (List<string> lines, string[] parts) = ([""], Printable(text).Split('\n', 2));
        foreach (string word in parts[0].Split(' '))
        {
            if (lines[^1].Length + 1 + word.Length > Width && lines[^1].Length > indent)
                lines.Add(new string(' ', indent) + word);
            else
                lines[^1] += lines[^1].Length == 0 ? word : " " + word;
        }
        return string.Join('\n', lines.Concat(parts[1..]));
    }

    public string Bold(string text) => Paint(text, "1");

    public string Green(string text) => Paint(text, "1;32");

    public string Red(string text) => Paint(text, "1;31");

    /// <summary>Where a command's table goes.</summary>
    /// <param name="axis">Gives a client the dates of the column t.</param>
    public TableWriter Table(TimeAxis? axis = null) => (TableWriter?)Reply?.BeginTable(axis) ?? new CsvWriter(Out, PrintableLine);

    public void Note(string text)
    {
        Reply?.Notes.Add(text);
        Out.Flush();
        Error.WriteLine(IsInteractive ? Wrap(text) : Printable(text));
    }

    public void Fail(string message)
    {
        Reply?.Error = message;
        Error.WriteLine($"{Red("error:")} {Printable(message)}");
    }

    /// <summary>Warnings of the command itself, which have no code.</summary>
    public void Warn(IEnumerable<string> warnings) => Warn(warnings.Select(message => new FitWarning("", message)));

    /// <summary>Results are flushed first, so that warnings come last, where they are seen.</summary>
    public void Warn(IEnumerable<FitWarning> warnings)
    {
        const string Label = "warning:";
        Out.Flush();
        foreach (FitWarning warning in warnings)
        {
            Reply?.Warnings.Add(warning);
            // This one ends with a guess to be pasted, so it is not broken into lines.
            Error.WriteLine(warning.Code == WarningCode.BetterOptimum
                ? $"{Red(Label)} {Printable(warning.Message)}"
                : Paint(Label, "1;33") + Wrap($"{Label} {warning.Message}")[Label.Length..]);
        }
    }

    private string Paint(string text, string code) => UsesColour ? $"\e[{code}m{text}\e[0m" : text;
}
