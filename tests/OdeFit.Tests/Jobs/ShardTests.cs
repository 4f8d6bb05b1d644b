using System.Text.RegularExpressions;

namespace OdeFit.Tests.Jobs;

public sealed partial class ShardTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("x' = a*x - b*x*y\ny' = d*x*y - c*y",
        "t,x,y\n0,4,1\n1,6,1.9\n2,3.9,4.4\n3,1.5,4\n4,0.9,2.6\n5,1,1.4\n6,1.6,1\n7,2.9,0.9", 0)]
    [InlineData("x' = log(-1 - k^2)", "t,x\n0,1\n1,2\n2,3", 1)]
    public void ShardedStartsGiveExactlyTheLocalFit(string model, string data, int status)
    {
        (string local, string sharded) = (_scratch.PathOf("local"), _scratch.PathOf("sharded"));
        string[] fit = ["fit", _scratch.Write("m.ode", model), _scratch.Write("d.csv", data), "--starts", "23", "--seed", "4"];
        Assert.Equal(status, Odefit.Run([.. fit, "--out", local]).Status);
        foreach (int shard in (int[])[3, 1, 2])
            Assert.Equal(0, Odefit.Run([.. fit, "--out", sharded, "--shard", $"{shard}/3"]).Status);
        File.Delete(fit[1]);
        File.Delete(fit[2]);

        Assert.Equal(status, Odefit.Run("merge", sharded).Status);
        foreach (string name in (string[])["result.json", "states.csv", "predicted.csv"])
            Assert.Equal(Untimed(local, name), Untimed(sharded, name));
        Assert.Equal(File.ReadAllBytes(Path.Combine(local, "stored/arrays.bin")),
            File.ReadAllBytes(Path.Combine(sharded, "stored/arrays.bin")));
    }

    [Fact]
    public void ProfilesAndBootstrapsAreShardedSideBySide()
    {
        (string local, string sharded) = (Fit("local"), Fit("sharded"));
        string[][] commands = [["profile", "--parameters", "k,x"], ["bootstrap", "--samples", "25", "--seed", "3"]];
        foreach (string[] command in commands)
        {
            Assert.Equal(0, Odefit.Run([.. command, local]).Status);
            foreach (int shard in (int[])[1, 2, 3])
                Assert.Equal(0, Odefit.Run([.. command, sharded, "--shard", $"{shard}/3"]).Status);
        }
        Assert.Equal(0, Odefit.Run("merge", sharded).Status);
        foreach (string name in (string[])["profile.json", "bootstrap.json", "bootstrap.csv"])
            Assert.Equal(Untimed(local, name), Untimed(sharded, name));
        Assert.Contains("no parts to merge", Odefit.Run("merge", sharded).Error);
    }

    [Fact]
    public void PartsOfAnEarlierFitAreNotAddedToANewOne()
    {
        string folder = Fit("fit");
        Odefit.Run("profile", folder, "--shard", "1/1");
        Fit("fit", "--fix", "x=9");
        Assert.Contains("since been replaced", Odefit.Run("merge", folder).Error);
        Assert.Contains("the fit changed", Odefit.Run("profile", folder).Error);
        Assert.Equal(0, Odefit.Run("profile", folder, "--restart").Status);
    }

    [Theory]
    [InlineData("Add --starts N")]
    [InlineData("no --time-limit", "--starts", "9", "--time-limit", "5")]
    public void OnlyASetNumberOfStartsIsDivided(string message, params string[] options) => Assert.Contains(
        message, Odefit.Run(
            ["fit", .. Plate.Batch(_scratch, 1)[1..], "--out", _scratch.PathOf("out"), "--shard", "1/2", .. options]).Error);

    private static string Untimed(string folder, string name) =>
        Timings().Replace(File.ReadAllText(Path.Combine(folder, name)), "");

    [GeneratedRegex("\"seconds\": {[^}]*}")]
    private static partial Regex Timings();

    private string Fit(string name, params string[] options)
    {
        Assert.Equal(
            0, Odefit.Run(["fit", .. Plate.Batch(_scratch, 1)[1..], "--out", _scratch.PathOf(name), .. options]).Status);
        return _scratch.PathOf(name);
    }
}
