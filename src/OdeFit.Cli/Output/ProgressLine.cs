using static System.FormattableString;

namespace OdeFit.Cli.Output;

/// <summary>One line that is redrawn on a terminal once a run has lasted half a second, and wiped when it ends.</summary>
internal sealed class ProgressLine(Terminal terminal, bool isQuiet) : IProgress<FitProgress>, IDisposable
{
    private const int BarWidth = 24;

    private readonly long _started = Environment.TickCount64;
    private readonly Lock _gate = new();
    private int _drawn;

    public void Report(FitProgress value)
    {
        terminal.Reply?.Progress = value;
        double seconds = (Environment.TickCount64 - _started) / 1000.0;
        if (isQuiet || !terminal.IsInteractive || seconds < 0.5)
            return;
        Draw(Text(value, seconds));
    }

    /// <summary>Work that counts no steps has only its time to show.</summary>
    public static string Text(FitProgress? value, double seconds)
    {
        if (value is null)
            return Invariant($"{seconds:F0} s");
        int filled = value.Total is > 0 and var total ? (int)Math.Min(BarWidth, (long)BarWidth * value.Done / total) : -1;
        return (filled < 0 ? "" : $"[{new string('#', filled)}{new string('.', BarWidth - filled)}] ")
            + Invariant($"{value.Unit} {value.Done}{(value.Total is null ? "" : $" of {value.Total}")}, {seconds:F0} s")
            + (value.Best is { } best ? Invariant($", best {best:G7}") : "");
    }

    public void Dispose() => Draw("");

    private void Draw(string text)
    {
        lock (_gate)
        {
            text = text[..Math.Min(text.Length, Terminal.Width - 1)];
            if (_drawn + text.Length > 0)
                terminal.Error.Write($"\r{text.PadRight(_drawn)}{(text.Length == 0 ? "\r" : "")}");
            _drawn = text.Length;
        }
    }
}
