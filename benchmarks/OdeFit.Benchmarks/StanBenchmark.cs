using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using MathNet.Numerics.Statistics;
using OdeFit.Formats;
using OdeFit.Uncertainty.Sampling;
using static System.FormattableString;

namespace OdeFit.Benchmarks;

/// <summary>
/// Effective draws for each processor second, beside CmdStan's. Both sides are whole processes with their defaults and four
/// chains, and take turns. Ours is the fit from no guess and then the sampling, each with its report; Stan's compiling is left
/// out. One estimator gives both sides' least bulk effective size. benchmarks/peers/run sets this up, on Linux.
/// </summary>
internal sealed class StanBenchmark : Benchmark
{
    private const int Chains = 4;

    public override string Name => "stan";

    public override string Summary =>
        "ODEFIT CMDSTAN MODELS CASES [SEEDS]: sampling beside CmdStan, for each MODELS/NAME.stan and folder CASES/NAME.";

    public override void Run(string[] arguments)
    {
        (string tool, string cmdstan, string models, string cases) = (arguments[0], arguments[1], arguments[2], arguments[3]);
        int seeds = arguments.Length > 4 ? int.Parse(arguments[4], CultureInfo.InvariantCulture) : 5;
        DirectoryInfo folder = Directory.CreateTempSubdirectory("odefit-stan-");
        PrintHeader("Problem", "Draws", "OdeFit, ESS", "s", "CmdStan, ESS", "s", "Ratio", "By seed", "Largest difference, sd");
        foreach (string source in Directory.GetFiles(models, "*.stan").Order())
        {
            string name = Path.GetFileNameWithoutExtension(source), program = Path.Combine(folder.FullName, name);
            string[] files = [Path.Combine(cases, name, "model.ode"), Path.Combine(cases, name, "data.csv")];
            File.WriteAllText(program + ".stan", File.ReadAllText(source));
            ProcessorSeconds("make", "-C", cmdstan, program);
            WriteData(files[1], program + ".json");
            (Turn Usual, Turn AsLong, Turn Stan)[] turns =
            [
                .. Enumerable.Range(1, seeds).Select(seed => (
                    Ours(tool, files, program + "-fit", "--seed", $"{seed}"),
                    Ours(tool, files, program + "-fit", "--seed", $"{seed}", "--draws", "1000"), Theirs(program, seed))),
            ];
            Print(name, "default", [.. turns.Select(turn => (turn.Usual, turn.Stan))]);
            Print(name, "1000", [.. turns.Select(turn => (turn.AsLong, turn.Stan))]);
        }
        folder.Delete(recursive: true);
    }

    private static Turn Ours(string tool, string[] files, string result, params string[] options)
    {
        double seconds = ProcessorSeconds(tool, ["fit", .. files, "--out", result, "--threads", "1"])
            + ProcessorSeconds(tool, ["sample", result, "--threads", "1", .. options]);
        PosteriorResult posterior = ResultFolder.ReadPosterior(result)!;
        return new Turn(seconds, posterior.Parameters.Keys.ToDictionary(
            name => name, name => posterior.Draws[name].Chunk(posterior.Count / Chains).ToArray()));
    }

    private static Turn Theirs(string program, int seed)
    {
        double seconds = ProcessorSeconds(
            program, "sample", $"num_chains={Chains}", "random", $"seed={seed}", "data", $"file={program}.json", "output",
            $"file={program}.csv", "refresh=0");
        Dictionary<string, double[]>[] tables =
            [.. Enumerable.Range(1, Chains).Select(chain => ReadColumns($"{program}_{chain}.csv"))];
        return new Turn(seconds, tables[0].Keys.ToDictionary(name => name, name => Array.ConvertAll(tables, each => each[name])));
    }

    /// <summary>Means over the seeds. The difference is that of a parameter's two means, in its standard deviations.</summary>
    private static void Print(string problem, string draws, (Turn Ours, Turn Theirs)[] turns)
    {
        string[] names = [.. turns[0].Ours.Draws.Keys];
        double Size(Turn turn) => names.Min(name => RankMixing.Of(turn.Draws[name]).Bulk);
        double Difference(Turn ours, Turn theirs) => names.Max(name =>
            Math.Abs(ours.All(name).Mean() - theirs.All(name).Mean()) / ours.All(name).StandardDeviation());
        (double size, double seconds) = (turns.Average(turn => Size(turn.Ours)), turns.Average(turn => turn.Ours.Seconds));
        (double peerSize, double peerSeconds) =
            (turns.Average(turn => Size(turn.Theirs)), turns.Average(turn => turn.Theirs.Seconds));
        IEnumerable<double> ratios =
            turns.Select(turn => Size(turn.Ours) / turn.Ours.Seconds / (Size(turn.Theirs) / turn.Theirs.Seconds));
        PrintRow(
            problem, draws, Invariant($"{size:F0}"), Invariant($"{seconds:F2}"), Invariant($"{peerSize:F0}"),
            Invariant($"{peerSeconds:F1}"), Invariant($"{size / seconds / (peerSize / peerSeconds):F0}"),
            string.Join(", ", ratios.Select(ratio => Invariant($"{ratio:F0}"))),
            Invariant($"{turns.Max(turn => Difference(turn.Ours, turn.Theirs)):F2}"));
    }

    private static Dictionary<string, double[]> ReadColumns(string path)
    {
        string[][] rows = [.. File.ReadLines(path).Where(line => line is not (['#', ..] or [])).Select(line => line.Split(','))];
        return rows[0].Index().ToDictionary(
            header => header.Item, header =>
                rows.Skip(1).Select(row => double.Parse(row[header.Index], CultureInfo.InvariantCulture)).ToArray());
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
        return process.ExitCode == 0 ? Children() - before
            : throw new InvalidOperationException($"{program} failed: {errors.Result}");
    }

    /// <summary>One side's run. Its draws are by name and then chain.</summary>
    private sealed record Turn(double Seconds, Dictionary<string, double[][]> Draws)
    {
        public IEnumerable<double> All(string name) => Draws[name].SelectMany(chain => chain);
    }
}
