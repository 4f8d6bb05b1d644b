using OdeFit.Formats;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

public sealed class SimulationTests
{
    private static readonly string Decay = Reaction("R", "species='S'", "", "(times c k S)");

    [Theory]
    [InlineData("initialAmount='6'", 3, 6)]
    [InlineData("initialConcentration='6'", 6, 12)]
    [InlineData("initialAmount='6' hasOnlySubstanceUnits='true'", 6, 6)]
    [InlineData("initialConcentration='6' hasOnlySubstanceUnits='true'", 12, 12)]
    public void AnIdIsAConcentrationUnlessItHasOnlySubstanceUnits(string attributes, double value, double amount)
    {
        Model model = Read(Compartment("size='2'"), Species("S", attributes), Reaction("R", "", "species='S'", "1"));
        Assert.Equal(value, model.At(0, "S"));
        Near(amount + 3, model.At(3, "amount(S)"), 1e-9);
        Near((amount + 3) / 2, model.At(3, "concentration(S)"), 1e-9);
        Assert.Equal(5, model.At(0, "S", "S=5"));
    }

    [Fact]
    public void SettingASizeKeepsWhatTheFileGave()
    {
        Model model = Read(Compartment("size='2'"), Species("A", "initialAmount='6'"), Species("B", "initialConcentration='6'"));
        Assert.Equal((6, 6), (model.At(0, "amount(A)", "c=8"), model.At(0, "B", "c=8")));
    }

    [Fact]
    public void AGrowingCompartmentDilutesEvenBoundarySpecies()
    {
        Model model = Read(
            Compartment(""), Species("S", "initialConcentration='3'"),
            Species("B", "initialConcentration='3' boundaryCondition='true'"),
            Parameters("k=0.5"), Rule("c", "(plus 2 @time)"), Reaction("R", "species='S'", "species='B'", "(times c k S)"));
        Near(6 * Math.Exp(-1) / 4, model.At(2, "S"), 1e-8);
        Near(6.0 / 4, model.At(2, "B"), 1e-14);
    }

    [Fact]
    public void LocalParametersHideGlobalOnes()
    {
        const string Local = "<listOfLocalParameters><localParameter id='k' value='2'/></listOfLocalParameters>";
        Model model = Read(Compartment("size='1'"), Species("S", "initialAmount='1'"), Parameters("k=9"),
            Reaction("R", "species='S'", "", "(times k S)", Local));
        Near(Math.Exp(-2), model.At(1, "S"), 1e-8);
        Near(3 * Math.Exp(-3), model.At(1, "R", "R.k=3"), 1e-8);
    }

    [Fact]
    public void StoichiometriesAndConversionFactorsMultiply()
    {
        Model model = Read(
            Compartment("size='1'"), Species("S", "initialAmount='0' conversionFactor='f'"), Parameters("f=10"),
            Reaction("R", "species='S' stoichiometry='2'", "species='S' id='n'", "1"), Rule("n", "@time"));
        Near(10 * (4.5 - 6), model.At(3, "S"), 1e-8);
    }

    [Fact]
    public void LevelTwoHasStoichiometryFormulas()
    {
        string reaction = Reaction("R", "", "species='S'", "1")
            .Replace("'S'/>", $"'S'><stoichiometryMath>{MathOf("@time")}</stoichiometryMath></speciesReference>",
                StringComparison.Ordinal);
        string text = Document(Compartment("spatialDimensions='0'"), Species("S", "initialAmount='1'"), reaction)
            .Replace("level3/version2/core' level='3'", "level2/version4' level='2'", StringComparison.Ordinal);
        Near(3, ModelFile.Parse("m.xml", text).At(2, "S"), 1e-8);
    }

    [Fact]
    public void InitialAssignmentsReadRulesAtTimeZeroInAnyOrder()
    {
        Model model = Read(Parameters("a=7, b=7, r, x=3"), Initial("a", "(times 2 b)"), Initial("b", "r"),
            Rule("r", "(plus x @time)"), Rate("x", "1"));
        Assert.Equal(6, model.At(5, "a"));
    }

    [Fact]
    public void AShortPulseFromRestIsNotSteppedOver()
    {
        Model model = Read(Parameters("x=1"), Rate("x", "(times 1e4 @time (exp (times -100 @time)))"));
        Near(2, model.At(50, "x"), 1e-7);
    }

    [Fact]
    public void AMissingSizeIsAssumedAloudAndAMissingValueIsAskedFor()
    {
        Model model = Read(Compartment(""), Species("S", "initialAmount='1'"), Parameters("k"), Decay);
        Assert.Contains("no size", Assert.Single(model.Warnings).Message, StringComparison.Ordinal);
        Assert.Contains("no value: k. Give them with Values", Assert.Throws<OdeFitException>(() => model.At(1, "S")).Message,
            StringComparison.Ordinal);
    }

    [Fact]
    public void AModelFitsAPlainTable()
    {
        using var scratch = new Scratch();
        string model = scratch.Write(
            "decay.sbml", Document(Compartment("size='2'"), Species("S", "initialAmount='2'"), Parameters("k=1"), Decay));
        string data = scratch.Write(
            "d.csv", "t,S\n" + string.Concat(Enumerable.Range(1, 8).Select(t => FormattableString.Invariant(
            $"{t},{(5 * Math.Exp(-0.3 * t)) + 0.01}\n{t},{(5 * Math.Exp(-0.3 * t)) - 0.01}\n"))));
        var result = Odefit.Run("fit", model, data, "--estimate", "k,S", "--json").Json;
        Near(0.3, result.GetProperty("parameters").GetProperty("k").GetProperty("value").GetDouble(), 1e-4);
        Near(5, result.GetProperty("experiments")[0].GetProperty("initial").GetProperty("S").GetProperty("value")
            .GetDouble(), 1e-4);
    }
}
