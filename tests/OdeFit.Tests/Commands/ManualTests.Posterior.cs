using OdeFit.Formats;

namespace OdeFit.Tests.Commands;

public sealed partial class ManualTests
{
    [Fact]
    public void ThePosteriorExampleCarriesAnUncertainRecoveryRateThrough()
    {
        using var scratch = new Scratch();
        string page = File.ReadAllText(Path.Combine(Sources.Root, "docs", "posterior.md"));
        scratch.WriteExample("epidemic");
        scratch.Write("outbreak.ode", page.Split("```ode\n")[1].Split("```")[0]);
        string[] runs = page.Split("```console\n")[1].Split("```")[0].Split("$ odefit ")[2..];
        Assert.Equal(["fit", "sample", "predict"], runs.Select(run => run.Split(' ')[0]));
        foreach (string[] run in runs.Select(run => run.Split('\n', 2)))
        {
            Outcome outcome = Odefit.Run(
                [.. run[0].Split(' ')
                    .Select(word => word == "outbreak" || Path.HasExtension(word) ? scratch.PathOf(word) : word)]);
            Assert.Equal(0, outcome.Status);
            // Another kind of processor gives other draws. So the values are held loosely, and R-hat and the sizes not at all.
            (string[] shown, string[] printed) = (run[1].TrimEnd().Split('\n'), outcome.Out.TrimEnd().Split('\n'));
            double[] Values(string line) => [.. Numbers(line).Take(run[0].StartsWith('s') ? 4 : 6)];
            Assert.All(shown.Zip(printed).Skip(1).SelectMany(rows => Values(rows.First).Zip(Values(rows.Second))), pair =>
                Fits.Near(pair.First, pair.Second, 0.15));
            Assert.True(run[1].Length == 0 || shown.Length == printed.Length);
        }

        PosteriorResult posterior = ResultFolder.ReadPosterior(scratch.PathOf("outbreak"))!;
        Assert.All(Fits.Values("beta=0.42, gamma=0.2, seed=12, reported=0.3"), each =>
            Assert.InRange(each.Value, posterior.Parameters[each.Key].Lower, posterior.Parameters[each.Key].Upper));
    }
}
