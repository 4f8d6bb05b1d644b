using System.Globalization;
using OdeFit.Formats.Results;
using OdeFit.Formats.Text;
using OdeFit.Numerics;

namespace OdeFit.Cli.Examples;

/// <summary>
/// A model under examples/, built into the tool. Its data is stored beside it, or simulated from <see cref="Truth"/>.
/// </summary>
internal sealed record Example(string Name)
{
    private const string MapName = "map.csv", ResultName = "strains";

    public static IReadOnlyList<Example> All { get; } =
    [
        new("lynx-hare"),
        new("epidemic"),
        new("dosing"),
        new("population"),
        new("stiff-reaction"),
        new("reaction-scheme"),
        new("delayed-process"),
        new("plate")
        {
            Command = "batch",
            Options = ["--wide", "od", "--inputs", MapName, "--blank", "blank", "--by", "strain", "--out", ResultName],
        },
        new("plant") { Options = ["--dt", "2"] },
        Simulated(
            "lotka-volterra",
            0.1,
            21,
            0.5,
            new()
            {
                ["a"] = 2,
                ["b"] = 1,
                ["c"] = 4,
                ["d"] = 1,
                ["prey"] = 5,
                ["predator"] = 3,
            }
        ),
        Simulated(
            "fitzhugh-nagumo",
            0.05,
            401,
            0.5,
            new()
            {
                ["a"] = 0.5,
                ["b"] = 0.2,
                ["c"] = 3,
                ["v"] = -1,
                ["r"] = 1,
            }
        ),
        Simulated(
            "rossler",
            0.05,
            401,
            0.5,
            new()
            {
                ["a"] = 0.2,
                ["b"] = 0.2,
                ["c"] = 3,
                ["x"] = 1.13,
                ["y"] = -1.74,
                ["z"] = 0.02,
            }
        ),
        Simulated("lorenz96", 0.01, 401, 1, Lorenz96Truth(40)),
    ];

    /// <summary>The parameters and initial values that simulated data comes from.</summary>
    public IReadOnlyDictionary<string, double> Truth { get; init; } = new Dictionary<string, double>();

    public string Command { get; init; } = "fit";

    /// <summary>What its data needs to be read, after the model and the data.</summary>
    public string[] Options { get; init; } = [];

    public double Step { get; init; }

    public int Samples { get; init; }

    public double NoiseVariance { get; init; }

    public string ModelText
    {
        get => field ?? Resource("model.ode")!;
        init;
    }

    /// <summary>The model's first line, which is a comment.</summary>
    public string Title => ModelText[2..ModelText.IndexOf('\n', StringComparison.Ordinal)];

    public static Example Named(string name) =>
        All.FirstOrDefault(example => example.Name == name)
        ?? throw new OdeFitException(
            $"There is no example '{name}'. Choose from: {string.Join(", ", All.Select(example => example.Name))}."
        );

    /// <summary>F = 8, from a standard normal state.</summary>
    public static Dictionary<string, double> Lorenz96Truth(int size) =>
        new(Enumerable.Range(0, size).ToDictionary(k => $"x[{k}]", k => Math.Round(new RandomStream(96, k).Normal(), 4)))
        {
            ["F"] = 8,
        };

    public (string Name, string Text)[] Files() =>
    [
        ("model.ode", ModelText), ("data.csv", Resource("data.csv") ?? SimulatedTable()),
        .. Resource(MapName) is { } map ? [(MapName, map)] : Array.Empty<(string, string)>(),
    ];

    /// <summary>The arguments that fit it, once its files are in a folder.</summary>
    public string[] Arguments(string folder) =>
    [
        Command, Path.Combine(folder, "model.ode"), Path.Combine(folder, "data.csv"),
        .. Options.Select(word => word is MapName or ResultName ? Path.Combine(folder, word) : word),
    ];

    /// <summary>The truth at the example's times, with noise of the given variance.</summary>
    public Trajectory Simulate(double variance, int seed = 1, NoiseShape shape = NoiseShape.Normal) =>
        Model
            .Parse(ModelText)
            .Simulate(
                [.. Enumerable.Range(0, Samples).Select(i => Math.Round(i * Step, 10))],
                new SimulationOptions
                {
                    Values = Truth,
                    NoiseStandardDeviation = Math.Sqrt(variance),
                    NoiseShape = shape,
                    Seed = seed,
                    RelativeTolerance = 1e-11,
                }
            );

    private static Example Simulated(string name, double step, int samples, double variance, Dictionary<string, double> truth) =>
        new(name)
        {
            Step = step,
            Samples = samples,
            NoiseVariance = variance,
            Truth = truth,
        };

    private string SimulatedTable()
    {
        Trajectory noisy = Simulate(NoiseVariance);
        using var text = new StringWriter(CultureInfo.InvariantCulture) { NewLine = "\n" };
        TrajectoryCsv.Write(
            new CsvWriter(text),
            new Trajectory(
                [.. noisy.Times],
                noisy.Names,
                [.. noisy.Columns.Select(column => Array.ConvertAll(column, x => Math.Round(x, 4)))]
            )
        );
        return text.ToString();
    }

    private string? Resource(string file)
    {
        using Stream? stream = typeof(Example).Assembly.GetManifestResourceStream($"{Name}.{file}");
        return stream is null ? null : new StreamReader(stream).ReadToEnd();
    }
}
