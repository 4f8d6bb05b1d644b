using System.Globalization;
using OdeFit.Numerics;

namespace OdeFit.Tests.Discovering;

/// <summary>Simulated runs with seeded noise, and short ways to discover their equations.</summary>
internal static class Records
{
    public const string Predation = "x' = 1.1*x - 0.4*x*y\ny' = 0.1*x*y - 0.4*y", PredationTerms = "x: x, x*y; y: y, x*y";

    public static readonly string[] PredationStarts = ["x=10, y=5", "x=3, y=2"];

    /// <summary>Each state with noise that is a share of its standard deviation over all the runs.</summary>
    public static Run[] Simulate(string model, string[] starts, double[] times, double noise, params string[] outputs)
    {
        var options = new SimulationOptions { Outputs = outputs.Length > 0 ? outputs : Model.Parse(model).States };
        Trajectory[] clean = Array.ConvertAll(starts, start => Fits.Simulate(model, start, times, options));
        var random = new RandomStream(7);
        return Array.ConvertAll(clean, run => new Run(times, run.Names.ToDictionary(name => name, name =>
        {
            double[] all = [.. clean.SelectMany(each => each[name])];
            double mean = all.Average(), deviation = noise * Math.Sqrt(all.Average(value => (value - mean) * (value - mean)));
            return run[name].Select(value => value + (deviation * random.Normal())).ToArray();
        })));
    }

    public static Run[] Predators(double noise = 0.05, int samples = 120) =>
        Simulate(Predation, PredationStarts, Fits.Grid(0, 30, samples), noise);

    public static Dataset Data(this IEnumerable<Run> runs) => Dataset.FromExperiments(
    [
        .. runs.Select((run, i) => ($"run{i}", Dataset.FromColumns(
            run.Times, [.. run.Columns.Select(column => (column.Key, (IReadOnlyList<double>)column.Value))]))),
    ]);

    public static string Csv(this Run run, string header) => string.Concat(run.Times
        .Select((time, row) => string.Join(
            ',', run.Columns.Values.Select(column => column[row]).Prepend(time)
                .Select(x => x.ToString(CultureInfo.InvariantCulture))))
        .Prepend(header).Select(line => line + "\n"));

    public static DiscoveryResult Discover(this IEnumerable<Run> runs, DiscoveryOptions? options = null) =>
        Discovery.Run(runs.Data(), options, cancellationToken: TestContext.Current.CancellationToken);

    /// <summary>Such as "x: x, x*y; y: y", without the equations that have none.</summary>
    public static string Terms(this DiscoveryResult result) => string.Join("; ", result.Candidates[0].Equations
        .Where(state => state.Value.Count > 0).Select(state => $"{state.Key}: {string.Join(", ", state.Value.Keys)}"));

    public static string[] Codes(this DiscoveryResult result) => [.. result.Warnings.Select(warning => warning.Code)];

    public static string Message(this DiscoveryResult result, string code) =>
        Assert.Single(result.Warnings, warning => warning.Code == code).Message;
}

/// <summary>One experiment's columns.</summary>
internal sealed record Run(double[] Times, Dictionary<string, double[]> Columns)
{
    /// <summary>With each value changed, given its column's name.</summary>
    public Run With(Func<string, double, double> change) => this with
    {
        Columns = Columns.ToDictionary(each => each.Key, each => Array.ConvertAll(each.Value, value => change(each.Key, value))),
    };
}
