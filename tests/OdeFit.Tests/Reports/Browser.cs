using System.Diagnostics;
using System.Text;
using System.Text.Json;

namespace OdeFit.Tests.Reports;

/// <summary>One page in headless Chromium, driven through its DevTools pipe, which opens no port.</summary>
internal sealed class Browser : IDisposable
{
    private static readonly string[] Flags =
    [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
        "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--remote-debugging-pipe",
    ];

    private readonly DirectoryInfo _profile = Directory.CreateTempSubdirectory("odefit-browser-");
    private readonly List<JsonElement> _events = [];
    private readonly Process _process;
    private readonly Timer _watchdog;
    private readonly string _session;
    private int _calls;

    public Browser()
    {
        // Chromium talks on descriptors 3 and 4, which only a shell can hand it. As root it starts only without its sandbox.
        string[] arguments =
        [
            "-c", "exec \"$0\" \"$@\" 3<&0 4>&1 >/dev/null 2>&1", Executable!, .. Flags, $"--user-data-dir={_profile.FullName}",
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(), "about:blank",
        ];
        _process =
            Process.Start(new ProcessStartInfo("sh", arguments) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
        _watchdog =
            new Timer(_ => _process.Kill(entireProcessTree: true), null, TimeSpan.FromMinutes(3), Timeout.InfiniteTimeSpan);
        string targetId = Call("Target.createTarget", new { url = "about:blank" }).GetProperty("targetId").GetString()!;
        _session = Call("Target.attachToTarget", new { targetId, flatten = true }).GetProperty("sessionId").GetString()!;
        foreach (string domain in (string[])["Page", "Runtime", "Log", "Network"])
            Call($"{domain}.enable", new { });
    }

    /// <summary>Null where there is none.</summary>
    public static string? Executable { get; } = OperatingSystem.IsWindows() ? null
        : (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        .Select(folder => Path.Combine(folder, "chromium")).FirstOrDefault(File.Exists);

    /// <summary>All that the page has put on the console, blocked requests and uncaught errors included.</summary>
    public IEnumerable<string> Console =>
        Events("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled").Select(details => details.ToString());

    public IEnumerable<string> Requests =>
        Events("Network.requestWillBeSent").Select(details => details.GetProperty("request").GetProperty("url").GetString()!);

    public void Open(string path)
    {
        _events.Clear();
        Call("Page.navigate", new { url = new Uri(path).AbsoluteUri });
        while (!Events("Page.loadEventFired").Any())
            _events.Add(Receive());
    }

    public void SetWidth(int width) =>
        Call("Emulation.setDeviceMetricsOverride", new { width, height = 900, deviceScaleFactor = 1, mobile = false });

    public T Evaluate<T>(string expression)
    {
        JsonElement reply = Call("Runtime.evaluate", new { expression, returnByValue = true, awaitPromise = true });
        Assert.False(reply.TryGetProperty("exceptionDetails", out _), reply.ToString());
        return reply.GetProperty("result").GetProperty("value").Deserialize<T>()!;
    }

    public void Dispose()
    {
        // It ends when its pipe closes.
        _process.StandardInput.Close();
        _process.WaitForExit();
        _watchdog.Dispose();
        _process.Dispose();
        try
        {
            _profile.Delete(recursive: true);
        }
        catch (IOException)
        {
            // One of its child processes is still writing there.
        }
    }

    private IEnumerable<JsonElement> Events(params string[] methods) => _events
        .Where(each => each.TryGetProperty("method", out JsonElement method) && methods.Contains(method.GetString()))
        .Select(each => each.GetProperty("params"));

    private JsonElement Call(string method, object parameters)
    {
        var message = new Dictionary<string, object> { ["id"] = ++_calls, ["method"] = method, ["params"] = parameters };
        if (!method.StartsWith("Target.", StringComparison.Ordinal))
            message["sessionId"] = _session;
        _process.StandardInput.Write(JsonSerializer.Serialize(message) + '\0');
        for (JsonElement reply = Receive(); ; reply = Receive())
        {
            if (reply.TryGetProperty("id", out JsonElement id) && id.GetInt32() == _calls)
                return reply.TryGetProperty("result", out JsonElement result)
                    ? result
                    : throw new InvalidOperationException(reply.ToString());
            _events.Add(reply);
        }
    }

    private JsonElement Receive()
    {
        var text = new StringBuilder();
        for (int letter; (letter = _process.StandardOutput.Read()) != 0;)
            text.Append(letter > 0 ? (char)letter : throw new EndOfStreamException("Chromium ended before it answered."));
        return JsonDocument.Parse(text.ToString()).RootElement;
    }
}
