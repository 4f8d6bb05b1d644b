using System.Diagnostics;

namespace OdeFit.Tests;

/// <summary>Runs programs in processes of their own.</summary>
internal static class Programs
{
    public static Outcome Run(params string[] words) => Finish(Start([], words));

    public static Process Start(Dictionary<string, string> environment, params string[] words)
    {
        var start = new ProcessStartInfo(words[0], words[1..]) { RedirectStandardOutput = true, RedirectStandardError = true };
        foreach ((string name, string value) in environment)
            start.Environment[name] = value;
        return Process.Start(start)!;
    }

    public static Outcome Finish(Process process)
    {
        using (process)
        {
            Task<string> error = process.StandardError.ReadToEndAsync();
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return new Outcome(process.ExitCode, output, error.Result);
        }
    }

    /// <summary>The limit is only there to end a test that would hang.</summary>
    public static void Await(Func<bool> condition)
    {
        for (var waited = Stopwatch.StartNew(); !condition(); Thread.Sleep(5))
            Assert.True(waited.Elapsed < TimeSpan.FromMinutes(3), "The awaited state never came.");
    }
}
