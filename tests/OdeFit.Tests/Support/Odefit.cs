using System.Text.Json;
using OdeFit.Cli;

namespace OdeFit.Tests;

/// <summary>What one run of the command gave.</summary>
internal sealed record Outcome(int Status, string Out, string Error)
{
    public JsonElement Json => JsonDocument.Parse(Out).RootElement;
}

/// <summary>Runs the command in this process.</summary>
internal static class Odefit
{
    /// <summary>The built command, for tests that need a process of their own: run it with <c>dotnet</c>.</summary>
    public static string Assembly => Path.Combine(AppContext.BaseDirectory, "odefit.dll");

    public static Outcome Run(params string[] arguments)
    {
        using StringWriter output = new() { NewLine = "\n" },
            error = new() { NewLine = "\n" };
        int status = CommandLine.Run(
            arguments,
            new Terminal(output, error) { Interruption = TestContext.Current.CancellationToken }
        );
        return new Outcome(status, output.ToString(), error.ToString());
    }
}
