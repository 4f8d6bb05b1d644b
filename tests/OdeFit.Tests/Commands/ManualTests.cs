using System.Text.RegularExpressions;
using OdeFit.Cli.Examples;

namespace OdeFit.Tests.Commands;

/// <summary>Runs the manual's worked examples, and holds the page to what they print.</summary>
public sealed partial class ManualTests
{
    private static readonly string Page = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "examples.md"));

    [Theory]
    [InlineData("epidemic", "beta=0.42, seed=12, reported=0.3")]
    [InlineData("dosing", "ka=1.2, CL=4, lag=0.4")]
    [InlineData("stiff-reaction", "kf=2000, kr=6000, k=0.02")]
    [InlineData("reaction-scheme", "k1=0.8, E1=55, K=4, k2=0.12, E2=80")]
    [InlineData("delayed-process", "gain=0.45, tau=42, lag=11.5, room=19, memory=6")]
    public void AWorkedExamplePrintsWhatThePageShowsAndFindsTheTruth(string name, string truth)
    {
        using var scratch = new Scratch();
        string[] files = scratch.WriteExample(name);
        Assert.Contains(Example.Named(name).ModelText, Page, StringComparison.Ordinal);

        string shown = Page.Split($"$ odefit fit {name}/model.ode {name}/data.csv\n")[1].Split("```")[0];
        string printed =
            string.Join('\n', Odefit.Run(["fit", .. files]).Out.Split("\n\n").Skip(1).Take(shown.Split("\n\n").Length));
        (double[] expected, double[] actual) = (Numbers(shown), Numbers(printed));
        Assert.Equal(expected.Length, actual.Length);
        Assert.All(expected.Zip(actual), pair => Fits.Near(pair.First, pair.Second, 0.02));

        FitResult fit = Fits.Fit(File.ReadAllText(files[0]), Fits.Table(File.ReadAllText(files[1])));
        Assert.All(Fits.Values(truth), each =>
            Assert.InRange(each.Value, fit.Parameters[each.Key].Lower!.Value, fit.Parameters[each.Key].Upper!.Value)
        );
    }

    [Fact]
    public void TheEpidemicsIntervalsWidenWithoutTheRecoveryRate()
    {
        (string Name, string Text)[] files = Example.Named("epidemic").Files();
        double Error(string model) => Fits.Fit(model, Fits.Table(files[1].Text)).Parameters["beta"].StandardError!.Value;
        Assert.InRange(Error(files[0].Text.Replace("gamma = 1/5", "", StringComparison.Ordinal)) / Error(files[0].Text), 3, 100);
    }

    [Fact]
    public void TheReactionsFastRatesAreUndeterminedWithoutItsFirstRows()
    {
        (string Name, string Text)[] files = Example.Named("stiff-reaction").Files();
        string late = string.Join('\n', files[1].Text.TrimEnd().Split('\n').Where((row, i) => i == 0 || Numbers(row)[0] >= 0.01));
        FitResult fit = Fits.Fit(files[0].Text, Fits.Table(late));
        Assert.Equal([false, false, true], new[] { "kf", "kr", "k" }.Select(name => fit.Parameters[name].IsIdentifiable));
        Fits.Near(0.02, fit.Parameters["k"].Value, 0.03);
    }

    [Fact]
    public void ThePopulationExampleGoesFromItsDosingFileToANewRegimen()
    {
        using var scratch = new Scratch();
        string page = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "population-example.md"));
        string[] Blocks(string kind) => [.. page.Split($"```{kind}\n").Skip(1).Select(rest => rest.Split("```")[0])];
        string[] files = scratch.WriteExample("population");
        Assert.Equal(File.ReadAllText(files[0]), Assert.Single(Blocks("ode")));
        Assert.StartsWith(Blocks("csv")[0], File.ReadAllText(files[1]), StringComparison.Ordinal);
        scratch.Write("regimens.csv", Blocks("csv")[1]);

        Assert.Equal(3, RunCommands(scratch, Blocks("console"), "study"));

        FitResult fit = Formats.ResultFolder.Read(scratch.PathOf("study"));
        Assert.All(Fits.Values("ka=1.1, CL=3.2, V=38, sigma=0.12, sd(ka)=0.4, sd(CL)=0.3, sd(V)=0.2"), each =>
            Assert.InRange(each.Value, fit.Parameters[each.Key].Lower!.Value, fit.Parameters[each.Key].Upper!.Value));
    }

    [Fact]
    public void TwoStudiesGoFromTheirRawFilesToTheirConclusions()
    {
        using var scratch = new Scratch();
        string page = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "study-examples.md"));
        foreach (string name in (string[])["plate", "plant"])
            Assert.Contains(File.ReadAllText(scratch.WriteExample(name)[0]), page, StringComparison.Ordinal);
        Assert.Equal(
            5, RunCommands(
                scratch, [.. page.Split("```console\n").Skip(1).Select(rest => rest.Split("```")[0])], "strains", "tank"));

        using var groups = System.Text.Json.JsonDocument.Parse(File.ReadAllText(scratch.PathOf("strains/groups.json")));
        foreach ((string strain, string name, double truth) in ((string, string, double)[])[("slow", "r", -0.14),
            ("dense", "K", 0.25)])
        {
            var found = groups.RootElement.GetProperty("differences").GetProperty(strain).GetProperty(name);
            Assert.InRange(truth, found.GetProperty("lower").GetDouble(), found.GetProperty("upper").GetDouble());
        }
        FitResult fit = Formats.ResultFolder.Read(scratch.PathOf("tank"));
        Assert.All(Fits.Values("inflow=0.0021, drain=0.016"), each =>
            Assert.InRange(each.Value, fit.Parameters[each.Key].Lower!.Value, fit.Parameters[each.Key].Upper!.Value));
    }

    /// <summary>Runs each command of a page but for <c>example</c>, holds it to what follows it, and counts them.</summary>
    private static int RunCommands(Scratch scratch, string[] blocks, params string[] folders)
    {
        string[] runs = [.. blocks.SelectMany(block => block.Split("$ odefit ").Skip(1))
            .Where(run => !run.StartsWith("example", StringComparison.Ordinal))];
        foreach (string[] run in runs.Select(run => run.Split('\n', 2)))
        {
            Outcome outcome = Odefit.Run(
                [.. run[0].Split(' ')
                    .Select(word => folders.Contains(word) || Path.HasExtension(word) ? scratch.PathOf(word) : word)]);
            Assert.Equal(0, outcome.Status);
            // The page leaves out the first line of a fit or a discovery, which has its time.
            string printed = run[0].Split(' ')[0] is "fit" or "discover" ? outcome.Out.Split("\n\n", 2)[1] : outcome.Out;
            static string Words(string text) => string.Concat(Number().Replace(text, "").Where(char.IsLetter));
            Assert.Equal(Words(run[1]), Words(printed));
            Assert.Equal(Numbers(run[1]).Length, Numbers(printed).Length);
            Assert.All(Numbers(run[1]).Zip(Numbers(printed)), pair => Fits.Near(pair.First, pair.Second, 0.02));
        }
        return runs.Length;
    }

    private static double[] Numbers(string text) =>
        [.. Number().Matches(text).Select(match => double.Parse(match.Value, System.Globalization.CultureInfo.InvariantCulture))];

    [GeneratedRegex(@"\d+(\.\d+)?(e[-+]\d+)?")]
    private static partial Regex Number();
}
