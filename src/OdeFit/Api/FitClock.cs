using System.Diagnostics;

namespace OdeFit.Api;

/// <summary>
/// Seconds spent reading files, preparing the problem, and solving it. Kernels are compiled while solving, as they are
/// needed.
/// </summary>
internal sealed record Timings(double Read, double Compile, double Fit);

/// <summary>Times the stages of a fit, from when it is made. A stage that is never ended takes no time.</summary>
internal sealed class FitClock
{
    private long _lap = Stopwatch.GetTimestamp();
    private double _read, _compile;

    public void EndReading() => _read = Lap();

    public void EndCompiling() => _compile = Lap();

    public Timings Stop() => new(_read, _compile, Lap());

    private double Lap()
    {
        (long from, _lap) = (_lap, Stopwatch.GetTimestamp());
        return Stopwatch.GetElapsedTime(from, _lap).TotalSeconds;
    }
}
