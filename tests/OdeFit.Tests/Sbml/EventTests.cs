using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

public sealed class EventTests
{
    private const string Late = "(geq @time 1)";

    [Fact]
    public void AnEventFiresEachTimeItsTriggerTurnsTrue()
    {
        Model model = Read(Parameters("x=1, n=0"), Rate("x", "(minus x)"), Event("(lt x 0.5)", "x=1; n=(plus n 1)"));
        Assert.Equal(4, model.At(3, "n"));
        Near(Math.Exp((4 * Math.Log(2)) - 3), model.At(3, "x"), 1e-7);
    }

    [Theory]
    [InlineData("(geq @time 1)", "", 1, 1)]
    [InlineData("(gt @time 1)", "", 1, 0)]
    [InlineData("(eq @time 0.737)", "", 5, 1)]
    [InlineData("#true", "initialValue='true'", 1, 0)]
    [InlineData("#true", "initialValue='false'", 0, 1)]
    public void TriggersAreExactAboutTheirInstant(string trigger, string attributes, double time, double expected) =>
        Assert.Equal(expected, Read(Parameters("n=0"), Event(trigger, "n=(plus n 1)", attributes)).At(time, "n"));

    [Fact]
    public void OneEventsAssignmentsAllReadTheValuesBeforeIt()
    {
        Model model = Read(Parameters("a=1, b=2, seen=0"), Event(Late, "a=b; b=a"), Event("(gt a b)", "seen=b"));
        Assert.Equal((2, 1, 1), (model.At(2, "a"), model.At(2, "b"), model.At(2, "seen")));
    }

    [Theory]
    [InlineData("true", 1)]
    [InlineData("false", 2)]
    public void SimultaneousEventsReadWhenTriggeredOrInTheirTurn(string fromTriggerTime, double expected)
    {
        string count = Event(Late, "n=(plus n 1)", attributes: $"useValuesFromTriggerTime='{fromTriggerTime}'");
        Assert.Equal(expected, Read(Parameters("n=0"), count, count).At(2, "n"));
    }

    [Theory]
    [InlineData("true", 1)]
    [InlineData("false", 0)]
    public void OnlyAPersistentEventSurvivesLosingItsTrigger(string persistent, double expected)
    {
        Model model = Read(Parameters("on=1, n=0"), Event(Late, "on=0"),
            Event($"(and {Late} (gt on 0))", "n=1", $"persistent='{persistent}'"));
        Assert.Equal(expected, model.At(2, "n"));
    }

    [Fact]
    public void ResizingACompartmentKeepsItsAmounts()
    {
        Model model = Read(
            Compartment("size='1'"), Species("A", "initialConcentration='3'"), Species("B", "initialConcentration='3'"),
            Rate("B", "1"), Event(Late, "c=4"), Event("(geq @time 3)", "A=2"));
        Assert.Equal((0.75, 8), (model.At(2, "A"), model.At(4, "amount(A)")));
        Near((4.0 / 4) + 1, model.At(2, "B"), 1e-9);
    }

    [Fact]
    public void EventsThatTriggerEachOtherForEverEndTheRun()
    {
        Model model = Read(Parameters("x=0"), Event(Late, "x=1"), Event("(gt x 0.5)", "x=-1"), Event("(lt x -0.5)", "x=1"));
        Assert.False(model.Simulate([0, 2], cancellationToken: TestContext.Current.CancellationToken).IsComplete);
    }
}
