using OdeFit.Cli.Examples;
using OdeFit.Compilation;
using OdeFit.Integration;
using OdeFit.Numerics;

namespace OdeFit.Benchmarks;

internal sealed class KernelsBenchmark : Benchmark
{
    private const int Iterations = 2000;

    public override string Name => "kernels";

    public override string Summary =>
        "BCD-prox on the paper's four systems, with the model's kernels as vector and as scalar code.";

    public override void Run(string[] arguments)
    {
        PrintHeader(
            "System",
            "f and Jacobian, ns a sample: vector",
            "scalar",
            "Iteration, µs: vector",
            "scalar",
            "Whole fit, ms",
            "Iterations"
        );
        foreach (Example example in Example.All.Where(each => each.Samples > 0))
        {
            (Model model, Dataset data) = (Model.Parse(example.ModelText), example.Simulate(example.NoiseVariance).ToDataset());
            double PerIteration(int lanes) => 1e6 / Iterations * MedianSeconds(5, () => Estimator.Fit(
                        model,
                        data,
                        new FitOptions
                        {
                            Method = new BcdProxMethod { Lanes = lanes, Tolerance = 0 },
                            MaxIterations = Iterations,
                        }
                    ));
            FitResult Whole() => Estimator.Fit(model, data, new FitOptions { Method = new BcdProxMethod() });
            int iterations = WarmUp(Whole).Iterations;
            PrintRow(
                example.Name,
                $"{PerSample(model, SeriesKernel.WidestLanes):F2}",
                $"{PerSample(model, 1):F2}",
                $"{PerIteration(SeriesKernel.WidestLanes):F1}",
                $"{PerIteration(1):F1}",
                $"{1000 * MedianSeconds(3, () => Whole()):F1}",
                $"{iterations}"
            );
        }
    }

    private static double PerSample(Model model, int lanes)
    {
        const int Samples = 401,
            Repeats = 2000;
        SeriesKernel kernel = CompiledSystem.Of(model.System).AcrossTime(lanes).WithJacobian;
        (SeriesBlock states, SeriesBlock rates) = (new(model.States.Count, Samples), new(kernel.OutputCount, Samples));
        double[] parameters = [.. model.System.Parameters.Select(_ => 1.0)];
        return 1e9 / Samples / Repeats * MedianSeconds(5, () =>
            {
                for (int i = 0; i < Repeats; i++)
                    kernel.Evaluate(states, parameters, rates);
            });
    }
}
