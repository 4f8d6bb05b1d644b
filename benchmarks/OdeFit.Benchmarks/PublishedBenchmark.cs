using OdeFit.Formats;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Benchmarks;

/// <summary>Times the likelihood and its gradient at the nominal values of PEtab problems, and checks the gradient.</summary>
internal sealed class PublishedBenchmark : Benchmark
{
    private const double TimedTolerance = 1e-8;
    private const double CheckedTolerance = 1e-11;

    // At an optimum the gradient is all rounding error, so it is checked a little way off: less far if the model blows up there.
    private static readonly double[] Displacements = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

    public override string Name => "published";

    public override string Summary => "FOLDER: one likelihood and one gradient for each PEtab problem in its subfolders.";

    public override void Run(string[] arguments)
    {
        if (arguments is not [var folder])
            throw new ArgumentException("Name the folder that holds the problems, each in a subfolder.");
        PrintHeader("Problem", "States", "Estimated", "Experiments", "Likelihood, ms", "Gradient, ms", "Ratio", "Gradient error");
        foreach (string path in Directory.GetFiles(folder, "*.yaml", SearchOption.AllDirectories).Order(StringComparer.Ordinal))
        {
            (Model model, Dataset data) = PetabFile.Read(path);
            Problem problem = Estimator.Bind(model, data, new FitOptions());
            SingleShooting objective = At(problem, 0, TimedTolerance)
                ?? throw new InvalidOperationException($"{path} cannot be integrated at its nominal values.");
            (double value, double gradient) = WarmSeconds(problem, objective);
            PrintRow(
                Path.GetFileNameWithoutExtension(path), $"{problem.StateCount}",
                $"{problem.Unknowns.Count(each => !each.IsFixed)}",
                $"{problem.Experiments.Count}", $"{1000 * value:G3}", $"{1000 * gradient:G3}", $"{gradient / value:F1}",
                $"{GradientError(problem):0e0}");
        }
    }

    private static SingleShooting? At(Problem problem, double displacement, double tolerance)
    {
        double[] point =
        [
            .. problem.Unknowns.Select((each, i) =>
                each.Guess!.Value * (each.IsFixed ? 1 : 1 + (displacement * Math.Sin(i)))),
        ];
        var start = new Iterate(point, [.. point.Select(_ => 1.0)], [.. Enumerable.Repeat(1e-6, problem.StateCount)]);
        var objective = new SingleShooting(
            new Workspace(problem, 1, default), start, new(Criterion.Likelihood, problem.ToleranceAt(tolerance), start.Sizes));
        // The first run finds the states' sizes, which set the tolerances of the second.
        return objective.Start() && objective.Start() ? objective : null;
    }

    /// <summary>The fastest of many runs, once kernels and the runtime have had time to compile.</summary>
    private static (double Value, double Gradient) WarmSeconds(Problem problem, SingleShooting nominal)
    {
        (var workspace, int count) = (new Workspace(problem, 1, default), 0);
        (double Value, double Gradient) Run()
        {
            // At the very same point, an earlier run's pre-equilibration would be used again.
            (Iterate at, double factor) = (nominal.Current, 1 + (++count * 1e-14));
            at = at with { Point = Array.ConvertAll(at.Point, each => each * factor) };
            var objective = new SingleShooting(workspace, at, nominal.Settings);
            return (Seconds(() => objective.Start()), Seconds(() => objective.Linearize()));
        }
        for (double spent = 0; spent < 1;)
            spent += Seconds(() => Run());
        (double Value, double Gradient)[] runs = [.. Enumerable.Range(0, 31).Select(_ => Run())];
        return (runs.Min(run => run.Value), runs.Min(run => run.Gradient));
    }

    /// <summary>
    /// The largest difference from central differences of the fourth order, as a fraction of the largest component.
    /// </summary>
    private static double GradientError(Problem problem)
    {
        double displacement = Displacements.First(each => At(problem, each, CheckedTolerance) is not null);
        SingleShooting objective = At(problem, displacement, CheckedTolerance)!;
        if (!objective.Linearize())
            return double.NaN;
        int[] free = [.. Enumerable.Range(0, problem.Unknowns.Count).Where(i => !objective.Coordinates.IsHeld(i))];
        double[] gradient = objective.Equations.Gradient;
        return free.Max(i => Math.Abs(gradient[i] - Slope(i))) / free.Max(i => Math.Abs(gradient[i]));

        double Slope(int i)
        {
            double h = displacement / 100;
            return ((8 * (Cost(i, h) - Cost(i, -h))) - (Cost(i, 2 * h) - Cost(i, -2 * h))) / (12 * h);
        }

        double Cost(int i, double step)
        {
            Iterate moved = objective.Current;
            moved.Point[i] += step * objective.Coordinates.Scales[i];
            var other = new SingleShooting(new Workspace(problem, 1, default), moved, objective.Settings);
            other.Start();
            return other.Cost;
        }
    }
}
