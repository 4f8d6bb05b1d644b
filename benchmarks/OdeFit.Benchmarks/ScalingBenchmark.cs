using System.Diagnostics;
using System.Globalization;
using System.Text;
using OdeFit.Cli.Examples;
using OdeFit.Formats;
using OdeFit.Numerics;

namespace OdeFit.Benchmarks;

/// <summary>
/// Each side of a row runs in a process of its own, so that its peak memory is its own. The two take turns, so that a change
/// in the machine's speed meets both.
/// </summary>
internal sealed class ScalingBenchmark : Benchmark
{
    private const int Turns = 7;

    // BCD-prox's set-up and first iterations, which take more passes than the rest, are timed apart and left out.
    private const int FirstIterations = 8;

    // The smaller work is repeated, so that both sides meet as many of the machine's slow spells.
    private static readonly (string Work, string From, string To, int Repeats)[] Rows =
    [
        ("`auto`, FitzHugh-Nagumo, 100,000 → 1,000,000 samples", "auto 100000 2 1", "auto 1000000 2 1", 10),
        ("`bcd-prox` per iteration, the same", "bcd-prox 100000 2 1", "bcd-prox 1000000 2 1", 10),
        ("`bcd-prox` per iteration, Lorenz-96, 40 → 400 states", "bcd-prox 401 40 1", "bcd-prox 401 400 1", 10),
        ("`auto`, 300,000 samples, two threads → one", "auto 300000 2 2", "auto 300000 2 1", 1),
        ("`bcd-prox` per iteration, the same", "bcd-prox 300000 2 2", "bcd-prox 300000 2 1", 1),
        ("`auto`, logistic growth, 200 → 2,000 experiments with a rate each", "joint 200", "joint 2000", 10),
    ];

    public override string Name => "scaling";

    public override string Summary => "[ROW...]: time and memory against the number of samples, states, experiments and threads.";

    public override void Run(string[] arguments)
    {
        if (arguments is ["side", var method, var samples, var states, var threads])
        {
            Serve(method, Whole(samples), Whole(states), Whole(threads));
            return;
        }
        if (arguments is ["side", "joint", var experiments])
        {
            ServeJoint(Whole(experiments));
            return;
        }
        PrintHeader("Work", "From, ms", "To, ms", "Ratio of times", "Peak memory, MB");
        foreach (int row in arguments.Length > 0 ? arguments.Select(Whole) : Enumerable.Range(1, Rows.Length))
            Compare(Rows[row - 1].Work, Rows[row - 1].From, Rows[row - 1].To, Rows[row - 1].Repeats);
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private void Compare(string work, string from, string to, int repeats)
    {
        using Partner first = new(Environment.ProcessPath!, [Name, "side", .. from.Split(' ')]),
            second = new(Environment.ProcessPath!, [Name, "side", .. to.Split(' ')]);
        (Turn From, Turn To)[] turns =
            [.. Enumerable.Range(0, Turns).Select(_ => (Mean(first, repeats), second.Take<Turn>()))];
        (double before, double after) = (turns.Average(turn => turn.From.Seconds), turns.Average(turn => turn.To.Seconds));
        PrintRow(
            work,
            $"{1000 * before:G5}",
            $"{1000 * after:G5}",
            $"{after / before:F2}",
            $"{turns[0].From.PeakBytes / 1e6:F0} → {turns[0].To.PeakBytes / 1e6:F0}"
        );
    }

    private static Turn Mean(Partner partner, int repeats)
    {
        Turn[] turns = [.. Enumerable.Range(0, repeats).Select(_ => partner.Take<Turn>())];
        return turns[0] with { Seconds = turns.Average(turn => turn.Seconds) };
    }

    private static void Serve(string method, int samples, int states, int threads)
    {
        Example lorenz = Example.Named("lorenz96");
        Example example =
            states == 2
                ? Example.Named("fitzhugh-nagumo")
                : lorenz with
                {
                    ModelText = lorenz.ModelText.Replace("n = 40", $"n = {states}", StringComparison.Ordinal),
                    Truth = Example.Lorenz96Truth(states),
                };
        Model model = Model.Parse(example.ModelText);
        Dataset data = Simulate(samples), small = Simulate(Math.Min(samples, 40_000));
        WarmUp(() => Time(small, method == "auto" ? null : 20));
        int many = samples > 1000 ? 24 : 400;
        Partner.Serve(() =>
            new Turn(
                method == "auto" ? Time(data, null) : (Time(data, FirstIterations + many) - Time(data, FirstIterations)) / many,
                Process.GetCurrentProcess().PeakWorkingSet64
            )
        );

        Dataset Simulate(int count) => (example with { Samples = count }).Simulate(example.NoiseVariance).ToDataset();

        double Time(Dataset fitted, int? iterations)
        {
            var options = new FitOptions
            {
                Method = method == "auto" ? new AutoMethod() : new BcdProxMethod { Tolerance = 0 },
                Threads = threads,
                MaxIterations = iterations,
            };
            GC.Collect();
            FitResult? fit = null;
            double seconds = Seconds(() => fit = Estimator.Fit(model, fitted, options));
            return iterations is not null || fit!.Status == FitStatus.Converged
                ? seconds
                : throw new InvalidOperationException("The fit did not converge.");
        }
    }

    private static void ServeJoint(int experiments)
    {
        Model model = Model.Parse("x' = r*x*(1 - x/K)\nparam r > 0 per experiment\nparam K > 0");
        Dataset data = Cultures(experiments), small = Cultures(50);
        WarmUp(() => Time(small));
        Partner.Serve(() => new Turn(Time(data), Process.GetCurrentProcess().PeakWorkingSet64));

        double Time(Dataset fitted)
        {
            GC.Collect();
            FitResult? fit = null;
            double seconds = Seconds(() => fit = Estimator.Fit(model, fitted, new FitOptions { Threads = 1 }));
            return fit!.Status == FitStatus.Converged
                ? seconds
                : throw new InvalidOperationException("The fit did not converge.");
        }
    }

    private static Dataset Cultures(int count)
    {
        (var random, var csv) = (new RandomStream(1), new StringBuilder("experiment,t,x\n"));
        for (int experiment = 0; experiment < count; experiment++)
        {
            (double rate, double start) = (random.Uniform(0.5, 1), random.Uniform(0.5, 1.5));
            for (int t = 0; t < 12; t++)
            {
                double x = (10 / (1 + (((10 / start) - 1) * Math.Exp(-rate * t)))) + (0.1 * random.Normal());
                csv.Append(CultureInfo.InvariantCulture, $"e{experiment},{t},{x}\n");
            }
        }
        return DataFile.ReadStream(new MemoryStream(Encoding.UTF8.GetBytes(csv.ToString())));
    }

    private sealed record Turn(double Seconds, long PeakBytes);
}
