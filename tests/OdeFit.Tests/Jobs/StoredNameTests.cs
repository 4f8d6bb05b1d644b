using System.Text.Json;
using System.Text.RegularExpressions;
using OdeFit.Api;
using OdeFit.Formats.Jobs;
using OdeFit.Integration;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Uncertainty.Profiles;

namespace OdeFit.Tests.Jobs;

/// <summary>
/// The fixtures are parts that release 0.1.0 wrote. Renaming a member or reordering an enum must not change them.
/// </summary>
public sealed partial class StoredNameTests
{
    [Fact]
    public void ABatchsRowsKeepTheirNames()
    {
        BatchRow[] rows = [.. RoundTrip<BatchRow>("batch.pieces").OrderBy(row => row.Experiment)];
        Assert.Equal([FitStatus.Converged, FitStatus.Failed], rows.Select(row => row.Status));
    }

    [Fact]
    public void AProfilesSidesKeepTheirNames() =>
        Assert.Equal(IntervalEnd.Closed, Assert.Single(RoundTrip<ProfileSide>("profile.pieces")).End);

    [Theory]
    [InlineData("fit.pieces", Termination.Optimal, null)]
    [InlineData("failed-fit.pieces", Termination.Failed, FailureKind.Stuck)]
    internal void StartsKeepTheirNames(string file, Termination termination, FailureKind? failure)
    {
        StoredStart start = Assert.Single(RoundTrip<StoredStart[]>(file)[0]);
        Assert.Equal(
            (Strategy.Collocation, termination, failure), (start.Attempt.Strategy, start.Attempt.Optimum.Ending, start.Failure));
    }

    [Fact]
    public void ATicketKeepsItsNames() => Assert.Equal("batch", RoundTripText<JobManifest>(Fixture("ticket.json")).Kind);

    [Theory]
    [InlineData("0.1.0", 1)]
    [InlineData("99.0.0", 2)]
    public void TheBatchOfAnEarlierReleaseIsMerged(string release, int status)
    {
        using var scratch = new Scratch();
        JobManifest manifest = RoundTripText<JobManifest>(Fixture("ticket.json"));
        manifest.Digests[JobManifest.Release] = release;
        var parts = new Parts(scratch.PathOf("plate"), manifest);
        parts.Create([], shards: 1);
        File.WriteAllText(Path.Combine(parts.Location, "1-of-1-0.pieces"), Fixture("batch.pieces"));

        // One of the fixture's two fits failed.
        Assert.Equal(status, Odefit.Run("merge", parts.Folder).Status);
        Assert.All(["summary.csv", "overview.html"],
            name => Assert.Equal(status == 1, File.Exists(scratch.PathOf($"plate/{name}"))));
    }

    private static string Fixture(string name) =>
        File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Fixtures", "Parts", name));

    private static T[] RoundTrip<T>(string file) =>
        [.. Fixture(file).TrimEnd().Split('\n').Select(line => RoundTripText<T>(line.Split(' ', 3)[2]))];

    private static T RoundTripText<T>(string json)
    {
        T piece = JsonSerializer.Deserialize(json, JobJson.For<T>())!;
        Assert.Equal(UnreadCopy().Replace(json, ""), JsonSerializer.Serialize(piece, JobJson.For<T>()));
        return piece;
    }

    /// <summary>That release also wrote a second copy of an optimum's point, and an empty failure. It read neither.</summary>
    [GeneratedRegex(""","Point":\[[^]]*]|,"Failure":null(?=})""")]
    private static partial Regex UnreadCopy();
}
