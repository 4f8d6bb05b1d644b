using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

public sealed class RefusalTests
{
    private static readonly string Values = Parameters("x=1, y=1");

    private static readonly Dictionary<string, string> Documents = new()
    {
        ["line 4: algebraic rules"] =
            Document(Values, $"<listOfRules><algebraicRule>{MathOf("x")}</algebraicRule></listOfRules>"),
        ["changes during the run"] = Document(Values, Rate("x", "(@delay x (divide @time 2))")),
        ["this delay is negative"] = Document(Values, Rule("y", "(@delay x -1)")),
        ["fast reactions"] = Document("<listOfReactions><reaction id='R' fast='true'/></listOfReactions>"),
        ["package 'comp'"] = "<sbml level='3' xmlns:p='http://www.sbml.org/sbml/level3/version1/comp/version1' "
            + "p:required='true'><model><p:listOfSubmodels><p:submodel/></p:listOfSubmodels></model></sbml>",
        ["Level 1"] = "<sbml level='1'/>",
        ["not SBML"] = "<html/>",
        ["not well-formed"] = Document(Values)[..^3],
        ["DTD"] = "<!DOCTYPE sbml [<!ENTITY a 'b'>]>" + Document(Values),
        ["nested more than"] = Document(
            Values, Rule("y", string.Concat(Enumerable.Repeat("(minus ", 1500)) + "x" + new string(')', 1500))),
        ["'xx' is not defined"] = Document(Values, Rule("y", "xx")),
        ["depends on itself"] = Document(Values, Rule("y", "x"), Rule("x", "y")),
        ["calls itself"] = Document(Function("f", "a", "(:f a)"), Values, Rule("y", "(:f x)")),
        ["takes 1 arguments"] = Document(Function("f", "a", "a"), Values, Rule("y", "(:f x x)")),
        ["no <divide> of 3"] = Document(Values, Rule("y", "(divide x x x)")),
        ["used twice"] = Document(Values, Values),
        ["two rules"] = Document(Values, Rate("y", "1"), Rate("y", "2")),
        ["'1,5' is not a number"] = Document(Parameters("x=1,5")),
        ["Did you mean 'listOfRules'"] = Document("<listOfRule/>"),
    };

    public static TheoryData<string> Causes => [.. Documents.Keys];

    [Theory]
    [MemberData(nameof(Causes))]
    public void TheMessageNamesTheCause(string cause) =>
        Assert.Contains(cause, Refusal(Documents[cause]), StringComparison.Ordinal);

    [Fact]
    public void FunctionsThatDoubleAtEachLevelMeetTheLimit()
    {
        IEnumerable<string> functions = Enumerable.Range(1, 40)
            .Select(i => Function($"f{i}", "a", $"(plus (:f{i - 1} a) (:f{i - 1} a))"));
        string text = Document([Function("f0", "a", "a"), .. functions, Values, Rule("y", "(:f40 x)")]);
        Assert.Contains("operations, which is the limit", Refusal(text), StringComparison.Ordinal);
    }

    [Fact]
    public void WhatHasNoFormulaHasNoEffect()
    {
        Model model = Read(Values, "<listOfRules><algebraicRule/><rateRule variable='x'/></listOfRules>",
            Event("(gt @time 1)", "y=2", extra: "<delay/>"));
        Assert.Equal((1, 2), (model.At(2, "x"), model.At(2, "y")));
    }
}
