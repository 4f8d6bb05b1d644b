using System.Text.Json;

namespace OdeFit.Tests.Discovering;

public sealed class DiscoverCommandTests
{
    [Fact]
    public void TheFolderIsAnOrdinaryResultThatKeepsTheDiscovery()
    {
        using var scratch = new Scratch();
        const string Header = "t,Prey count (k),\"<b>2 \"\"pred\"\"</b>\"";
        string[] files = [.. Records.Predators().Select((run, i) => scratch.Write($"run{i}.csv", run.Csv(Header)))];
        string folder = scratch.PathOf("found"), page = Path.Combine(folder, "report.html");
        Outcome outcome = Odefit.Run(["discover", .. files, "--json", "--out", folder]);

        Assert.Equal((0, ""), (outcome.Status, outcome.Error));
        Assert.Equal(outcome.Out, File.ReadAllText(Path.Combine(folder, "discovery.json")));
        JsonElement json = outcome.Json,
            prey = json.GetProperty("candidates")[0].GetProperty("equations").GetProperty("Prey_count");
        Assert.Equal(["Prey_count", "Prey_count*b_2_pred_b"], prey.EnumerateObject().Select(term => term.Name));
        string name = json.GetProperty("coefficients").GetProperty("Prey_count").GetProperty("Prey_count").GetString()!;
        Assert.Equal(prey.GetProperty("Prey_count").GetDouble(), Formats.ResultFolder.Read(folder).Parameters[name].Value);
        Assert.Equal(json.GetProperty("model").GetString(), File.ReadAllText(Path.Combine(folder, "discovered.ode")));

        Assert.Equal(0, Odefit.Run("predict", folder, "--times", "0:10:40").Status);
        File.Delete(page);
        Assert.Equal(0, Odefit.Run("report", folder).Status);
        Assert.Contains("<th scope=\"row\">Prey_count*b_2_pred_b in Prey_count'</th>", File.ReadAllText(page));
        Assert.DoesNotContain("<b>2", File.ReadAllText(page));

        // A plain fit of the model that was found replaces the discovery.
        string model = scratch.Write("model.ode", json.GetProperty("model").GetString()!);
        Assert.Equal(0, Odefit.Run(["fit", model, .. files, "--map", "b_2_pred_b=<b>2 \"pred\"</b>", "--out", folder]).Status);
        Assert.DoesNotContain("id=\"discovery\"", File.ReadAllText(page));
    }

    [Fact]
    public void SideTablesAreInputsAndTheOtherColumnsCanBeChosen()
    {
        using var scratch = new Scratch();
        const string Heated = "T' = 0.5*if(t < 10, t, 20 - t) - 0.4*T\nclock' = 1";
        Run run = Records.Simulate(Heated, ["T=6, clock=0"], Fits.Grid(0, 25, 126), 0.02)[0];
        Outcome outcome = Odefit.Run(
            "discover", scratch.Write("data.csv", run.Csv("t,Temperature,row")), "--states", "T", "--map", "T=Temperature",
            "--inputs", scratch.Write("power.csv", "t,power\n0,0\n10,10\n20,0\n"), "--until", "20", "--degree", "2");
        Assert.Equal(0, outcome.Status);
        Assert.Matches(@"\nT' = -0\.(39|40?)\d*\*T \+ 0\.(49|50?)\d*\*power\n", outcome.Out);
        Assert.Contains("Columns not used: row", outcome.Error);
    }

    [Fact]
    public void DoubtfulTermsAreWarnedOfInPredictionsWithAndWithoutDraws()
    {
        using var scratch = new Scratch();
        Run run = Records.Simulate("x' = -0.5*x", ["x=10"], Fits.Grid(0, 6, 20), 0.1)[0];
        string folder = scratch.PathOf("found");
        Assert.Equal(0, Odefit.Run("discover", scratch.Write("data.csv", run.Csv("t,x")), "--out", folder).Status);
        Assert.Contains("scarce-data", Odefit.Run("predict", folder).Error);
        Assert.Equal(0, Odefit.Run("sample", folder).Status);
        Assert.Contains("scarce-data", Odefit.Run("predict", folder).Error);
    }

    [Fact]
    public void EquationsThatDoNotFitAreNotPrinted()
    {
        using var scratch = new Scratch();
        Run run = Records.Simulate("s' = -2*s/(1.5 + s)", ["s=10"], Fits.Grid(0, 9, 80), 0.02)[0];
        Outcome outcome = Odefit.Run("discover", scratch.Write("data.csv", run.Csv("t,s")), "--out", scratch.PathOf("found"));
        Assert.Equal(1, outcome.Status);
        Assert.StartsWith("NO candidate fits", outcome.Out);
        Assert.DoesNotContain("s' =", outcome.Out);
        Assert.Contains("--terms", outcome.Error);
        Assert.Contains("None of these is a law", File.ReadAllText(scratch.PathOf("found/report.html")));
        Assert.Contains("converge", Odefit.Run("predict", scratch.PathOf("found")).Error);
    }

    [Theory]
    [InlineData("t,x\n0,1\n1,2\n2,4\n3,7\n4,9\n5,9.5\n", "--states y", "--states names 'y', which is not a column")]
    [InlineData("t,x\n0,1\n1,2\n2,4\n3,7\n4,9\n5,9.5\n", "--states x --forcing x", "in both --states and --forcing")]
    [InlineData("t,x\n0,1\n1,2\n2,4\n3,7\n4,9\n5,9.5\n", "--time-limit 0", "--time-limit is 0")]
    [InlineData("t,x\n0,1\n1,2\n2,4\n3,7\n4,9\n5,9.5\n", "known.ode", "Give it to --model")]
    [InlineData("t,x\n0,1\n1,1\n2,1\n3,1\n4,1\n", "--quiet", "No column of the data changes with time")]
    [InlineData("t,x\n0,1\n1,2\n2,4\n", "--quiet", "'x' has only 3 values")]
    [InlineData("t,x\n0,<1\n1,2\n2,4\n3,7\n4,9\n5,9.5\n", "--quiet", "censored values of 'x'")]
    [InlineData("t,x\n0,1\n1,2\n2,4x\n3,7\n4,9\n5,9.5\n", "--quiet", "4x")]
    public void BadInputIsRefusedInTheCommandsOwnWords(string table, string options, string message)
    {
        using var scratch = new Scratch();
        Outcome outcome = Odefit.Run(["discover", scratch.Write("data.csv", table), .. options.Split(' ')]);
        Assert.Equal((2, ""), (outcome.Status, outcome.Out));
        Assert.Contains(message, outcome.Error);
    }
}
