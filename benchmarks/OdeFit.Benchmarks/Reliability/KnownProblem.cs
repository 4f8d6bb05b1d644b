using System.Globalization;
using System.Text.Json;
using OdeFit.Formats;
using OdeFit.Numerics;

namespace OdeFit.Benchmarks.Reliability;

/// <summary>A problem whose truth is known.</summary>
internal sealed record KnownProblem(string Name, string Family, string ModelText, string DataText, string Truth)
{
    private static readonly int[] TimeCounts = [12, 20, 35, 60, 120, 250];
    private static readonly double[] NoiseLevels = [0.02, 0.06, 0.15];

    public Dictionary<string, double> TrueValues => ValuesIn(Truth);

    /// <summary>From a folder with model.ode, data.csv and truth.json, whose <c>guess</c> is the truth as "a=1,b=2".</summary>
    public static KnownProblem Read(string folder)
    {
        using JsonDocument truth = JsonDocument.Parse(File.ReadAllText(Path.Combine(folder, "truth.json")));
        return new KnownProblem(
            Path.GetFileName(folder), truth.RootElement.GetProperty("family").GetString()!,
            File.ReadAllText(Path.Combine(folder, "model.ode")), File.ReadAllText(Path.Combine(folder, "data.csv")),
            truth.RootElement.GetProperty("guess").GetString()!);
    }

    /// <summary>Draws the truth, the times, what is measured, the noise, and whether the model says what is positive.</summary>
    public static KnownProblem Draw(int number)
    {
        ProblemFamily family = ProblemFamily.All[number % ProblemFamily.All.Count];
        var random = new RandomStream(number);
        T Pick<T>(T[] choices) => choices[random.Next(choices.Length)];
        string parameters = DrawValues(family.Parameters, random), equations = family.Equations.Replace("; ", "\n");
        string truth = $"{parameters},{DrawValues(family.Initial, random)}".TrimEnd(',');
        string[] measured = [.. family.Measurable.Split(' ').Where((_, i) => i == 0 || random.Uniform() < 0.5)];

        int count = Math.Max(family.MinTimes, Pick(TimeCounts));
        double jitter = Pick([0, 0.45]), level = Pick(NoiseLevels);
        bool isStartKnown = equations.Contains("(0) =", StringComparison.Ordinal);
        double[] times =
        [
            .. Enumerable.Range(isStartKnown ? 1 : 0, count)
                .Select(i => i == 0 ? 0 : (i + random.Uniform(-jitter, jitter)) * family.End / count),
        ];
        Trajectory clean =
            Model.Parse(equations)
                .Simulate([.. times.Prepend(0).Distinct()], new() { Values = ValuesIn(truth), Outputs = measured });
        double[][] columns = [.. measured.Select(name => clean[name].TakeLast(count).ToArray())];
        string[] noises = columns.Any(column => column.Min() <= 1e-6 * column.Max()) ? ["normal", "normal", "laplace"]
            : family.IsCounted ? ["normal", "lognormal", "poisson", "poisson"]
            : ["normal", "laplace", "lognormal"];
        string noise = Pick(noises), bounds = random.Uniform() < 0.7 ? " > 0" : "";
        columns = [.. columns.Select(column => AddNoise(column, noise, level, random))];
        return new KnownProblem(
            $"{number}", family.Name,
            $"{equations}\nparam {string.Join(", ", ValuesIn(parameters).Keys)}{bounds}\nnoise {string.Join(", ", measured)} "
                + $"~ {noise}\n",
            string.Concat(
                times.Select((time, row) => $"{time:G8},{string.Join(',', columns.Select(column => $"{column[row]:G6}"))}\n")
                .Prepend($"t,{string.Join(',', measured)}\n")),
            truth);
    }

    public Dataset ReadData() => DataFile.ReadStream(new MemoryStream(System.Text.Encoding.UTF8.GetBytes(DataText)));

    public void Write(string folder)
    {
        Directory.CreateDirectory(folder);
        File.WriteAllText(Path.Combine(folder, "model.ode"), ModelText);
        File.WriteAllText(Path.Combine(folder, "data.csv"), DataText);
        File.WriteAllText(Path.Combine(folder, "truth.json"), JsonSerializer.Serialize(new { family = Family, guess = Truth }));
    }

    private static double[] AddNoise(double[] values, string noise, double level, RandomStream random)
    {
        double scale = level * (values.Max() - values.Min()) / 3;
        return Array.ConvertAll(values, value => noise switch
        {
            "lognormal" => value * Math.Exp(level * random.Normal()),
            "poisson" => MathNet.Numerics.Distributions.Poisson.Sample(new Random(random.Next(int.MaxValue)), value),
            "laplace" => value + (scale * random.Laplace()),
            _ => value + (scale * random.Normal()),
        });
    }

    private static string DrawValues(string ranges, RandomStream random) =>
        string.Join(',', ranges.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(range =>
        {
            string[] parts = range.Split(["=", ".."], StringSplitOptions.None);
            (double low, double high) = (Number(parts[1]), Number(parts[^1]));
            return $"{parts[0]}={(low > 0 ? low * Math.Pow(high / low, random.Uniform()) : random.Uniform(low, high)):G4}";
        }));

    private static Dictionary<string, double> ValuesIn(string text) =>
        text.Split(',').Select(item => item.Split('=')).ToDictionary(pair => pair[0], pair => Number(pair[1]));

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
}
