using OdeFit.Cli.Examples;
using OdeFit.Tests.Discovering;

namespace OdeFit.Tests.Commands;

public sealed partial class ManualTests
{
    private static string DiscoveryPage => File.ReadAllText(Path.Combine(Sources.Root, "docs", "discovery.md"));

    [Fact]
    public void TheDiscoveryExampleFindsRosslersEquationsAndCompletesAModel()
    {
        using var scratch = new Scratch();
        string[] Blocks(string kind) => [.. DiscoveryPage.Split($"```{kind}\n").Skip(1).Select(rest => rest.Split("```")[0])];
        scratch.WriteExample("rossler");
        scratch.Write("known.ode", Assert.Single(Blocks("ode")));
        Assert.Equal(2, RunCommands(scratch, Blocks("console"), "found"));
        Assert.Contains("z' = c5 + c6*z + c7*x*z", File.ReadAllText(scratch.PathOf("found/discovered.ode")));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(2)]
    public void ThePeltsGiveWhatTheDiscoveryPageSays(int degree)
    {
        DiscoveryResult result = Discovery.Run(
            Fits.Table(Example.Named("lynx-hare").Files()[1].Text), new() { Degree = degree }, null,
            TestContext.Current.CancellationToken);
        IEnumerable<string> cells = result.Candidates[0].Equations.Values.Select(terms => $"`{string.Join(", ", terms.Keys)}`");
        Assert.Contains(
            FormattableString.Invariant($"| {string.Join(" | ", cells)} | {result.Candidates[0].Weight:F1} |"), DiscoveryPage);
        Assert.Equal(["indistinguishable-terms", "scarce-data"], result.Codes().Take(2));
    }
}
