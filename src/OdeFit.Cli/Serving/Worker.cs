using System.Collections.Concurrent;
using OdeFit.Api;
using OdeFit.Diagnostics;

namespace OdeFit.Cli.Serving;

/// <summary>
/// Answers a client's requests one at a time, until its input ends. docs/protocol.md gives the messages. It keeps no results, so
/// a client loses nothing but the running request when it dies.
/// </summary>
internal sealed class Worker(TextReader input, TextWriter output) : IDisposable
{
    public const int Protocol = 1;

    private const string Cancel = "cancel";

    private static readonly TimeSpan FirstProgress = TimeSpan.FromSeconds(0.5), ProgressInterval = TimeSpan.FromSeconds(0.2);

    // Long enough to finish writing a result folder, which a kill would leave whole anyway.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    private readonly BlockingCollection<(string Line, CancellationTokenSource Cancellation)> _requests = [];
    private readonly ModelCache _models = new();
    private readonly object _gate = new();
    private Reply? _running;
    private bool _hasEnded;

    /// <param name="termination">Cancels the running request, and ends the worker once that is answered.</param>
    public void Serve(CancellationToken termination)
    {
        Send(Messages.Greeting(Protocol, Provenance.ThisVersion));
        new Thread(ReadRequests) { IsBackground = true }.Start();
        new Thread(ReportProgress) { IsBackground = true }.Start();
        foreach ((string line, CancellationTokenSource cancellation) in _requests.GetConsumingEnumerable(termination))
        {
            using CancellationTokenRegistration link = termination.Register(cancellation.Cancel);
            var reply = new Reply();
            Begin(reply);
            Answer(line, reply, cancellation.Token);
            Begin(null);
            Send(Messages.Of(reply));
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _hasEnded = true;
            Monitor.PulseAll(_gate);
        }
    }

    private void Answer(string line, Reply reply, CancellationToken cancellation)
    {
        var terminal = new Terminal(reply.Text, TextWriter.Null) { Reply = reply, Interruption = cancellation };
        try
        {
            reply.End(CommandLine.ReportingFaults(terminal, () =>
            {
                using var request = new Request(line, _models);
                return Caller.Run(request.Language, () => CommandLine.ReportingFaults(terminal, () => request.Run(terminal)));
            }));
        }
        catch (Exception fault)
        {
            terminal.Fail($"OdeFit has failed, through a fault of its own: {fault}");
            reply.End(ExitCode.BadInput);
        }
    }

    /// <summary>A cancellation that comes after its request has been answered finds nothing to cancel.</summary>
    private void ReadRequests()
    {
        CancellationTokenSource? latest = null;
        while (input.ReadLine() is { } line)
        {
            if (line == Cancel)
                latest?.Cancel();
            else
                _requests.Add((line, latest = new CancellationTokenSource()));
        }

        // The client has gone, and no one waits for the answer.
        latest?.Cancel();
        _requests.CompleteAdding();
        Thread.Sleep(Grace);
        lock (_gate)
        {
            if (!_hasEnded)
                Environment.Exit(ExitCode.Interrupted);
        }
    }

    /// <summary>By the clock, so that a client hears from work that has no steps to count.</summary>
    private void ReportProgress()
    {
        lock (_gate)
        {
            while (!_hasEnded)
            {
                if (_running is null)
                    Monitor.Wait(_gate);
                else if (!Monitor.Wait(_gate, ProgressInterval) && _running?.Elapsed >= FirstProgress)
                    Send(Messages.Progress(_running.Progress, _running.Elapsed));
            }
        }
    }

    private void Begin(Reply? reply)
    {
        lock (_gate)
        {
            _running = reply;
            Monitor.PulseAll(_gate);
        }
    }

    private void Send(string message)
    {
        output.WriteLine(message);
        output.Flush();
    }
}
