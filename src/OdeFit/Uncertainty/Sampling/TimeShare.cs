using System.Diagnostics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>A span of time that begins now.</summary>
/// <param name="length">Null for one without end.</param>
internal sealed class TimeShare(TimeSpan? length)
{
    private readonly long _start = Stopwatch.GetTimestamp();

    /// <summary>The fraction that has passed.</summary>
    public double Spent => length is not { } whole ? 0 : whole > TimeSpan.Zero ? Stopwatch.GetElapsedTime(_start) / whole : 1;

    /// <summary>One of so many equal parts of what is left.</summary>
    public TimeShare Part(int parts) => new((length - Stopwatch.GetElapsedTime(_start)) / parts);
}
