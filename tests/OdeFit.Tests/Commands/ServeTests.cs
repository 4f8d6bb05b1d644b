using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using OdeFit.Api;
using OdeFit.Cli.Serving;

namespace OdeFit.Tests.Commands;

/// <summary>The protocol, on a worker in a process of its own. The clients' own tests are beside them.</summary>
public sealed class ServeTests : IDisposable
{
    private const string Logistic = "x' = r*x*(1 - x/K)";

    private static readonly double[] Times = [0, 1, 2, 3, 4, 6, 8], Values = [2.1, 4.4, 9.3, 17.0, 27.5, 43.2, 48.9];

    private readonly Scratch _scratch = new();
    private readonly Process _worker;
    private readonly JsonNode _greeting;

    public ServeTests()
    {
        _worker = Process.Start(new ProcessStartInfo(Odefit.Program[0], [.. Odefit.Program[1..], "serve"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        })!;
        _greeting = Receive();
    }

    public void Dispose()
    {
        _worker.StandardInput.Close();
        _worker.WaitForExit();
        _worker.Dispose();
        _scratch.Dispose();
    }

    [Fact]
    public void AFrameGivesWhatItsFileDoesAndItsFilesAreAResultFolder()
    {
        Assert.Equal((Worker.Protocol, Provenance.ThisVersion), ((int)_greeting["protocol"]!, (string?)_greeting["version"]));
        string data = _scratch.Write(
            "data.csv", "t,x\n" + string.Join('\n', Times.Zip(Values, (t, x) => FormattableString.Invariant($"{t},{x}"))));
        double expected = Odefit.Run("fit", _scratch.Write("m.ode", Logistic), data, "--json").Json
            .GetProperty("parameters").GetProperty("r").GetProperty("value").GetDouble();

        JsonNode reply = Call("fit", [Logistic, Growth()]);
        Assert.Equal(expected, Numbers(reply["parameters"]![1]!)[0]);
        Directory.CreateDirectory(_scratch.PathOf("held/stored"));
        foreach ((string name, JsonNode? content) in reply["files"]!.AsObject())
            File.WriteAllBytes(_scratch.PathOf($"held/{name}"), Convert.FromBase64String((string)content!));
        Assert.Equal(Values, Numbers(Call("table", ["held", "residuals"])["table"]![3]!));
        Assert.Equal(0, (int)Call("save", ["held", "saved"])["status"]!);
        Assert.Equal(expected, Formats.ResultFolder.Read(_scratch.PathOf("saved")).Parameters["r"].Value);
        Assert.True(File.Exists(_scratch.PathOf("saved/report.html")));
    }

    [Fact]
    public void ABadRequestIsAnsweredAndTheNextIsServed()
    {
        foreach (string line in (string[])["", "{", "[]", "{\"language\": \"R\"}"])
        {
            _worker.StandardInput.WriteLine(line);
            Assert.Contains("not in protocol 1", (string?)Receive()["error"], StringComparison.Ordinal);
        }
        Assert.Contains("no command 'serve'", (string?)Call("serve", [])["error"], StringComparison.Ordinal);
        Assert.Contains("no file ./-", (string?)Call("fit", [Logistic, "-"])["error"], StringComparison.Ordinal);
        JsonNode divided = Call("fit", [Logistic, Growth()], new() { ["slurm"] = 2 });
        Assert.Contains("from the shell", (string?)divided["error"], StringComparison.Ordinal);
        _worker.StandardInput.WriteLine("cancel");
        Assert.Equal(0, (int)Call("fit", [Logistic, Growth()])["status"]!);
    }

    [Fact]
    public void CancellingKeepsTheBestFit()
    {
        Send("fit", [Logistic, Growth()], new() { ["starts"] = 100_000, ["threads"] = 1 });
        while (!((string)Receive()["progress"]!).Contains("best", StringComparison.Ordinal))
            continue;
        _worker.StandardInput.WriteLine("cancel");
        JsonNode reply = Answer();
        Assert.Equal((130, "not-converged"), ((int)reply["status"]!, (string?)reply["warnings"]![0]!["code"]));
        Fits.Near(0.83, Numbers(reply["parameters"]![1]!)[0], 0.01);
    }

    [Fact]
    public void ItEndsWithItsInputThoughItIsBusy()
    {
        Send("fit", [Logistic, Growth()], new() { ["starts"] = 100_000, ["threads"] = 1 });
        Assert.NotNull(Receive()["progress"]);
        _worker.StandardInput.Close();
        Assert.DoesNotContain("\"status\":0", _worker.StandardOutput.ReadToEnd(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("python/src/odefit/_worker.py", @"PROTOCOL = (\d+)", false)]
    [InlineData("r/R/worker.R", @"protocol <- (\d+)", false)]
    [InlineData("r/DESCRIPTION", @"Version: (\S+)", true)]
    public void TheClientsAreOfThisRelease(string file, string pattern, bool isVersion) => Assert.Equal(
        isVersion ? Provenance.ThisVersion : $"{Worker.Protocol}",
        Regex.Match(File.ReadAllText(Path.Combine(Sources.Root, "clients", file)), pattern)
            .Groups[1].Value);

    private static JsonObject Growth() => new() { ["columns"] = new JsonArray(Column("t", Times), Column("x", Values)) };

    private static JsonObject Column(string name, double[] values) =>
        new() { ["name"] = name, ["numbers"] = Convert.ToBase64String(MemoryMarshal.AsBytes(values.AsSpan())) };

    private static double[] Numbers(JsonNode column) =>
        MemoryMarshal.Cast<byte, double>(Convert.FromBase64String((string)column["numbers"]!)).ToArray();

    private JsonNode Call(string command, JsonArray arguments, JsonObject? options = null)
    {
        Send(command, arguments, options ?? []);
        return Answer();
    }

    private void Send(string command, JsonArray arguments, JsonObject options) => _worker.StandardInput.WriteLine(new JsonObject
    {
        ["language"] = "Python",
        ["command"] = command,
        ["directory"] = _scratch.PathOf("."),
        ["arguments"] = arguments,
        ["options"] = options,
    }.ToJsonString());

    private JsonNode Answer() => Receive() is var message && message["progress"] is null ? message : Answer();

    private JsonNode Receive() => JsonNode.Parse(_worker.StandardOutput.ReadLine()!)!;
}
