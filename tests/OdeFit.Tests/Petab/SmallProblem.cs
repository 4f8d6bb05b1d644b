using OdeFit.Formats;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Petab;

/// <summary>
/// A PEtab problem whose parts a test replaces. In its tables, '|' stands for a tab and '/' with spaces for a line's end.
/// A formula writes its own '|' as '¦'.
/// The model is A' = u − k·A and B' = −B, with A(0) = 2·a0 and B(0) = 5.
/// </summary>
internal sealed record SmallProblem
{
    public const string ParameterHeader = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate";
    public const string ObservableHeader =
        "observableId|observableFormula|noiseFormula|observableTransformation|noiseDistribution";

    public const string MeasurementHeader =
        "observableId|simulationConditionId|time|measurement|observableParameters|noiseParameters|preequilibrationConditionId";

    public const string Version2Header =
        "parameterId|lowerBound|upperBound|nominalValue|estimate|priorDistribution|priorParameters";

    /// <summary>The same model in version 2, whose tables a test gives without their headers.</summary>
    public static SmallProblem Version2 { get; } = new()
    {
        Index = "format_version: 2.0.0\nmodel_files:\n  m:\n    language: sbml\n    location: m.xml\nparameter_files: [p.tsv]\n"
            + "condition_files: [c.tsv]\nexperiment_files: [e.tsv]\nmapping_files: [map.tsv]\nobservable_files: [o.tsv]\n"
            + "measurement_files: [tables/d.tsv]\n",
        Parameters = "k|0.01|100|0.5|true",
        Conditions = "",
        Measurements = "a||2|1",
    };

    public string Index { get; init; } = "format_version: 1\nparameter_file: p.tsv\nproblems:\n- sbml_files: [m.xml]\n"
        + "  condition_files: [c.tsv]\n  observable_files: [o.tsv]\n  measurement_files:\n  - tables/d.tsv\n";

    public string[] ModelParts { get; init; } =
    [
        Compartment("size='2'"), Species("A", "initialConcentration='9'"), Species("B", "initialAmount='10'"),
        SbmlParameters("k=7, u=0, a0=1.5"), Initial("A", "(times 2 a0)"),
        Reaction("R", "", "species='A'", "(times c (minus u (times k A)))"), Reaction("Q", "species='B'", "", "(times c B)"),
    ];

    public string Parameters { get; init; } = $"{ParameterHeader} / k|log10|0.01|100|0.5|1";

    public string Conditions { get; init; } = "conditionId / c1";

    public string Observables { get; init; } = "a|A|1";

    public string Measurements { get; init; } = "a|c1|2|1";

    public string Experiments { get; init; } = "";

    public string Mappings { get; init; } = "";

    public static string SbmlParameters(string values) => Sbml.SbmlText.Parameters(values);

    public string Write(Scratch scratch)
    {
        scratch.Write("m.xml", Document(ModelParts));
        (string File, string Text)[] tables = Index.StartsWith("format_version: 2", StringComparison.Ordinal)
            ? [
                ("p", $"{Version2Header} / {Parameters}"), ("c", $"conditionId|targetId|targetValue / {Conditions}"),
                ("e", $"experimentId|time|conditionId / {Experiments}"), ("map", $"petabEntityId|modelEntityId / {Mappings}"),
                ("o", $"observableId|observableFormula|noiseFormula|noiseDistribution|observablePlaceholders / {Observables}"),
                ("tables/d", $"observableId|experimentId|time|measurement|observableParameters / {Measurements}"),
            ]
            : [
                ("p", Parameters), ("c", Conditions), ("o", $"{ObservableHeader} / {Observables}"),
                ("tables/d", $"{MeasurementHeader} / {Measurements}"),
            ];
        foreach ((string file, string text) in tables)
            scratch.Write($"{file}.tsv", Tabs(text));
        return scratch.Write("problem.yaml", Index);
    }

    public (Model Model, Dataset Data) Read()
    {
        using var scratch = new Scratch();
        return PetabFile.Read(Write(scratch));
    }

    public PetabSimulation Simulate(string values = "") => PetabFile.Simulate(
        Read().Data, new SimulationOptions { Values = Fits.Values(values), RelativeTolerance = 1e-11 },
            TestContext.Current.CancellationToken);

    public Problem Bind(FitOptions? options = null)
    {
        (Model model, Dataset data) = Read();
        return Estimator.Bind(model, data, options ?? new FitOptions());
    }

    public void AssertSimulates(params double[] expected) =>
        Assert.All(expected.Zip(Simulate().Simulations, (want, got) => (want, got)), each =>
            Fits.Near(each.want, each.got, 1e-8, 1e-9));

    /// <summary>Holds the gradient at the nominal values, with any priors of version 2, to central differences.</summary>
    public void AssertGradient(double tolerance = 1e-5)
    {
        Problem problem = Bind();
        double[] point = [.. problem.Unknowns.Select(each => each.Guess!.Value)];
        var start = new Iterate(point, point, [.. Enumerable.Repeat(1.0, problem.StateCount)]);
        var objective = new SingleShooting(
            new Workspace(problem, 1, default), start, new(Criterion.Likelihood, problem.ToleranceAt(1e-11), start.Sizes));
        Assert.True(objective.Start() && objective.Linearize());
        foreach ((int i, Unknown unknown) in problem.Unknowns.Index())
        {
            double Cost(double step)
            {
                PetabSimulation moved = Simulate(FormattableString.Invariant($"{unknown.Name}={point[i] * Math.Exp(step)}"));
                return -moved.LogLikelihood - (moved.LogPrior ?? 0);
            }
            Assert.NotEqual(0, objective.Equations.Gradient[i]);
            Fits.Near((Cost(1e-4) - Cost(-1e-4)) / 2e-4, objective.Equations.Gradient[i], tolerance, tolerance);
        }
    }

    private static string Tabs(string table) =>
        table.Replace(" / ", "\r\n", StringComparison.Ordinal).Replace('|', '\t').Replace('¦', '|');
}
