using System.Globalization;
using System.Text.Json;
using OdeFit.Formats;
using OdeFit.Formats.Results;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

/// <summary>predict, profile, bootstrap and compare, on folders that have been moved and whose inputs are gone.</summary>
public sealed class StoredFitCommandTests : IDisposable
{
    private const string Decay = "t,x\n0,10.1\n1,6\n2,3.7\n3,2.1\n4,1.4\n5,0.8";

    private const string Sbml = """
        <sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
          <listOfParameters><parameter id="k" value="1" constant="true"/>
            <parameter id="x" value="10" constant="false"/></listOfParameters>
          <listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><cn>-1</cn><ci>k</ci><ci>x</ci></apply></math></rateRule></listOfRules>
        </model></sbml>
        """;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("ode")]
    [InlineData("sbml")]
    [InlineData("petab")]
    public void EachKindOfModelIsPredictedProfiledAndBootstrapped(string kind)
    {
        string folder = Store("fit", kind switch
        {
            "ode" => [Input("m.ode", "x' = -k*x\nx(0) = 10\nparam k > 0"), Input("d.csv", Decay)],
            "sbml" => [Input("m.xml", Sbml), Input("d.csv", Decay), "--estimate", "k"],
            _ => [Petab()],
        });
        (Estimate k, string output) = (ResultFolder.Read(folder).Parameters["k"], kind == "petab" ? "seen" : "x");

        Dictionary<string, double> row = OnlyRow(Odefit.Run("predict", folder, "--times", "7"));
        Near(10 * Math.Exp(-7 * k.Value), row[output], 1e-6);
        Near(7 * row[output] * k.StandardError!.Value * 2.776445, row[$"{output}_upper"] - row[output], 0.08);
        Assert.True(row[$"{output}_prediction_upper"] > row[$"{output}_upper"]);
        Near(3 * Math.Exp(-7),
            OnlyRow(Odefit.Run("predict", folder, "--times", "7", "--set", "k=1,x=3", "--rtol", "1e-10"))[output], 1e-6);

        JsonElement profile = Odefit.Run("profile", folder, "--json").Json.GetProperty("parameters").GetProperty("k");
        Near(k.Upper!.Value, profile.GetProperty("upper").GetDouble(), 0, 0.1 * k.StandardError.Value);
        Assert.Equal(profile.GetProperty("upper").GetDouble(), StoredIntervals.ReadProfiles(folder)!.Parameters["k"].Upper);

        Assert.Equal(0, Odefit.Run("bootstrap", folder, "--samples", "40").Status);
        BootstrapResult direct =
            ResultFolder.Read(folder).Bootstrap(new() { Samples = 40 }, null, TestContext.Current.CancellationToken);
        Assert.Equal(direct.Draws["k"], StoredIntervals.ReadBootstrap(folder)!.Draws["k"]);
        Assert.Equal(direct.Parameters["k"], StoredIntervals.ReadBootstrap(folder)!.Parameters["k"]);
    }

    [Fact]
    public void DatesOfNewDosesCountFromTheFitsOrigin()
    {
        string folder = Store("fit", Input("m.ode", "x' = -k*x\nx(0) = 0\ndose AMT into x"),
            Input("d.csv", "date,AMT,x\n2024-03-01,10,\n2024-03-02,,6.1\n2024-03-03,,3.6\n2024-03-04,,2.3"));
        string doses = _scratch.Write("doses.csv", "date,AMT\n2024-03-05,7\n2024-03-20,7");
        Near(7 * Math.Exp(-ResultFolder.Read(folder).Parameters["k"].Value),
            OnlyRow(Odefit.Run("predict", folder, "--times", "5", "--inputs", doses))["x"], 1e-6);
    }

    [Fact]
    public void FitsAreRankedOnlyIfTheirDataIsTheSame()
    {
        string line = Store("line", Input("m.ode", "x' = b"), Input("d.csv", Decay));
        string curve = Store("curve", Input("m.ode", "y' = -k*y"), Input("d.csv", Decay), "--map", "y=x");
        string other =
            Store("other", Input("m.ode", "x' = -k*x"), Input("d.csv", Decay.Replace("3.7", "3.8", StringComparison.Ordinal)));

        JsonElement fits = Odefit.Run("compare", line, curve, "--json").Json.GetProperty("fits");
        Assert.Equal((curve, 3), (fits[0].GetProperty("folder").GetString(), fits[0].GetProperty("estimated").GetInt32()));
        double difference = 6 * Math.Log(ResultFolder.Read(line).Rss!.Value / ResultFolder.Read(curve).Rss!.Value);
        Near(difference, fits[1].GetProperty("aicDifference").GetDouble(), 1e-6);
        Near(1 / (1 + Math.Exp(difference / 2)), fits[1].GetProperty("weight").GetDouble(), 1e-4);

        Outcome refused = Odefit.Run("compare", curve, other);
        Assert.Equal((2, ""), (refused.Status, refused.Out));
        Assert.Contains("different data", refused.Error);
    }

    private static Dictionary<string, double> OnlyRow(Outcome outcome)
    {
        Assert.True(outcome.Status == 0, outcome.Error);
        string[] lines = outcome.Out.TrimEnd().Split('\n');
        return lines[0].Split(',').Zip(
            lines[1].Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))).ToDictionary();
    }

    private string Input(string name, string text) => _scratch.Write($"inputs/{name}", text);

    private string Petab()
    {
        Input("m.xml", Sbml);
        Input("c.tsv", "conditionId\nc\n");
        Input("o.tsv", "observableId\tobservableFormula\tnoiseFormula\nseen\tx\tsd\n");
        Input("p.tsv", "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\n"
            + "k\tlog10\t0.001\t100\t1\t1\nsd\tlog10\t0.001\t100\t1\t1\n");
        Input("d.tsv", "observableId\tsimulationConditionId\ttime\tmeasurement\n"
            + string.Concat(Decay.Split('\n').Skip(1).Select(line => $"seen\tc\t{line.Replace(',', '\t')}\n")));
        return Input(
            "p.yaml", "format_version: 1\nparameter_file: p.tsv\nproblems:\n- sbml_files: [m.xml]\n  condition_files: [c.tsv]\n"
            + "  observable_files: [o.tsv]\n  measurement_files: [d.tsv]\n");
    }

    private string Store(string name, params string[] arguments)
    {
        Outcome outcome = Odefit.Run(["fit", .. arguments, "--out", _scratch.PathOf("first")]);
        Assert.True(outcome.Status == 0, outcome.Error);
        Directory.Delete(_scratch.PathOf("inputs"), recursive: true);
        Directory.Move(_scratch.PathOf("first"), _scratch.PathOf(name));
        return _scratch.PathOf(name);
    }
}
