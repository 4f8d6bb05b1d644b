using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Likelihood;

/// <summary>What the times of the rows mean for counts and for change(x).</summary>
public sealed class CountTimeTests
{
    private const string Cases = "C' = r\nC(0) = c0\nobserve y = p*change(C)\n";

    [Theory]
    [InlineData("1,3\n2,4\n3,NA\n4,NA\n5,6\n6,5", "line 6: 'y' is taken as the whole change since t = 2, over 3 where 1")]
    [InlineData("7,3\n14,4\n28,6\n35,5", "since t = 14, over 14 where 7")]
    [InlineData("2,3\n3,4\n4,6\n5,6", "start the model one interval before")]
    [InlineData("0,0\n1,3\n1,4\n2,6\n3,NA", null)]
    [InlineData("31,3\n59,4\n90,6\n120,5", null)]
    public void IntervalsOfDifferentLengthsArePointedOut(string rows, string? words)
    {
        IReadOnlyList<FitWarning> warnings = Bind(Cases + "noise y ~ poisson", rows).Warnings;
        Assert.Equal(words is null ? [] : ["uneven-intervals"], warnings.Select(warning => warning.Code));
        Assert.All(warnings, warning => Assert.Contains(words!, warning.Message, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(Cases + "noise y ~ poisson", "as in C(-7) =")]
    [InlineData("S' = -r*S\nS(0) = 9\nobserve y = -change(S/N)\nnoise y ~ negbin", "as in S(-7) =")]
    [InlineData("y' = r\ny(0) = 0\nnoise y ~ poisson", "the model makes it 0")]
    [InlineData("g' = -g\nb' = g\nb(0) = 0\nat 0: g += 1\ny = b/V\nnoise y ~ lognormal", "the model makes it 0")]
    public void WhatTheStartCannotGiveIsRefusedByItsRow(string model, string words)
    {
        string message = Assert.Throws<OdeFitException>(() => Bind(model, "0,3\n7,4")).Message;
        Assert.Contains("line 2: 'y' is 3 at the start", message, StringComparison.Ordinal);
        Assert.Contains(words, message, StringComparison.Ordinal);

        // A stored result of such a fit must still open.
        Problem stored = Estimator.Bind(Model.Parse(model), Table("t,y\n0,3\n7,4").AsFitted([]), new FitOptions());
        Assert.Equal(message, Assert.Single(stored.Warnings).Message);
    }

    [Theory]
    [InlineData("C' = r\nC(0) = 0\nobserve y = change(C) + b\nnoise y ~ poisson", 0)]
    [InlineData("y' = r\ny(0) = 0\nat 0: y += 5\nnoise y ~ poisson", 0)]
    [InlineData("y' = r\ny(0) = 0", 0)]
    [InlineData(Cases, 1)]
    public void WhatTheStartCanGiveIsKept(string model, int warnings) =>
        Assert.Equal(warnings, Bind(model, "0,3\n7,4").Warnings.Count);

    [Fact]
    public void ACountOfNoneAtTheStartSaysNothing()
    {
        FitResult fit = Fit("C' = r\nC(0) = 0\nobserve y = change(C)\nnoise y ~ poisson", Table("t,y\n0,0\n1,3\n2,5"));
        Near(4, fit.Parameters["r"].Value, 1e-5);
    }

    private static Problem Bind(string model, string rows) =>
        Estimator.Bind(Model.Parse(model), Table($"t,y\n{rows}"), new FitOptions());
}
