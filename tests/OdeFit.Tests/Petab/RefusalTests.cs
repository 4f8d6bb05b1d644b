using static OdeFit.Tests.Petab.SmallProblem;

namespace OdeFit.Tests.Petab;

public sealed class RefusalTests
{
    private static readonly SmallProblem Sound = new();

    private static readonly Dictionary<string, SmallProblem> Problems = new()
    {
        ["version 3.0.0 is not supported"] = Sound with { Index = "format_version: 3.0.0" },
        ["not a PEtab problem"] = Sound with { Index = "name: build" },
        ["cannot be read as YAML"] = Sound with { Index = "format_version: [1" },
        ["deep nesting"] = Sound with { Index = new string('[', 500) + new string(']', 500) },
        ["extension 'sciml'"] = Sound with { Index = Sound.Index + "extensions:\n  sciml:\n    version: 1" },
        ["several models"] = Sound with { Index = Sound.Index + "- sbml_files: [m.xml]" },
        ["There is no file"] = Sound with { Index = Sound.Index + "  - absent.tsv" },
        ["no column 'parameterId'"] = Sound with { Parameters = "parameterId,estimate / k,1" },
        ["not as their logarithms"] = Sound with { Parameters = $"{ParameterHeader} / k|log10|-3|3|0|1" },
        ["needs a lowerBound"] = Sound with { Parameters = $"{ParameterHeader} / k|lin|||1|1" },
        ["'k' is given twice"] = Sound with { Parameters = Sound.Parameters + " / k|lin|0|1|1|1" },
        ["'R' follows a formula"] = Sound with { Conditions = "conditionId|R / c1|1" },
        ["column 'dose' is not an id"] = Sound with { Conditions = "conditionId|dose / c1|1" },
        ["'nowhere' is neither"] = Sound with { Conditions = "conditionId|u / c1|nowhere" },
        ["line 3: 'g' is empty"] = Sound with
        {
            Conditions = "conditionId|g / c1|1 / c2|",
            Observables = "a|g*A|1",
            Measurements = "a|c1|1|1 / a|c2|1|1",
        },
        ["'z' changes with time"] = Sound with
        {
            ModelParts = [.. Sound.ModelParts, SbmlParameters("z"), Sbml.SbmlText.Rule("z", "@time")],
            Conditions = "conditionId|u / c1|z",
        },
        ["line 2: a cell begins with a quotation mark"] =
            Sound with { Conditions = "conditionId|conditionName|u / c1|\"low|1 / c2|\"high\"|2" },
        ["line 4: a cell begins"] = Sound with { Conditions = "conditionId|conditionName / c1|\"a / b\" / c2|\"c" },
        ["in a circle"] = Sound with { Conditions = "conditionId|u|a0 / c1|a0|u" },
        ["'Ax' is not in the model"] = Sound with { Observables = "a|Ax|1" },
        ["where ')' should stand"] = Sound with { Observables = "a|(A|1" },
        ["depends on itself"] = Sound with { Observables = "a|a + 1|1" },
        ["is not above 0"] = Sound with { Observables = "a|A|0" },
        ["line 2: the noise of"] = Sound with { Observables = "a|A|noiseParameter1_a", Measurements = "a|c1|1|1||0" },
        ["has no logarithm"] = Sound with { Observables = "a|A|1|log", Measurements = "a|c1|1|0" },
        ["line 2: noiseParameters has 1 entries"] = Sound with { Measurements = "a|c1|1|1||0.1" },
        ["'c2' is not in the condition table"] = Sound with { Measurements = "a|c2|1|1" },
        ["time is '-1'"] = Sound with { Measurements = "a|c1|-1|1" },
        ["These have no value: z"] =
            Sound with { ModelParts = [.. Sound.ModelParts, SbmlParameters("z")], Observables = "a|z*A|1" },
    };

    public static TheoryData<string> Causes => [.. Problems.Keys];

    [Theory]
    [MemberData(nameof(Causes))]
    public void TheMessageNamesTheCause(string cause) =>
        Assert.Contains(cause, Assert.Throws<OdeFitException>(() => Problems[cause].Bind()).Message, StringComparison.Ordinal);

    [Fact]
    public void WhatIsNotEstimatedTakesNoGuessAndWhatConditionsSetCannotBeFixed()
    {
        SmallProblem problem = Sound with { Conditions = "conditionId|u / c1|1" };
        string Refusal(FitOptions options) => Assert.Throws<OdeFitException>(() => problem.Bind(options)).Message;
        Assert.Contains("not estimated", Refusal(new FitOptions { Guess = Fits.Values("a0=1") }), StringComparison.Ordinal);
        Assert.Contains("each condition sets", Refusal(new FitOptions { Fixed = Fits.Values("u=1") }), StringComparison.Ordinal);
    }
}
