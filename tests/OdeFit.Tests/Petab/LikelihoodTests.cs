using OdeFit.Formats;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Petab.SmallProblem;

namespace OdeFit.Tests.Petab;

public sealed class LikelihoodTests
{
    private static readonly double A2 = 3 * Math.Exp(-1);

    [Theory]
    [InlineData("lin", "normal")]
    [InlineData("log", "normal")]
    [InlineData("log10", "normal")]
    [InlineData("lin", "laplace")]
    [InlineData("log", "laplace")]
    [InlineData("log10", "laplace")]
    public void TheLikelihoodIsTheDensityOfTheMeasurementItself(string transformation, string distribution)
    {
        PetabSimulation simulation =
            new SmallProblem { Observables = $"a|A|0.3|{transformation}|{distribution}", Measurements = "a|c1|2|1.7" }.Simulate();
        (double residual, double jacobian) = transformation switch
        {
            "lin" => (1.7 - A2, 1),
            "log" => (Math.Log(1.7 / A2), 1.7),
            _ => (Math.Log10(1.7 / A2), 1.7 * Math.Log(10)),
        };
        double z = residual / 0.3, density = distribution == "normal"
            ? Math.Exp(-z * z / 2) / Math.Sqrt(2 * Math.PI)
            : Math.Exp(-Math.Abs(z)) / 2;
        Near(Math.Log(density / 0.3 / jacobian), simulation.LogLikelihood, 1e-8);
        Near(z * z, simulation.Chi2, 1e-8);
    }

    [Theory]
    [InlineData("-2^2 + 2**-1 + 2^3^2", 508.5)]
    [InlineData("8/2/2 - 1 - .5e0", 0.5)]
    [InlineData("log(exp(time)) + log(8, 2) + log10(100) + log2(4) + sqrt(9)", 12)]
    [InlineData("piecewise(1, time < 1 && k > 0, 2, !(k == 0.5), 3)", 3)]
    [InlineData("Max(k, a0) + pow(c, 3) + atan(1)*4/pi + other", 14.5)]
    public void FormulasAreReadAsWritten(string formula, double expected) =>
        new SmallProblem { Observables = $"a|{formula}|1 / other|2*c|1" }.AssertSimulates(expected);

    [Fact]
    public void PlaceholdersMayDifferFromRowToRow()
    {
        PetabSimulation simulation = new SmallProblem
        {
            Parameters = $"{ParameterHeader} / k|lin|0|9|0.5|1 / s1|lin|0|9|2|1 / s2|lin|||3|0",
            Conditions = "conditionId / c1 / c2",
            Observables = "a|observableParameter1_a*A + observableParameter2_a|noiseParameter1_a*a",
            Measurements = "a|c1|2|1|s1;1|0.5 / a|c2|2|1|s2;-1|s1 / a|c1|0|1|s1;7|0.25 / a|c1|2|1|a0;1|0.5 / a|c1|2|1|10;1|0.5",
        }.Simulate();
        double[] values = [(2 * A2) + 1, (3 * A2) - 1, 13, (1.5 * A2) + 1, (10 * A2) + 1], shares = [0.5, 2, 0.25, 0.5, 0.5];
        Assert.Equal(values, simulation.Simulations, (a, b) => Math.Abs(a - b) < 1e-8);
        Near(values.Zip(shares, (value, share) => Math.Pow((1 - value) / (share * value), 2)).Sum(), simulation.Chi2, 1e-8);
    }

    [Fact]
    public void ConditionsOverrideValuesUnlessTheCellIsNaN() => new SmallProblem
    {
        Parameters = $"{ParameterHeader} / k|log|0.01|100|0.5|1 / start|log10|1|10|4|1",
        Conditions = "conditionId|A|a0|B|c / c1|start|NaN|1| / c2|NaN|10||5 / c3|a0|8|NaN|",
        Observables = "a|A|1 / b|B|1",
        Measurements = "a|c1|0|1 / a|c2|0|1 / a|c3|0|1 / b|c1|0|1 / b|c2|0|1 / b|c3|0|1",
    }.AssertSimulates(4, 20, 8, 1, 2, 5);

    [Fact]
    public void PreequilibrationResetsOnlyTheStatesGivenValues() => new SmallProblem
    {
        Conditions = "conditionId|u|A|B / rest|2|| / keep|1|NaN|3 / reset|1|10|",
        Observables = "a|A|1 / b|B|1",
        Measurements = "a|keep|2|1|||rest / b|keep|1|1|||rest / a|reset|2|1|||rest / b|reset|0|1|||rest / a|keep|2|1 / "
            + "a|keep|inf|1|||rest",
    }.AssertSimulates(2 + (2 / Math.E), 3 / Math.E, 2 + (8 / Math.E), 0, 2 + (1 / Math.E), 2);

    [Fact]
    public void ASpeciesThatNothingChangesKeepsItsValueFromPreequilibration() => new SmallProblem
    {
        ModelParts = [.. new SmallProblem().ModelParts, Sbml.SbmlText.Species("E", ""), Sbml.SbmlText.Initial("E", "u"),
            Sbml.SbmlText.Species("F", "initialAmount='0'")],
        Conditions = "conditionId|u|F / rest|2|6 / c1|1|",
        Observables = "a|E + 10*F|1",
        Measurements = "a|c1|1|1|||rest",
    }.AssertSimulates(62);

    [Fact]
    public void ARowWithoutAValueIsSimulatedButNotCounted()
    {
        var problem = new SmallProblem { Measurements = "a|c1|0|NaN / a|c1|2|1" };
        problem.AssertSimulates(3, A2);
        Near(new SmallProblem().Simulate().LogLikelihood, problem.Simulate().LogLikelihood, 1e-9);
        Assert.Equal(1, problem.Bind().MeasurementCount);
    }

    [Fact]
    public void ValuesGivenByNameReplaceNominalOnesAndConstants() =>
        Near(8 * Math.Exp(-2), new SmallProblem().Simulate("k=1, a0=4").Simulations[0], 1e-8);

    [Fact]
    public void AConditionWithNoSteadyStateIsNamed()
    {
        PetabSimulation simulation = new SmallProblem { Measurements = "a|c1|inf|1" }.Simulate("k=0, u=1");
        Assert.True(double.IsNaN(simulation.LogLikelihood));
        Assert.Contains("'c1' ended early", Assert.Single(simulation.Warnings).Message, StringComparison.Ordinal);
    }
}
