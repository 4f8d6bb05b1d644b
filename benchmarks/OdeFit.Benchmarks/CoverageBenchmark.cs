using System.Globalization;
using static System.FormattableString;

namespace OdeFit.Benchmarks;

/// <summary>Simulates data sets at known values, and counts how often each kind of 95% interval holds them.</summary>
internal sealed class CoverageBenchmark : Benchmark
{
    private const int Samples = 199;

    private static readonly Study[] Studies =
    [
        new("dense", "x' = a*x - b*x*y\ny' = d*x*y - c*y\nparam a, b, c, d > 0", ["x", "y"], Deviation: 0.3,
            Times: [.. Enumerable.Range(0, 100).Select(i => i / 10.0)],
            Truth: new() { ["a"] = 1, ["b"] = 0.5, ["c"] = 0.8, ["d"] = 0.3, ["x"] = 4, ["y"] = 1 }),
        new("sparse", "s' = -vmax*s/(km + s)\ns(0) = s0\nparam vmax, km, s0 > 0", ["s"], Deviation: 0.3,
            Times: [0, 1, 2, 4, 6, 8, 10, 12],
            Truth: new() { ["vmax"] = 2, ["km"] = 4, ["s0"] = 10 }),
    ];

    public override string Name => "coverage";

    public override string Summary => "How often 95% intervals hold the truth. Argument: data sets for each problem (400).";

    public override void Run(string[] arguments)
    {
        int count = arguments is [var given, ..] ? int.Parse(given, CultureInfo.InvariantCulture) : 400;
        PrintHeader("Problem", "Parameter", "Standard error", "Profile", "Bootstrap");
        foreach (Study study in Studies)
        {
            Model model = Model.Parse(study.Equations);
            var hits = new bool?[count][][];
            Parallel.For(0, count, seed => hits[seed] = Trial(study, model, seed + 1));
            foreach ((int parameter, string name) in model.Parameters.Index())
            {
                string CellOf(int kind) => Cell([.. hits.Select(hit => hit[parameter][kind])]);
                PrintRow(study.Name, name, CellOf(0), CellOf(1), CellOf(2));
            }
        }
    }

    /// <summary>An interval that is not given counts as a miss.</summary>
    private static string Cell(bool?[] hits) => Invariant($"{100.0 * hits.Count(hit => hit == true) / hits.Length:F1}%")
        + (hits.Count(hit => hit is null) is > 0 and var absent ? Invariant($" ({absent} not given)") : "");

    /// <summary>By parameter, then kind of interval; null where there is no interval.</summary>
    private static bool?[][] Trial(Study study, Model model, int seed)
    {
        Trajectory noisy = model.Simulate(
            study.Times, new SimulationOptions { Values = study.Truth, NoiseStandardDeviation = study.Deviation, Seed = seed });
        Dataset data = Dataset.FromColumns(study.Times, [.. study.Measured.Select(name => (name, noisy[name]))]);
        FitResult fit = Estimator.Fit(model, data, new FitOptions { Threads = 1 });
        if (fit.Status != FitStatus.Converged)
            return [.. model.Parameters.Select(_ => new bool?[3])];
        ProfileResult profiles = fit.Profile(new ProfileOptions { Threads = 1 });
        BootstrapResult bootstrap = fit.Bootstrap(new BootstrapOptions { Samples = Samples, Seed = seed, Threads = 1 });
        bool?[] Hits(string name)
        {
            (double truth, Profile profile) = (study.Truth[name], profiles.Parameters[name]);
            bool? Holds(Estimate estimate) => estimate.Lower is null ? null : !(truth < estimate.Lower || truth > estimate.Upper);
            bool? isInProfile = profile.LowerEnd == IntervalEnd.Unknown || profile.UpperEnd == IntervalEnd.Unknown
                ? null
                : !(truth < profile.Lower || truth > profile.Upper);
            return [Holds(fit.Parameters[name]), isInProfile, Holds(bootstrap.Parameters[name])];
        }
        return [.. model.Parameters.Select(Hits)];
    }

    private sealed record Study(
        string Name, string Equations, string[] Measured, double Deviation, double[] Times, Dictionary<string, double> Truth);
}
