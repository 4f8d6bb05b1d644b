using System.Text.Json;
using System.Text.RegularExpressions;
using OdeFit.Dividing;
using OdeFit.Formats.Jobs;
using OdeFit.Uncertainty;

namespace OdeFit.Tests.Jobs;

/// <summary>The fixtures are parts that release 0.1.0 wrote. Renaming a member or reordering an enum must not change them.</summary>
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
    [InlineData("fit.pieces")]
    [InlineData("failed-fit.pieces")]
    public void StartsKeepTheirNames(string file) => Assert.Single(RoundTrip<PlainAttempt[]>(file)[0]);

    [Fact]
    public void ATicketKeepsItsNames() => Assert.Equal("batch", RoundTripText<Ticket>(Fixture("ticket.json")).Kind);

    private static string Fixture(string name) =>
        File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Fixtures", "Parts", name));

    private static T[] RoundTrip<T>(string file) =>
        [.. Fixture(file).TrimEnd().Split('\n').Select(line => RoundTripText<T>(line.Split(' ', 3)[2]))];

    private static T RoundTripText<T>(string json)
    {
        T piece = JsonSerializer.Deserialize(json, JobJson.For<T>())!;
        Assert.Equal(UnreadCopy().Replace(json, ""), UnreadCopy().Replace(JsonSerializer.Serialize(piece, JobJson.For<T>()), ""));
        return piece;
    }

    /// <summary>That release wrote an optimum's point twice, and read it once.</summary>
    [GeneratedRegex(""","Point":\[[^]]*]""")]
    private static partial Regex UnreadCopy();
}
