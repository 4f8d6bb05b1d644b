using System.Diagnostics;
using System.Text.Json;
using OdeFit.Cli.Examples;
using OdeFit.Formats;

namespace OdeFit.Benchmarks;

/// <summary>
/// Everyone gets the same file, a guess of all ones and one thread, and the two sides of a row take turns, so that a change in
/// the machine's speed meets both. benchmarks/peers/run sets this up.
/// </summary>
internal sealed class PeersBenchmark : Benchmark
{
    private static readonly (string System, FitMethod Method, string Peer, int Turns)[] Rows =
    [
        ("fitzhugh-nagumo", new AutoMethod(), "casadi", 31),
        ("rossler", new AutoMethod(), "casadi", 31),
        ("lorenz96", new AutoMethod(), "casadi", 11),
        ("fitzhugh-nagumo", new AutoMethod(), "scipy", 3),
        ("rossler", new AutoMethod(), "scipy", 3),
        ("fitzhugh-nagumo", new BcdProxMethod(), "recipe", 1),
        ("rossler", new BcdProxMethod(), "recipe", 1),
    ];

    public override string Name => "peers";

    public override string Summary =>
        "PYTHON PEER.PY ODEFIT [PEER...] [PETAB-FOLDER]: OdeFit beside CasADi, CVODES, SciPy and the paper's recipe.";

    public override void Run(string[] arguments)
    {
        (string python, string script, string tool) = (arguments[0], arguments[1], arguments[2]);
        string? network = Array.Find(arguments[3..], Directory.Exists);
        string[] chosen = [.. arguments[3..].Where(each => each != network)];
        DirectoryInfo folder = Directory.CreateTempSubdirectory("odefit-peers-");
        PrintHeader("Work", "OdeFit, ms", "Peer", "Peer, ms", "Ratio", "Largest difference");
        foreach ((string system, FitMethod method, string name, int turns) in Rows)
        {
            if (chosen.Length > 0 && !chosen.Contains(name))
                continue;
            string[] files = Write(system, folder);
            Func<FitResult> fit = Prepare(files, method);
            FitResult ours = WarmUp(fit);
            using var peer = new Partner(python, [script, name, system, files[1]]);
            (double Ours, Solve Theirs)[] taken =
                [.. Enumerable.Range(0, turns)
                    .Select(_ => (MedianSeconds(turns == 1 ? 15 : 3, () => fit()), peer.Take<Solve>()))];
            double difference = taken[0].Theirs.Parameters.Max(each => Math.Abs(ours.Parameters[each.Key].Value - each.Value));
            Print($"`{method.Name}`, {system}", name,
                [.. taken.Select(turn => (turn.Ours, turn.Theirs.Seconds))], $"{difference:G2}");
        }

        if (chosen.Length == 0 || chosen.Contains("python"))
            CompareClient(python, script, Write("fitzhugh-nagumo", folder));
        if (network is not null)
            CompareSimulations(python, Path.Combine(Path.GetDirectoryName(script)!, "network.py"), tool, network);

        string[] neuron = Write("fitzhugh-nagumo", folder);
        Print("the installed tool, whole process", "casadi, whole process",
            [.. Enumerable.Range(0, 21).Select(_ => TakeTurn())], "");
        folder.Delete(recursive: true);

        (double, double) TakeTurn() =>
            (
                Seconds(() => RunOnce(tool, ["fit", .. neuron, "--guess", "a=1,b=1,c=1", "--threads", "1"], "")),
                Seconds(() => RunOnce(python, [script, "casadi", "fitzhugh-nagumo", neuron[1]], "\n"))
            );
    }

    private static void CompareClient(string python, string script, string[] files)
    {
        string model = Path.ChangeExtension(files[0], "pooled.ode");
        File.WriteAllText(model, WithOneNoiseScale(files[0]));
        using var client = new Partner(python, [Path.Combine(Path.GetDirectoryName(script)!, "client.py"), model, files[1]]);
        using var peer = new Partner(python, [script, "casadi", "fitzhugh-nagumo", files[1]]);
        Solve[] Thrice() => [client.Take<Solve>(), client.Take<Solve>(), client.Take<Solve>()];
        (Solve[] Ours, Solve Theirs)[] taken = [.. Enumerable.Range(0, 31).Select(_ => (Thrice(), peer.Take<Solve>()))];
        double difference = taken[0].Theirs.Parameters.Max(each => Math.Abs(taken[0].Ours[0].Parameters[each.Key] - each.Value));
        Print("`auto`, fitzhugh-nagumo, from Python", "casadi",
            [.. taken.Select(turn => (Median(turn.Ours.Select(each => each.Seconds)), turn.Theirs.Seconds))], $"{difference:G2}");
    }

    /// <summary>The peers minimise the plain sum of squares, which is the likelihood with one noise scale.</summary>
    private static string WithOneNoiseScale(string file) =>
        $"{File.ReadAllText(file)}noise {string.Join(", ", ModelFile.Read(file).States)} ~ normal(sigma)";

    /// <summary>The difference is in the simulated measurements, as a share of the largest.</summary>
    private static void CompareSimulations(string python, string script, string tool, string folder)
    {
        string problem = Directory.GetFiles(folder, "*.yaml").Single(), printed = "";
        using var peer = new Partner(python, [script, folder]);
        (double Ours, Simulated Theirs)[] taken =
        [
            .. Enumerable.Range(0, 3).Select(_ =>
                (Seconds(() => printed = RunOnce(tool, ["simulate", problem, "--rtol", "1e-8", "--json"], "")),
                    peer.Take<Simulated>())),
        ];
        double[] ours = JsonSerializer.Deserialize<Simulated>(printed, JsonSerializerOptions.Web)!.Simulations;
        double difference = ours.Zip(taken[0].Theirs.Simulations, (a, b) => Math.Abs(a - b)).Max() / ours.Max(Math.Abs);
        Print($"`simulate`, {Path.GetFileNameWithoutExtension(problem)}, whole process", "cvodes",
            [.. taken.Select(turn => (turn.Ours, turn.Theirs.Seconds))], $"{difference:G2}");
    }

    private static Func<FitResult> Prepare(string[] files, FitMethod method)
    {
        (Model plain, Dataset data) = (ModelFile.Read(files[0]), DataFile.Read(files[1]));
        var model = Model.Parse(WithOneNoiseScale(files[0]));
        var options =
            new FitOptions { Method = method, Threads = 1, Guess = plain.Parameters.ToDictionary(name => name, _ => 1.0) };
        return () => Estimator.Fit(model, data, options);
    }

    private static void Print(string work, string peer, (double Ours, double Theirs)[] turns, string difference)
    {
        (double ours, double theirs) = (Median(turns.Select(turn => turn.Ours)), Median(turns.Select(turn => turn.Theirs)));
        string milliseconds = ours < 0.1 ? $"{ours * 1000:G3}" : $"{ours * 1000:F0}";
        PrintRow(work, milliseconds, peer, $"{theirs * 1000:F1}", $"{theirs / ours:F1}", difference);
    }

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

    private static string RunOnce(string program, string[] arguments, string input)
    {
        using Process process = Partner.Start(program, arguments);
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        string printed = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? printed : throw new InvalidOperationException($"{program} failed.");
    }

    private sealed record Solve(double Seconds, Dictionary<string, double> Parameters);

    private sealed record Simulated(double Seconds, double[] Simulations);
}
