using System.Diagnostics;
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
    public static Outcome RunApart(Dictionary<string, string> environment, params string[] arguments)
    {
        var start = new ProcessStartInfo(Installed ?? "dotnet", Installed is null ? [Assembly, .. arguments] : arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in environment)
            start.Environment[name] = value;
        using Process process = Process.Start(start)!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return new Outcome(process.ExitCode, output, error.Result);
    }
}
