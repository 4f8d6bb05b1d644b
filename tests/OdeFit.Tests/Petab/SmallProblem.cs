using OdeFit.Formats;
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

    public static string SbmlParameters(string values) => Sbml.SbmlText.Parameters(values);

    public string Write(Scratch scratch)
    {
        scratch.Write("m.xml", Document(ModelParts));
        scratch.Write("p.tsv", Tabs(Parameters));
        scratch.Write("c.tsv", Tabs(Conditions));
        scratch.Write("o.tsv", Tabs($"{ObservableHeader} / {Observables}"));
        scratch.Write("tables/d.tsv", Tabs($"{MeasurementHeader} / {Measurements}"));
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

    public Problems.Problem Bind(FitOptions? options = null)
    {
        (Model model, Dataset data) = Read();
        return Estimator.Bind(model, data, options ?? new FitOptions());
    }

    public void AssertSimulates(params double[] expected) =>
        Assert.All(expected.Zip(Simulate().Simulations, (want, got) => (want, got)), each =>
            Fits.Near(each.want, each.got, 1e-8, 1e-9));

    private static string Tabs(string table) =>
        table.Replace(" / ", "\r\n", StringComparison.Ordinal).Replace('|', '\t').Replace('¦', '|');
}
