using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Likelihood;

/// <summary>How the rows of a table become doses. Nothing leaves A, so it is the amount given so far.</summary>
public sealed class DoseRowTests
{
    private const string Tank = "A' = 0\nA(0) = 0\n";

    [Theory]
    [InlineData("input R\ndose D into A over D/R", "t,D,R\n0,8,2\n6,3,3", 2, 9.5, false)]
    [InlineData("input R\nspan = D/R\ndose D into A over span", "t,D,R\n0,8,2\n3,0,0\n6,3,3", 2, 9.5, false)]
    [InlineData("dose D into A after D/4", "t,D\n0,8\n6,1", 0, 9, false)]
    [InlineData("dose D * (1 - D/16) into A", "t,D\n0,8\n6,4", 4, 7, false)]
    [InlineData("input R\ndose D into A over D/R", "t,D,R\n0,8,0\n0,8,2", 10, 16, false)]
    [InlineData("input D, R\ndose D into A over D/R", "t,D,R\n0,8,0\n6,3,3", 8, 9.5, false)]
    [InlineData("input R\ndose D into A over D/R", "t,D,R\n0,8,\n6,3,3", 8, 9.5, true)]
    [InlineData("input T\ndose D into A over T", "t,D,T\n0,8,\n6,3,1", 8, 9.5, true)]
    [InlineData("input T\ndose D into A over T/60", "t,D,T\n0,8,240\n3,0,0\n6,3,", 2, 11, true)]
    [InlineData("input T\ndose D into A over T", "t,D,T\n0,8,\n6,3,", 8, 11, true)]
    [InlineData("input L\ndose D into A after L", "t,D,L\n0,8,\n6,3,2", 8, 8, true)]
    [InlineData("input W\ndose D * W into A", "t,D,W\n0,8,2\n6,3,", 16, 22, true)]
    [InlineData("input W\ndose D * W into A", "t,D,W\n0,8,\n3,,2\n6,3,", 16, 22, false)]
    public void ADoseReadsItsOwnRow(string statements, string table, double atOne, double atEnd, bool isWarnedOf)
    {
        Trajectory run = Simulate(Tank + statements, "", [1, 6.5], new() { Inputs = Table(table) });
        Near(atOne, run["A"][0], 1e-9, 1e-9);
        Near(atEnd, run["A"][1], 1e-9);
        Assert.Equal(isWarnedOf ? ["data-assumed"] : [], run.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void ABolusBesideInfusionsHasAGradientAndAPlaceboNeedsNoRate()
    {
        Dataset data = Table("experiment,t,D,R,A\na,0,8,0,\na,1,,,4\na,6,6,3,\na,6.5,,,5.5\na,9,,,7\nb,0,,,0\nb,1,,,0");
        FitResult fit = Fit(Tank + "input R\ndose D*F into A over D*F/R\nnoise A ~ normal(0.1)\nparam F > 0", data);
        Assert.Equal(["F"], fit.Parameters.Keys);
        Near(0.5, fit.Parameters["F"].Value, 1e-6);
        Near(0.1 / Math.Sqrt((8 * 8) + (8 * 8) + (14 * 14)), fit.Parameters["F"].StandardError, 1e-4);
    }

    [Fact]
    public void OutsideItsStatementTheColumnIsTheLatestDoseUnlessItIsDeclaredAParameter()
    {
        const string Model = Tank + "dose D into A\nobserve share = A/D";
        Trajectory run = Simulate(Model, "", [1, 7], new() { Inputs = Table("t,D\n0,8\n1,0\n6,2"), Outputs = ["share"] });
        Assert.Equal([1, 5], run["share"]);
        Assert.Contains("latest", Assert.Single(run.Warnings).Message, StringComparison.Ordinal);
        Assert.Equal(["D"], OdeFit.Model.Parse(Model + "\nparam D").Parameters);
        Assert.Equal(["D"], Formats.ModelFile.Parse("stored", Model, fitted: ["D"]).Parameters);
    }

    [Theory]
    [InlineData("input R\ndose D into A over D/R", "t,D,R,A\n0,8,-2,\n1,,,1", "line 2: the duration D/R")]
    [InlineData("input W\ndose D*W into A", "t,D,W,A\n0,8,,\n1,,,1", "line 2: 'W' is empty")]
    [InlineData("input R\ndose D into A over D/R", "t,D,A\n0,8,\n1,,1", "The input 'R' has no values")]
    public void ADoseThatCannotBeGivenIsRefusedByItsRow(string statements, string table, string words) => Assert.Contains(
        words, Assert.Throws<OdeFitException>(() => Bind(statements, table)).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData("0,5,\n1,5,1\n2,5,2", "each row")]
    [InlineData("0,5,1\n1,5,1\n2,5,1\n24,9,2\n25,9,2\n26,9,2", "each row")]
    [InlineData("0,5,\n1,5,1\n2,,1\n3,5,1\n4,5,1\n5,5,1", "each row")]
    [InlineData("0,5,1\n0,5,1.1\n1,,2\n1,,2.1", "listed again")]
    [InlineData("0,5,\n1,,1\n0,9,\n1,,2", "listed again")]
    [InlineData("0,5,\n1,,1\n12,5,\n13,,2\n24,5,1\n25,,3", null)]
    [InlineData("0,5,1\n1,3,1\n2,4,2", null)]
    public void ADoseThatMayOnlyBeRepeatedIsPointedOut(string rows, string? words)
    {
        IReadOnlyList<FitWarning> warnings = Bind("dose D into A", $"t,D,A\n{rows}").Warnings;
        Assert.Equal(words is null ? 0 : 1, warnings.Count);
        Assert.All(warnings, warning => Assert.Contains(words!, warning.Message, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("id,t,D\n1,0,5\n2,0,9")]
    [InlineData("Arm,t,D\nearly,0,5\nlate,6,5")]
    [InlineData("t,D,Gruppe\n0,5,a\n12,5,a\n0,9,b")]
    [InlineData("t,D,weight\n0,5,50\n0,9,90")]
    public void SeveralArmsAreNotRunAsOne(string table)
    {
        FitResult fit = Fit(Tank + "dose D*F into A", Table("t,D,A\n0,8,\n1,,4.1\n2,,3.9"));
        Action[] runs =
        [
            () => fit.Predict([1], new() { Inputs = Table(table) }, TestContext.Current.CancellationToken),
            () => Simulate(Tank + "dose D into A", "", [1], new() { Inputs = Table(table) }),
        ];
        Assert.All(runs, run =>
            Assert.Contains("each arm", Assert.Throws<OdeFitException>(run).Message, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("t,D,note\n0,5,loading\n1,2,maintenance\n2,2,maintenance")]
    [InlineData("id,t,D\n1,0,5\n2,1,2\n3,2,2")]
    [InlineData("id,t,D\n7,0,5\n7,1,4")]
    public void RemarksAndRowNumbersAreNoArms(string table) =>
        Assert.Equal([9], Simulate(Tank + "dose D into A", "", [3], new() { Inputs = Table(table) })["A"]);

    [Fact]
    public void AScenarioBorrowsADurationOnlyIfTheFitHasOne()
    {
        Prediction Predict(string second) =>
            Fit(Tank + "input T\ndose D*F into A over T", Table($"t,D,T,A\n0,8,2,\n3,,,4\n4,8,{second},\n9,,,8"))
                .Predict([1], new() { Inputs = Table("t,D\n0,20") }, TestContext.Current.CancellationToken);
        Near(5, Predict("2").Values["A"][0], 1e-6);
        Assert.Contains("no 'T'", Assert.Throws<OdeFitException>(() => Predict("")).Message, StringComparison.Ordinal);
    }

    private static Problem Bind(string statements, string table) =>
        Estimator.Bind(Model.Parse(Tank + statements), Table(table), new FitOptions());
}
