using System.Globalization;
using System.Text;
using OdeFit.Formats;
using OdeFit.Numerics;

namespace OdeFit.Tests;

/// <summary>Short ways to simulate and fit through the public API.</summary>
internal static class Fits
{
    public const string Lorenz = "x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z";

    /// <summary>Too long for one integration to follow, so it is fitted in segments.</summary>
    public static Trajectory LorenzRecord() =>
        Simulate(Lorenz, "s=10, r=28, b=2.667, x=1, y=2, z=20", Grid(0, 40, 801), new() { NoiseStandardDeviation = 0.5 });

    public static double[] Grid(double from, double to, int count) =>
        [.. Enumerable.Range(0, count).Select(i => from + ((to - from) * i / (count - 1)))];

    /// <summary>"a=1, b=2" as a dictionary.</summary>
    public static Dictionary<string, double> Values(string text) =>
        text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            .Select(item => item.Split('='))
            .ToDictionary(pair => pair[0], pair => double.Parse(pair[1], CultureInfo.InvariantCulture));

    public static Dataset Table(string csv) => DataFile.ReadStream(new MemoryStream(Encoding.UTF8.GetBytes(csv)));

    public static Trajectory Simulate(string model, string values, double[] times, SimulationOptions? options = null) =>
        Model
            .Parse(model)
            .Simulate(
                times,
                (options ?? new SimulationOptions()) with
                {
                    Values = Values(values),
                },
                TestContext.Current.CancellationToken
            );

    /// <summary>A closed form at these times, with seeded normal noise.</summary>
    public static double[] Noisy(double[] times, Func<double, double> curve, double deviation, int seed)
    {
        var random = new RandomStream(seed);
        return Array.ConvertAll(times, time => curve(time) + (deviation * random.Normal()));
    }

    public static double Rss(double[] times, double[] values, Func<double, double> curve) =>
        times.Zip(values, (time, value) => Math.Pow(value - curve(time), 2)).Sum();

    public static FitResult Fit(string model, Dataset data, FitOptions? options = null) =>
        Estimator.Fit(Model.Parse(model), data, options, cancellationToken: TestContext.Current.CancellationToken);

    public static IEnumerable<string> Codes(this FitResult fit) => fit.Warnings.Select(warning => warning.Code);

    /// <summary>|actual − expected| ≤ relative·|expected| + absolute.</summary>
    public static void Near(double expected, double? actual, double relative, double absolute = 0) =>
        Assert.Equal(expected, actual ?? double.NaN, (relative * Math.Abs(expected)) + absolute);
}
