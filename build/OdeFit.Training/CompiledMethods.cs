using System.Collections.Concurrent;
using System.Diagnostics.Tracing;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace OdeFit.Training;

/// <summary>Listens for the methods that the runtime compiles.</summary>
internal sealed class CompiledMethods : EventListener
{
    private const EventKeywords Jit = (EventKeywords)0x10;

    private readonly ConcurrentDictionary<ulong, bool> _handles = [];
    private volatile bool _hasCaughtUp;

    /// <summary>All since this listener was made, but for those generated at run time.</summary>
    public IEnumerable<MethodBase> Collect()
    {
        // Events come in order but late, so one more method is compiled and waited for.
        LastMethod();
        if (!SpinWait.SpinUntil(() => _hasCaughtUp, TimeSpan.FromMinutes(1)))
            throw new TimeoutException("The runtime did not report the methods that it compiled.");
        return _handles.Keys
            .Select(handle => MethodBase.GetMethodFromHandle(RuntimeMethodHandle.FromIntPtr((nint)handle), default))
            .OfType<MethodBase>();
    }

    protected override void OnEventSourceCreated(EventSource eventSource)
    {
        if (eventSource.Name == "Microsoft-Windows-DotNETRuntime")
            EnableEvents(eventSource, EventLevel.Verbose, Jit);
    }

    protected override void OnEventWritten(EventWrittenEventArgs eventData)
    {
        const uint IsDynamic = 1;
        if (eventData.EventName?.StartsWith("MethodLoadVerbose", StringComparison.Ordinal) != true)
            return;
        if (((uint)Field("MethodFlags") & IsDynamic) == 0)
            _handles[(ulong)Field("MethodID")] = true;
        _hasCaughtUp |= (string)Field("MethodName") == nameof(LastMethod);

        object Field(string name) => eventData.Payload![eventData.PayloadNames!.IndexOf(name)]!;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void LastMethod() { }
}
