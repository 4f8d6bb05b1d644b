using OdeFit.Formats;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

/// <summary>The forms in which modelling programs write what core SBML has no word for, or has a plainer one for.</summary>
public sealed class ExporterTests
{
    private const string Derivative =
        "<symbols xmlns='http://sbml.org/annotations/symbols' definition='http://en.wikipedia.org/wiki/Derivative'/>";

    private const string Normal = "<distribution xmlns='http://sbml.org/annotations/distribution' "
        + "definition='http://www.uncertml.org/distributions/normal'/>";

    private static readonly string[] Decay = [Parameters("x=3, y"), Rate("x", "(times -2 x)")];

    [Theory]
    [InlineData("rateOf", Derivative)]
    [InlineData("RATE_1", Derivative)]
    [InlineData("rateOf", "")]
    public void AFunctionMayStandForRateOf(string id, string annotation)
    {
        string[] parts = [Annotated(id, annotation, "#notanumber"), .. Decay];
        Fits.Near(-6 * Math.Exp(-2), Read([.. parts, Rule("y", $"(:{id} x)")]).At(1, "y"), 1e-7);
        Assert.Equal(-6, Read([.. parts, Initial("y", $"(:{id} x)")]).At(1, "y"));
    }

    [Fact]
    public void ARandomDrawIsNeverQuietlyItsStandIn()
    {
        string Drawing(string body) => Document([Annotated("draw", Normal, body), .. Decay, Rule("y", "(:draw 4)")]);
        Model model = ModelFile.Parse("m.xml", Drawing("a"));
        Assert.Equal((4, "assumed-value"), (model.At(0, "y"), Assert.Single(model.Warnings).Code));
        Assert.Contains("distributions/normal", Refusal(Drawing("#notanumber")), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("[apply (times 2 x)]", 6)]
    [InlineData("[apply [apply x]]", 3)]
    [InlineData("(plus [apply 2] [apply @time] [apply #true])", 3)]
    public void AValueMayBeWrappedInAnApply(string formula, double expected) =>
        Assert.Equal(expected, Read([.. Decay, Rule("y", formula)]).At(0, "y"));

    [Theory]
    [InlineData("comp", "")]
    [InlineData("comp", "<p:listOfPorts><p:port p:id='o' p:idRef='x'/></p:listOfPorts><p:listOfSubmodels/>")]
    [InlineData("distrib", "<listOfParameters><parameter id='z'><p:listOfUncertainties><p:uncertainty/>"
        + "</p:listOfUncertainties></parameter></listOfParameters>")]
    public void APackageThatChangesNothingIsPassedOver(string package, string part) =>
        Assert.Equal(3, ModelFile.Parse("m.xml", Requiring(package, "true", part)).At(0, "x"));

    [Theory]
    [InlineData("comp", "false", "<p:listOfSubmodels><p:submodel p:modelRef='m'/></p:listOfSubmodels>")]
    [InlineData("qual", "true", "<p:listOfTransitions><p:transition/></p:listOfTransitions>")]
    [InlineData("spatial", "true", "<listOfParameters><parameter id='z' p:isSpatial='true'/></listOfParameters>")]
    public void APackageThatIsUsedIsRefusedWhereItIs(string package, string isRequired, string part) =>
        Assert.Matches($"line 5: .* package '{package}'", Refusal(Requiring(package, isRequired, part)));

    private static string Annotated(string id, string annotation, string body) =>
        Function(id, "a", body).Replace("<math", $"<annotation>{annotation}</annotation><math", StringComparison.Ordinal);

    private static string Requiring(string package, string isRequired, string part) => Document([.. Decay, part]).Replace(
        "<sbml ", $"<sbml xmlns:p='http://www.sbml.org/sbml/level3/version1/{package}/version1' p:required='{isRequired}' ",
        StringComparison.Ordinal);
}
