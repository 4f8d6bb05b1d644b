using System.Diagnostics;
using System.Text.Json;

namespace OdeFit.Benchmarks;

/// <summary>
/// A process that takes turns with this one. It prints a line when it is ready, and then for each line that it reads it does
/// its work once and prints a line of JSON.
/// </summary>
internal sealed class Partner : IDisposable
{
    private readonly Process _process;

    public Partner(string program, string[] arguments)
    {
        _process = Start(program, arguments);
        ReadLine();
    }

    /// <summary>Starts a program whose linear algebra, if it has any, keeps to one thread.</summary>
    public static Process Start(string program, string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true };
        start.Environment["OMP_NUM_THREADS"] = start.Environment["OPENBLAS_NUM_THREADS"] = "1";
        // Where these are set they hold OpenBLAS to slow kernels.
        start.Environment.Remove("OPENBLAS_CORETYPE");
        start.Environment.Remove("OPENBLAS_L2_SIZE");
        return Process.Start(start)!;
    }

    /// <summary>The other side, for a partner that is this program again.</summary>
    public static void Serve<T>(Func<T> work)
    {
        Console.WriteLine("ready");
        while (Console.ReadLine() is not null)
            Console.WriteLine(JsonSerializer.Serialize(work()));
    }

    public T Take<T>()
    {
        _process.StandardInput.WriteLine();
        return JsonSerializer.Deserialize<T>(ReadLine(), JsonSerializerOptions.Web)!;
    }

    /// <summary>Waits for it to end, as it does with its input.</summary>
    public void Dispose()
    {
        _process.StandardInput.Close();
        _process.WaitForExit();
        _process.Dispose();
    }

    private string ReadLine() =>
        _process.StandardOutput.ReadLine() ?? throw new InvalidOperationException($"{_process.StartInfo.FileName} failed.");
}
