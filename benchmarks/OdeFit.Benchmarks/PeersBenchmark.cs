using System.Diagnostics;
using System.Text.Json;
using OdeFit.Cli.Examples;
using OdeFit.Formats;

namespace OdeFit.Benchmarks;

/// <summary>Everyone gets the same file, a guess of all ones and one thread. benchmarks/peers/run sets this up.</summary>
internal sealed class PeersBenchmark : Benchmark
{
    public override string Name => "peers";

    public override string Summary => "PYTHON PEER.PY ODEFIT [PEER...]: OdeFit beside CasADi, SciPy and the paper's recipe.";

    public override void Run(string[] arguments)
    {
        (string python, string script, string tool) = (arguments[0], arguments[1], arguments[2]);
        DirectoryInfo folder = Directory.CreateTempSubdirectory("odefit-peers-");
        PrintHeader("Work", "OdeFit, ms", "Peer", "Peer, ms", "Ratio", "Largest difference in a parameter");
        foreach (
            (string system, FitMethod method, string peer, int repeats) in new (string, FitMethod, string, int)[]
            {
                ("fitzhugh-nagumo", new AutoMethod(), "casadi", 15),
                ("rossler", new AutoMethod(), "casadi", 15),
                ("lorenz96", new AutoMethod(), "casadi", 3),
                ("fitzhugh-nagumo", new AutoMethod(), "scipy", 3),
                ("rossler", new AutoMethod(), "scipy", 3),
                ("fitzhugh-nagumo", new BcdProxMethod(), "recipe", 1),
                ("rossler", new BcdProxMethod(), "recipe", 1),
            }
        )
        {
            if (arguments.Length > 3 && !arguments.AsSpan(3).Contains(peer))
                continue;
            string[] files = Write(system, folder);
            (Model model, Dataset data) = (ModelFile.Read(files[0]), DataFile.Read(files[1]));
            // The peers minimise the plain sum of squares, which is the likelihood with one noise scale for all states.
            string[] names = [.. model.Parameters];
            model = Model.Parse($"{File.ReadAllText(files[0])}noise {string.Join(", ", model.States)} ~ normal(sigma)");
            var options = new FitOptions
            {
                Method = method,
                Threads = 1,
                Guess = names.ToDictionary(name => name, _ => 1.0),
            };
            FitResult fit = WarmUp(() => Estimator.Fit(model, data, options));
            double ours = MedianSeconds(1 + (10 * repeats), () => Estimator.Fit(model, data, options));
            string[] printed = Execute(python, script, peer, system, files[1], $"{repeats}").Split('\n');
            JsonElement theirs = JsonDocument.Parse(printed.Last(line => line.StartsWith('{'))).RootElement;
            double difference = names.Max(name =>
                Math.Abs(fit.Parameters[name].Value - theirs.GetProperty("parameters").GetProperty(name).GetDouble())
            );
            Print($"`{method.Name}`, {system}", ours, peer, theirs.GetProperty("seconds").GetDouble(), $"{difference:G2}");
        }

        string[] neuron = Write("fitzhugh-nagumo", folder);
        Print(
            "the installed tool, whole process",
            MedianSeconds(15, () => Execute(tool, ["fit", .. neuron, "--guess", "a=1,b=1,c=1", "--threads", "1"])),
            "casadi, whole process",
            MedianSeconds(7, () => Execute(python, script, "casadi", "fitzhugh-nagumo", neuron[1], "1")),
            ""
        );
        folder.Delete(recursive: true);
    }

    private static void Print(string work, double ours, string peer, double theirs, string difference) =>
        PrintRow(work, $"{ours * 1000:G3}", peer, $"{theirs * 1000:F1}", $"{theirs / ours:F1}", difference);

    private static string[] Write(string system, DirectoryInfo folder) =>
        [
            .. Example
                .Named(system)
                .Files()
                .Select(file =>
                {
                    string path = Path.Combine(folder.FullName, $"{system}-{file.Name}");
                    File.WriteAllText(path, file.Text);
                    return path;
                }),
        ];

    private static string Execute(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true };
        start.Environment["OMP_NUM_THREADS"] = start.Environment["OPENBLAS_NUM_THREADS"] = "1";
        // Where these are set they hold OpenBLAS to slow kernels.
        start.Environment.Remove("OPENBLAS_CORETYPE");
        start.Environment.Remove("OPENBLAS_L2_SIZE");
        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? output : throw new InvalidOperationException($"{program} failed.");
    }
}
