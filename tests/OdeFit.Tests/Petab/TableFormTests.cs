using static OdeFit.Tests.Petab.SmallProblem;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Petab;

/// <summary>What libpetab accepts in the tables' cells and columns.</summary>
public sealed class TableFormTests
{
    private static readonly SmallProblem Plain = new() { Measurements = "a|c1|0|1" };

    /// <summary>b0 = 4·a0 by an initial assignment, and half = k/2 by a rule.</summary>
    private static readonly SmallProblem Assigned = Plain with
    {
        ModelParts =
            [.. Plain.ModelParts, SbmlParameters("b0=0, half"), Initial("b0", "(times 4 a0)"), Rule("half", "(divide k 2)")],
    };

    [Theory]
    [InlineData("true ¦¦ false && false", 0)]
    [InlineData("false && false ¦¦ true", 1)]
    [InlineData("A > 0 ¦¦ (A > 5 && A > 5)", 1)]
    [InlineData("(A > 0) ¦ (A > 5) & (A > 5)", 1)]
    public void AndAndOrBindEquallyFromTheLeft(string condition, double expected) =>
        (Plain with { Observables = $"a|piecewise(1, {condition}, 0)|1" }).AssertSimulates(expected);

    [Theory]
    [InlineData("NA")]
    [InlineData("\"NA\"")]
    [InlineData("#N/A")]
    [InlineData("<NA>")]
    [InlineData("None")]
    public void WhatTableLibrariesWriteForAGapIsEmpty(string gap)
    {
        SmallProblem problem = Plain with
        {
            Parameters = $"{ParameterHeader}|objectivePriorType / k|lin|0|1|0.5|1|{gap} / u|lin|{gap}|{gap}|0|0|{gap}",
            Conditions = $"conditionId|A / c1|{gap}",
            Observables = $"a|A|1|{gap}|{gap}",
            Measurements = $"a|c1|0|1|{gap}|{gap}|{gap} / a|c1|0|{gap}",
        };
        problem.AssertSimulates(3, 3);
        Fits.Near(4, problem.Simulate().Chi2, 1e-12);
    }

    [Fact]
    public void SuchAWordIsStillAnIdWhereTheProblemHasIt() => (Plain with
    {
        Parameters = $"{Plain.Parameters} / NA|lin|||7|0",
        Conditions = "conditionId|A / None|NA",
        Measurements = "a|None|0|1",
    }).AssertSimulates(7);

    [Fact]
    public void AQuotedCellMayHoldLineBreaksAndIsWrittenBackSo()
    {
        SmallProblem problem = Plain with
        {
            Conditions = "conditionId|conditionName|A / c1|\"\"\"high\"\", /  / and|late\"|5 / c2|5\" dish|6",
            Observables = "a|\"2 * / A\"|1",
            Measurements = "a|c1|0|1 / a|c2|0|1",
        };
        problem.AssertSimulates(10, 12);
        string table = (Plain with
        {
            Observables = "a|observableParameter1_a*observableParameter2_a|1",
            Measurements = "a|c1|0|1|\"2; / 3\"",
        }).Simulate().ToTable();
        Assert.Contains("\t6\t\"2;\n3\"\t", table, StringComparison.Ordinal);
    }

    [Fact]
    public void AConditionMaySetWhatOnlyObservablesUse()
    {
        SmallProblem problem = Plain with
        {
            Parameters = $"{Plain.Parameters} / g2|lin|0|9|5|1",
            Conditions = "conditionId|gain|sd|shift / c1|2|0.5|1 / c2|g2|3|7 / c3||1|",
            Observables = "a|gain*A + observableParameter1_a|sd / b|B|sd",
            Measurements = "a|c1|0|6|shift / a|c2|0|12|0 / b|c3|0|5",
        };
        problem.AssertSimulates(7, 15, 5);
        Fits.Near(4 + 1, problem.Simulate().Chi2, 1e-12);
        Fits.Near(12, problem.Simulate("g2=4").Simulations[1], 1e-12);
    }

    [Fact]
    public void AConditionMayNameAConstantThatTheModelWorksOut() => (Assigned with
    {
        Conditions = "conditionId|A|a0|u / c1|b0|| / c2|b0|5| / c3|half|| / c4|8|| / c5||| / rest|1||half",
        Measurements = "a|c1|0|1 / a|c2|0|1 / a|c3|0|1 / a|c4|0|1 / a|c5|0|1 / a|c5|0|1|||rest / a|c2|0|1|||rest",
    }).AssertSimulates(6, 20, 0.25, 8, 3, 0.5, 20);

    [Fact]
    public void SoMayAPlaceholder() => (Assigned with
    {
        Conditions = "conditionId|a0 / c1|1 / c2|2 / c3|1",
        Observables = "a|observableParameter1_a|1",
        Measurements = "a|c1|0|1|b0 / a|c1|0|1|k / a|c2|0|1|b0 / a|c2|0|1|half / a|c3|0|1|9",
    }).AssertSimulates(4, 0.5, 8, 0.25, 9);

    [Fact]
    public void AParameterIsEstimatedThroughSuchAConstant()
    {
        (Model model, Dataset data) = (Assigned with
        {
            Parameters = $"{ParameterHeader} / a0|lin|0|9|1|1",
            Conditions = "conditionId|A / c1|b0",
            Measurements = "a|c1|0|9 / a|c1|0|11",
        }).Read();
        FitResult fit = Estimator.Fit(model, data, cancellationToken: TestContext.Current.CancellationToken);
        Fits.Near(2.5, fit.Parameters["a0"].Value, 1e-6);
    }
}
