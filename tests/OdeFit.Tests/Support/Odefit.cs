using System.Text.Json;
using OdeFit.Cli;

namespace OdeFit.Tests;

/// <summary>What one run of the command gave.</summary>
internal sealed record Outcome(int Status, string Out, string Error)
{
    public JsonElement Json => JsonDocument.Parse(Out).RootElement;
}

/// <summary>
/// Runs the command in this process, or the one that ODEFIT_UNDER_TEST names: a package is trimmed, and could lack something.
/// </summary>
internal static class Odefit
{
    /// <summary>The built command, for tests that need a process of their own: run it with <c>dotnet</c>.</summary>
    public static string Assembly => Path.Combine(AppContext.BaseDirectory, "odefit.dll");

    /// <summary>The words that start the command in a process of its own.</summary>
    public static string[] Program => Installed is null ? ["dotnet", Assembly] : [Installed];

    private static string? Installed => Environment.GetEnvironmentVariable("ODEFIT_UNDER_TEST") is [_, ..] path ? path : null;

    public static Outcome Run(params string[] arguments)
    {
        if (Installed is not null)
            return RunApart([], arguments);
        using StringWriter output = new() { NewLine = "\n" },
            error = new() { NewLine = "\n" };
        int status = CommandLine.Run(
            arguments,
            new Terminal(output, error) { Interruption = TestContext.Current.CancellationToken }
        );
        return new Outcome(status, output.ToString(), error.ToString());
    }

    /// <summary>In a process of its own, with further variables in its environment.</summary>
    public static Outcome RunApart(Dictionary<string, string> environment, params string[] arguments) =>
        Programs.Finish(Programs.Start(environment, [.. Program, .. arguments]));
}
