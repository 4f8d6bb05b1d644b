using System.Globalization;

namespace OdeFit.Benchmarks.Paper;

/// <summary>The experiments of Raziperchikolaei and Bhat (2019), apart from the sampler's.</summary>
internal sealed class PaperBenchmark : Benchmark
{
    private static readonly Dictionary<string, Func<Effort, Sheet>> Experiments = new()
    {
        ["iterations"] = effort => new BcdProxStudies(effort).ByIteration(),
        ["lambda"] = effort => new BcdProxStudies(effort).ByLambda(),
        ["noise"] = effort => new BcdProxStudies(effort).ByNoise(),
        ["guesses"] = effort => new Comparisons(effort)
            .BadGuesses("guesses", new BcdProxMethod(), new IpdaMethod(), new ShootingMethod(),
                new EkfMethod(), new AutoMethod()),
        ["mean-field"] = effort => new Comparisons(effort).MeanField(),
        ["ekf"] = effort => new Comparisons(effort).Kalman(),
    };

    public override string Name => "paper";

    public override string Summary => $"The paper's experiments: [FOLDER] [quick] [{string.Join(' ', Experiments.Keys)}]";

    /// <summary>The first argument that is no keyword.</summary>
    public static string Folder(string[] arguments, Func<string, bool> isKeyword) =>
        arguments.FirstOrDefault(argument => argument != "quick" && !isKeyword(argument)) ?? Path.Combine("artifacts", "paper");

    public override void Run(string[] arguments)
    {
        (string folder, string[] chosen) =
            (Folder(arguments, Experiments.ContainsKey), Array.FindAll(arguments, Experiments.ContainsKey));
        foreach (string name in chosen.Length > 0 ? chosen : [.. Experiments.Keys])
            Experiments[name](new Effort(arguments.Contains("quick"))).Write(folder);
        Console.WriteLine(
            $"{Environment.CpuUsage.TotalTime.TotalSeconds:F0} s of processor time. The tables and figures are in {folder}.");
    }
}

/// <summary>The paper's bad-guess runs for adaptive gradient matching.</summary>
internal sealed class PaperBayesBenchmark : Benchmark
{
    public override string Name => "paper-bayes";

    public override string Summary => "The paper's bad-guess runs for the sampler: [FOLDER] [quick] [SAMPLES]";

    public override void Run(string[] arguments)
    {
        BayesMethod method = Array.Find(arguments, IsCount) is { } count
            ? new() { Samples = int.Parse(count, CultureInfo.InvariantCulture) } : new();
        new Comparisons(new Effort(arguments.Contains("quick"))).BadGuesses("bayes", method, new AutoMethod())
            .Write(PaperBenchmark.Folder(arguments, IsCount));
        Console.WriteLine(
            $"{method.Samples} draws a chain; {Environment.CpuUsage.TotalTime.TotalSeconds:F0} s of processor time.");

        static bool IsCount(string argument) => argument.All(char.IsAsciiDigit);
    }
}
