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

    public static Outcome Run(params string[] arguments)
    {
        if (Environment.GetEnvironmentVariable("ODEFIT_UNDER_TEST") is { Length: > 0 } installed)
            return RunInstalled(installed, arguments);
        using StringWriter output = new() { NewLine = "\n" },
            error = new() { NewLine = "\n" };
        int status = CommandLine.Run(
            arguments,
            new Terminal(output, error) { Interruption = TestContext.Current.CancellationToken }
        );
        return new Outcome(status, output.ToString(), error.ToString());
    }

    private static Outcome RunInstalled(string program, string[] arguments)
    {
        using Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return new Outcome(process.ExitCode, output, error.Result);
    }
}
