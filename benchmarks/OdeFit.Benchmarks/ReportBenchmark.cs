using System.Text;
using OdeFit.Cli.Examples;
using OdeFit.Formats;
using OdeFit.Reports;

namespace OdeFit.Benchmarks;

/// <summary>
/// Shows that a report stays small and quick. The large fits are cut short, since only their size matters here.
/// </summary>
internal sealed class ReportBenchmark : Benchmark
{
    public override string Name => "report";

    public override string Summary =>
        "Size of the report, and time to draw it and to store the result, for small and large fits.";

    public override void Run(string[] arguments)
    {
        PrintHeader("Fit", "Values", "report.html (MB)", "Draw (ms)", "Write folder (ms)", "Read folder (ms)");
        (Example small, Example wide) = (Example.Named("lotka-volterra"), Example.Named("lorenz96"));
        var brief = new FitOptions { Method = new BcdProxMethod(), MaxIterations = 20 };
        Measure("Lotka-Volterra, auto", small, small.Simulate(0.5).ToDataset(), new FitOptions());
        Measure("40 states, auto", wide, wide.Simulate(1).ToDataset(), new FitOptions());
        Dataset many = Dataset.FromExperiments([
            .. Enumerable.Range(1, 100).Select(seed => ($"run {seed}", wide.Simulate(1, seed).ToDataset())),
        ]);
        Measure("40 states, 100 experiments, bcd-prox", wide, many, brief);
        Example lasting = Example.Named("fitzhugh-nagumo") with { Samples = 1_000_000, Step = 0.01 };
        Measure("A million rows, bcd-prox", lasting, lasting.Simulate(0.1).ToDataset(), brief);
    }

    private static void Measure(string title, Example example, Dataset data, FitOptions options)
    {
        FitResult fit = Estimator.Fit(Model.Parse(example.ModelText), data, options);
        string folder = Directory.CreateTempSubdirectory("odefit-").FullName;
        static string Milliseconds(Action work) => $"{1000 * MedianSeconds(3, work):N0}";
        try
        {
            PrintRow(
                title,
                $"{fit.Problem.MeasurementCount:N0}",
                $"{Encoding.UTF8.GetByteCount(Report.Of(fit).Html) / 1e6:F2}",
                Milliseconds(() => Report.Of(fit)),
                Milliseconds(() => ResultFolder.Write(fit, folder)),
                Milliseconds(() => ResultFolder.Read(folder))
            );
        }
        finally
        {
            Directory.Delete(folder, recursive: true);
        }
    }
}
