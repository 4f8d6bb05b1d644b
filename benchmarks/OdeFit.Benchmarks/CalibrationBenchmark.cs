using System.Globalization;
using MathNet.Numerics.Distributions;
using OdeFit.Numerics;
using static System.FormattableString;

namespace OdeFit.Benchmarks;

/// <summary>
/// Simulation-based calibration (Talts et al. 2018). Values are drawn from the priors and data from those. If the sampler is
/// right, the rank of each true value among its posterior's draws is uniform. The data comes from closed forms.
/// </summary>
internal sealed class CalibrationBenchmark : Benchmark
{
    // So many evenly spaced draws are as good as independent, and give ranks from 0 to 49.
    private const int Kept = 49, Bins = 10;

    private static readonly Study[] Studies =
    [
        new("sparse", """
            s' = -vmax*s/(km + s)
            s(0) = s0
            noise s ~ normal(sigma)
            prior vmax ~ lognormal(0.5, 0.5); prior km ~ lognormal(1.4, 1)
            prior s0 ~ uniform(8, 12); prior sigma ~ gamma(4, 12)
            """, Substrate),
        new("population", """
            x' = -k*x
            x(0) = x0
            noise x ~ lognormal(sigma)
            random k, x0 ~ lognormal
            prior k ~ lognormal(-1, 0.4); prior x0 ~ lognormal(2, 0.4); prior sigma ~ lognormal(-2, 0.4)
            prior sd(k), sd(x0) ~ normal(0, 0.3)
            """, Population),
    ];

    public override string Name => "calibration";

    public override string Summary =>
        "The ranks of true values among posterior draws. Arguments: data sets (500), and a problem.";

    public override void Run(string[] arguments)
    {
        int count = arguments is [var given, ..] ? int.Parse(given, CultureInfo.InvariantCulture) : 500;
        PrintHeader("Problem", "Value", "Ranks, by tenths", "p of χ²", "In the 95% interval");
        foreach (Study study in Studies.Where(each => arguments.Length < 2 || arguments[1] == each.Name))
        {
            (Model model, var trials) = (Model.Parse(study.Equations), new Trial?[count]);
            Parallel.For(0, count, seed => trials[seed] = Try(study, model, seed + 1));
            Trial[] done = [.. trials.OfType<Trial>()];
            foreach (string name in done[0].Ranks.Keys)
            {
                int[] bins =
                    [.. Enumerable.Range(0, Bins).Select(bin => done.Count(each => each.Ranks[name] * Bins / (Kept + 1) == bin))];
                double expected = (double)done.Length / Bins;
                double statistic = bins.Sum(each => Math.Pow(each - expected, 2) / expected);
                PrintRow(
                    study.Name, name, string.Join(' ', bins), Invariant($"{1 - ChiSquared.CDF(Bins - 1, statistic):F2}"),
                    Invariant($"{100.0 * done.Count(each => each.Covered.Contains(name)) / done.Length:F1}%"));
            }
            PrintRow(
                study.Name, "", $"{count - done.Length} not fitted, {done.Count(each => each.HasDiverged)} diverged", "", "");
        }
    }

    /// <summary>Every run counts, whatever it warns of. Null if the fit did not converge.</summary>
    private static Trial? Try(Study study, Model model, int seed)
    {
        (Dataset data, Dictionary<string, double> truth) = study.Simulate(new RandomStream(seed));
        FitResult fit = Estimator.Fit(model, data, new FitOptions { Threads = 1 });
        if (fit.Status != FitStatus.Converged)
            return null;
        PosteriorResult posterior = fit.Sample(new PosteriorOptions { Draws = 250, Seed = seed, Threads = 1 });
        int RankOf(string name) =>
            Enumerable.Range(0, Kept).Count(k => posterior.Draws[name][k * posterior.Count / Kept] < truth[name]);
        bool IsCovered(string name) => (posterior.Parameters.GetValueOrDefault(name) ?? posterior.Subjects[name]) is var estimate
            && estimate.Lower <= truth[name] && truth[name] <= estimate.Upper;
        return new Trial(
            truth.Keys.ToDictionary(name => name, RankOf), [.. truth.Keys.Where(IsCovered)], posterior.Divergences > 0);
    }

    private static double Lognormal(double location, double scale, RandomStream random) =>
        Math.Exp(location + (scale * random.Normal()));

    /// <summary>Six values of a substrate that is used up: s + km·log s falls by vmax·t.</summary>
    private static (Dataset, Dictionary<string, double>) Substrate(RandomStream random)
    {
        (double vmax, double km, double start) = (Lognormal(0.5, 0.5, random), Lognormal(1.4, 1, random), random.Uniform(8, 12));
        double sigma = Gamma.InvCDF(4, 12, random.Uniform());
        double At(double time) => Math.Exp(MathNet.Numerics.FindRoots.OfFunction(
            log => Math.Exp(log) - start + (km * (log - Math.Log(start))) + (vmax * time), -1e4, 3, accuracy: 1e-10,
            maxIterations: 500));
        double[] times = [0, 1, 2, 4, 7, 12];
        return (
            Dataset.FromColumns(times, ("s", Array.ConvertAll(times, time => At(time) + (sigma * random.Normal())))),
            new() { ["vmax"] = vmax, ["km"] = km, ["s0"] = start, ["sigma"] = sigma });
    }

    /// <summary>Five subjects with three values each, whose spreads may be anything from nothing to large.</summary>
    private static (Dataset, Dictionary<string, double>) Population(RandomStream random)
    {
        Dictionary<string, double> truth = new()
        {
            ["k"] = Lognormal(-1, 0.4, random),
            ["x0"] = Lognormal(2, 0.4, random),
            ["sigma"] = Lognormal(-2, 0.4, random),
            ["sd(k)"] = 0.3 * Math.Abs(random.Normal()),
            ["sd(x0)"] = 0.3 * Math.Abs(random.Normal()),
        };
        double[] times = [0, 2, 5];
        (string, Dataset) Subject(int number)
        {
            (double rate, double start) =
                (truth["k"] * Lognormal(0, truth["sd(k)"], random), truth["x0"] * Lognormal(0, truth["sd(x0)"], random));
            truth.TryAdd("k@1", rate);
            return ($"{number}", Dataset.FromColumns(
                times, ("x", Array.ConvertAll(times, time => start * Lognormal(-rate * time, truth["sigma"], random)))));
        }
        return (Dataset.FromExperiments([.. Enumerable.Range(1, 5).Select(Subject)]), truth);
    }

    private sealed record Study(
        string Name, string Equations, Func<RandomStream, (Dataset, Dictionary<string, double>)> Simulate);

    private sealed record Trial(Dictionary<string, int> Ranks, string[] Covered, bool HasDiverged);
}
