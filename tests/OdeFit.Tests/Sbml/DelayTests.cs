using OdeFit.Formats;
using OdeFit.Tests.Petab;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Sbml;

/// <summary>Events with delays and priorities, and the delay function.</summary>
public sealed class DelayTests
{
    private const string Late = "(geq @time 1)";

    [Theory]
    [InlineData("true", 1)]
    [InlineData("false", 3.5)]
    public void ADelayedEventReadsWhenTriggeredOrWhenDue(string fromTriggerTime, double expected)
    {
        Model model = Read(Parameters("n=0"), Event(
            Late, "n=@time", attributes: $"useValuesFromTriggerTime='{fromTriggerTime}'", extra: After("(plus @time 1.5)")));
        Assert.Equal((0, expected), (model.At(3.4, "n"), model.At(3.5, "n")));
    }

    [Theory]
    [InlineData("true", 3)]
    [InlineData("false", 0)]
    public void SeveralFiringsMayWaitAtOnceUnlessTheyAreCancelled(string persistent, double expected) => Assert.Equal(
        expected,
        Read(Parameters("n=0"), Event(
            "(and (lt @time 19) (gt (sin @time) 0.5))", "n=(plus n 1)", $"persistent='{persistent}'",
            "useValuesFromTriggerTime='false'", After("20"))).At(50, "n"));

    [Fact]
    public void ADelayedConcentrationMeetsTheSizeOfItsOwnTime()
    {
        Model model = Read(
            Compartment("size='1'"), Species("A", "initialConcentration='3'"), Species("B", "initialConcentration='0'"),
            Rate("B", "1"), Event(Late, "A=A; c=8", extra: After("2")), Event("(geq @time 2)", "c=2"));
        Near(3 * 2, model.At(3, "amount(A)"), 1e-9);
        Near(((2.0 / 2) + 1) * 2 / 8, model.At(3, "B"), 1e-9);
    }

    [Fact]
    public void PrioritiesAreWorkedOutAfreshAfterEachEvent()
    {
        string Appends(int digit, string priority, string other = "") => Event(
            Late, $"n=(plus (times 10 n) {digit}){other}", attributes: "useValuesFromTriggerTime='false'", extra: Rank(priority));
        Assert.Equal(312, Read(Parameters("n=0, p=1"), Appends(1, "p"), Appends(2, "5"), Appends(3, "9", "; p=7")).At(2, "n"));
    }

    [Fact]
    public void ATieIsRefusedOnlyIfTheOrderMatters()
    {
        Model Tied(string second) =>
            Read(Parameters("a=0, b=0"), Event(Late, "a=1", extra: Rank("1")), Event(Late, second, extra: Rank("1")));
        Assert.Equal(2, Tied("b=2").At(2, "b"));
        Assert.Contains("same priority", Assert.Throws<OdeFitException>(() => Tied("a=2").At(2, "a")).Message);
    }

    [Theory]
    [InlineData("(minus d)", "negative")]
    [InlineData("1e-30", "without end")]
    public void AnImpossibleDelayEndsTheRun(string delay, string cause)
    {
        Model model = Read(Parameters("x=0, d=1"), Event(Late, "x=1"),
            Event("(gt x 0.5)", "x=-1", extra: After(delay)), Event("(lt x -0.5)", "x=1"));
        Trajectory run = model.Simulate([0, 2], cancellationToken: TestContext.Current.CancellationToken);
        Assert.Contains(cause, Assert.Single(run.Warnings).Message);
    }

    [Fact]
    public void ADelayedRateFollowsTheMethodOfSteps() => Near(
        1 - 2.5 + (1.5 * 1.5 / 2) - (0.125 / 6), Read(Parameters("x=1"), Rate("x", "(minus (@delay x 1))")).At(2.5, "x"), 1e-8);

    [Theory]
    [InlineData("(@delay x 2)", 1, 10)]
    [InlineData("(@delay (@rateOf x) 2)", 1, 0)]
    [InlineData("(@delay (@rateOf x) 2)", 3, 1)]
    [InlineData("(@delay (times x @time) 2)", 1, -10)]
    [InlineData("(@delay early 2)", 1, -3)]
    [InlineData("(@delay early 2)", 3, 0)]
    [InlineData("(@delay x (divide @time 4))", 4, 13)]
    [InlineData("(@delay (@delay x 1) 2)", 7, 14)]
    [InlineData("(@delay x (minus (@delay x 5) 10))", 7, 15)]
    [InlineData("(:back x)", 3, 12)]
    [InlineData("first", 3, -6)]
    public void ADelayLooksBackEvenPastTheStart(string formula, double time, double expected) => Near(
        expected,
        Read(
            Function("back", "a", "(@delay a 1)"), Parameters("x=10, y, early, first"), Rate("x", "1"), Rule("y", formula),
            Initial("early", "(times 3 @time)"), Initial("first", "(@delay early 2)")).At(time, "y"),
        1e-9, 1e-9);

    public static TheoryData<string> Kinds => [.. Moving.Keys];

    private static Dictionary<string, string[]> Moving => new()
    {
        ["an event's delay"] = [Event("(lt A level)", "A=(plus A B)", extra: After("(times lag B)"))],
        ["an event that reads late"] =
            [Event("(lt A level)", "A=(plus B @time)", attributes: "useValuesFromTriggerTime='false'", extra: After("lag"))],
        ["two events that are due together"] =
            [Event(Late, "A=2", extra: After("lag")), Event(Late, "B=2", extra: After("(divide level 2)"))],
        ["a delayed resizing"] =
            [Event("(lt A level)", "A=B; c=(plus c lag)", extra: After("lag")), Event(Late, "c=(times c k)")],
        ["a delayed rate"] = [Rate("z", "(minus (@delay (times A level) lag) z)")],
        ["a delayed trigger"] = [Event("(lt (@delay A lag) level)", "B=(@delay B lag)")],
        ["a delay that varies"] = [Rule("z", "(@delay A (times lag (@delay B level) 0.1))")],
    };

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheGradientIsThatOfDifferences(string kind) => Problem(Moving[kind]).AssertGradient(1e-4);

    [Fact]
    public void APreequilibrationWaitsForDelaysAndBecomesThePast() => (new SmallProblem
    {
        ModelParts =
        [
            .. new SmallProblem().ModelParts, Parameters("z=0, seen=0"), Rate("z", "(minus (@delay A 3) z)"),
            Event("(gt A 3.5)", "seen=1", extra: After("1e5")),
        ],
        Conditions = "conditionId|u|A / rest|2| / c1|2|9",
        Observables = "o|z|1 / s|seen|1",
        Measurements = "o|c1|2.9|1|||rest / s|c1|0|1|||rest",
    }).AssertSimulates(4, 1);

    [Fact]
    public void AFitFindsADelayAndItsExportKeepsIt()
    {
        SmallProblem small = Problem(Moving["an event's delay"]);
        double[] truth = [.. small.Simulate("lag=0.9, k=0.7").Simulations];
        (Model model, Dataset data) = (small with
        {
            Observables = "o|A + 2*B + z|0.01",
            Measurements = Rows(truth),
        }).Read();
        FitResult fit = Estimator.Fit(model, data, cancellationToken: TestContext.Current.CancellationToken);
        Near(0.7, fit.Parameters["k"].Value, 1e-3);
        Model exported = ModelFile.Parse("m.xml", ExportedModel.Of(fit, ExportFormat.Sbml).Files.Values.Single());
        Near(truth[^1], exported.At(4.73, "o"), 1e-3);
        Assert.Contains("delay", Assert.Throws<OdeFitException>(() => ExportedModel.Of(fit, ExportFormat.Ode)).Message);
    }

    private static SmallProblem Problem(string[] parts) => new()
    {
        ModelParts = [.. new SmallProblem().ModelParts, Parameters("z=0, lag=1, level=1"), .. parts],
        Parameters = $"{SmallProblem.ParameterHeader} / k|log|0.1|10|0.6|1 / lag|log|0.1|3|0.75|1 / level|log|0.5|2.5|1.5|1",
        Observables = "o|A + 2*B + z|1",
        Measurements = Rows(Enumerable.Repeat(1.0, 12)),
    };

    /// <summary>At times that no kink of the nominal run falls on.</summary>
    private static string Rows(IEnumerable<double> values) =>
        string.Join(" / ", values.Select((y, i) => FormattableString.Invariant($"o|c1|{0.33 + (0.4 * i)}|{y}")));

    private static string After(string delay) => $"<delay>{MathOf(delay)}</delay>";

    private static string Rank(string priority) => $"<priority>{MathOf(priority)}</priority>";
}
