using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using OdeFit.Formats;
using OdeFit.Uncertainty.Sampling;
using static System.FormattableString;

namespace OdeFit.Benchmarks;

/// <summary>
/// Effective draws for each processor second, beside CmdStan's. Both sides are whole processes with their defaults and four
/// chains, and take turns. Ours is the fit from no guess and then the sampling, each with its report; Stan's compiling is left out.
/// One estimator gives both sides' least bulk effective size. benchmarks/peers/run sets this up, on Linux.
/// </summary>
internal sealed class StanBenchmark : Benchmark
{
    private const int Chains = 4;

    public override string Name => "stan";

    public override string Summary =>
        "ODEFIT CMDSTAN MODELS CASES [TURNS]: sampling beside CmdStan, for each MODELS/NAME.stan with CASES/NAME/model.ode and data.csv.";

    public override void Run(string[] arguments)
    {
        (string tool, string cmdstan, string models, string cases) = (arguments[0], arguments[1], arguments[2], arguments[3]);
        int turns = arguments.Length > 4 ? int.Parse(arguments[4], CultureInfo.InvariantCulture) : 3;
        DirectoryInfo folder = Directory.CreateTempSubdirectory("odefit-stan-");
        PrintHeader("Problem", "Seed", "OdeFit: ESS", "s", "CmdStan: ESS", "s", "Ratio", "Largest difference of means, in sd");
        foreach (string source in Directory.GetFiles(models, "*.stan").Order())
        {
            string name = Path.GetFileNameWithoutExtension(source), program = Path.Combine(folder.FullName, name);
            (string model, string data, string result) = (Path.Combine(cases, name, "model.ode"), Path.Combine(cases, name, "data.csv"), program + "-fit");
            File.WriteAllText(program + ".stan", File.ReadAllText(source));
            ProcessorSeconds("make", "-C", cmdstan, program);
            WriteData(data, program + ".json");
            for (int seed = 1; seed <= turns; seed++)
            {
                double ours = ProcessorSeconds(tool, "fit", model, data, "--out", result, "--threads", "1")
                    + ProcessorSeconds(tool, "sample", result, "--seed", $"{seed}", "--threads", "1");
                double theirs = ProcessorSeconds(
                    program, "sample", $"num_chains={Chains}", "random", $"seed={seed}", "data", $"file={program}.json", "output",
                    $"file={program}.csv", "refresh=0");
                Compare(name, seed, ResultFolder.ReadPosterior(result)!, ours, program, theirs);
            }
        }
        folder.Delete(recursive: true);
    }

    private static void Compare(string name, int seed, PosteriorResult posterior, double ours, string program, double theirs)
    {
        Dictionary<string, double[]>[] tables = [.. Enumerable.Range(1, Chains).Select(chain => ReadColumns($"{program}_{chain}.csv"))];
        double[][] ChainsOf(string parameter) => Array.ConvertAll(tables, table => table[parameter]);
        double ourSize = posterior.Parameters.Values.Min(each => each.BulkEss!.Value);
        double theirSize = posterior.Parameters.Keys.Min(parameter => RankMixing.Of(ChainsOf(parameter)).Bulk);
        double difference = posterior.Parameters.Max(each =>
            Math.Abs(each.Value.Mean - ChainsOf(each.Key).Average(chain => chain.Average())) / each.Value.StandardDeviation);
        PrintRow(
            name, $"{seed}", Invariant($"{ourSize:F0}"), Invariant($"{ours:F2}"), Invariant($"{theirSize:F0}"), Invariant($"{theirs:F1}"),
            Invariant($"{ourSize / ours / (theirSize / theirs):F0}"), Invariant($"{difference:F2}"));
    }

    private static Dictionary<string, double[]> ReadColumns(string path)
    {
        string[][] rows = [.. File.ReadLines(path).Where(line => line is not (['#', ..] or [])).Select(line => line.Split(','))];
        return rows[0].Index().ToDictionary(
            header => header.Item, header => rows.Skip(1).Select(row => double.Parse(row[header.Index], CultureInfo.InvariantCulture)).ToArray());
    }

    /// <summary>Each column by its header, and their length as n.</summary>
    private static void WriteData(string table, string path)
    {
        Dictionary<string, double[]> columns = ReadColumns(table);
        Dictionary<string, object> data = columns.ToDictionary(each => each.Key, each => (object)each.Value);
        data["n"] = columns.Values.First().Length;
        File.WriteAllText(path, JsonSerializer.Serialize(data));
    }

    private static double ProcessorSeconds(string program, params string[] arguments)
    {
        // The user and system time of the children that have ended, in hundredths of a second.
        static double Children() => File.ReadAllText("/proc/self/stat").Split(')')[^1].Split(' ')[14..16]
            .Sum(ticks => double.Parse(ticks, CultureInfo.InvariantCulture)) / 100;
        double before = Children();
        using Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> errors = process.StandardError.ReadToEndAsync();
        process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? Children() - before : throw new InvalidOperationException($"{program} failed: {errors.Result}");
    }
}
