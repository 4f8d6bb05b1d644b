namespace OdeFit.Formats.Results.Files;

/// <summary>Does something every second until it is disposed. It has its own thread, since fits fill the thread pool.</summary>
internal sealed class Pulse : IDisposable
{
    private readonly ManualResetEventSlim _stop = new();
    private readonly Thread _thread;

    public Pulse(Action beat)
    {
        _thread = new Thread(() =>
        {
            while (!_stop.Wait(1000))
                beat();
        });
        _thread.IsBackground = true;
        _thread.Start();
    }

    /// <summary>Waits for a beat that has begun.</summary>
    public void Dispose()
    {
        _stop.Set();
        _thread.Join();
        _stop.Dispose();
    }
}
