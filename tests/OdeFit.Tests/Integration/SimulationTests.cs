using OdeFit.Integration;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Integration;

/// <summary>Every solution here has a closed form.</summary>
public sealed class SimulationTests
{
    [Fact]
    public void DenseOutputFollowsAnOscillator()
    {
        Trajectory run = Simulate("x'' = -4*x", "x=1, x'=0", Grid(0, 30, 3001));
        Assert.All(run.Times.Index(), each => Near(Math.Cos(2 * each.Item), run["x"][each.Index], 0, 1e-7));
    }

    [Theory]
    [InlineData(1e3, true)]
    [InlineData(1e9, true)]
    [InlineData(1, false)]
    public void AStiffSystemIsRecognisedAndSolved(double fast, bool isStiff)
    {
        Model model = Model.Parse($"x' = -{fast:E0}*(x - cos(t)) - sin(t)\nx(0) = 2");
        double[] times = Grid(0, 10, 11);
        var protocol = new Protocol(0, [.. model.System.Parameters.Select(_ => Binding.Known(1))]);
        var simulator = new Simulator(CompiledSystem.Of(model.System)) { StepBudget = 3000 };
        var recorder = new OutputRecorder(simulator.Rhs, protocol, times, model.System.Observables);
        Assert.True(simulator.Run(protocol, [], null, times, recorder));
        Assert.Equal(isStiff, simulator.UsedStiffMethod);
        Assert.All(times.Index(), each =>
            Near(Math.Cos(each.Item) + Math.Exp(-fast * each.Item), recorder.Values[0][each.Index], 0, 1e-6)
        );
    }

    [Fact]
    public void StiffnessThatShowsOnlyInASensitivityIsRecognised()
    {
        // At b = 0, x rests while ∂x/∂b follows y with the rate 10⁵: it is (e^−t − e^−100000t)/(1 − 10⁻⁵).
        Model model = Model.Parse("x' = 1e5*(b*y - x)\ny' = -y\nx(0) = 0\ny(0) = 1");
        var protocol = new Protocol(0, [Binding.To(0)]);
        var simulator = new Simulator(CompiledSystem.Of(model.System)) { StepBudget = 3000, Tolerance = new(1e-6) };
        Array.Fill(simulator.Sizes, 1);
        var sensitivity = new Sensitivity(new Columns([0], 1, 1), [1]);
        Assert.True(simulator.Run(protocol, [0], sensitivity, [2], new OutputRecorder(simulator.Rhs, protocol, [2], [])));
        Near(Math.Exp(-2) / (1 - 1e-5), simulator.Rhs.Row(simulator.State, 0)[0][0], 1e-4);
    }

    [Fact]
    public void AFastTransientIsResolvedFarFromTimeZero()
    {
        Trajectory run = Simulate("x' = -1e12*x\ny' = 1e12*x - y\nx(1900) = 1\ny(1900) = 0", "", [1900, 1901]);
        Near(Math.Exp(-1), run["y"][1], 1e-6);
    }

    [Fact]
    public void JumpsOfOneInstantReadTheValuesBeforeItAndAMeasurementSeesThoseAfter()
    {
        const string Text =
            "a' = 0\nb' = 0\nat 0.1*3: a = b\nat 0.3: b = a\nat 1, 2: a += 10, b -= a\nobserve trough = before(a)\nobserve rise "
                + "= change(a)";
        Trajectory run = Simulate(
            Text,
            "a=1, b=2",
            [0, 0.3, 1, 3],
            new SimulationOptions { Outputs = ["a", "b", "trough", "rise"] }
        );
        Assert.Equal([1, 2, 12, 22], run["a"]);
        Assert.Equal([2, 1, -1, -13], run["b"]);
        Assert.Equal([1, 1, 2, 22], run["trough"]);
        Assert.Equal([0, 1, 10, 10], run["rise"]);
    }

    [Fact]
    public void DosesHaveTheirFractionDelayAndDuration()
    {
        Dataset doses = Table("t,AMT,DUR\n0,100,0\n2,60,3\n3,30,1");
        Trajectory run = Simulate(
            "x' = -k*x\nx(0) = 0\ninput DUR\ndose AMT * F into x over DUR after lag",
            "k=0.5, F=0.8, lag=0.25",
            Grid(0, 8, 17),
            new SimulationOptions { Inputs = doses }
        );
        static double Infused(double rate, double since) => since > 0 ? rate / 0.5 * (1 - Math.Exp(-0.5 * since)) : 0;
        Assert.Equal(["x"], run.Names);
        Assert.All(run.Times.Index(), each =>
        {
            double t = each.Item - 0.25;
            double expected =
                (t >= 0 ? 100 * Math.Exp(-0.5 * t) : 0)
                + Infused(20, t - 2)
                - Infused(20, t - 5)
                + Infused(30, t - 3)
                - Infused(30, t - 4);
            Near(0.8 * expected, run["x"][each.Index], 1e-7);
        });
    }

    [Theory]
    [InlineData("input u", 1, 3, 11)]
    [InlineData("input u step", 1, 2, 9)]
    public void InputsAreJoinedOrHeld(string statement, double first, double second, double last)
    {
        Trajectory run = Simulate(
            $"x' = u\nx(0) = 0\n{statement}",
            "",
            [1, 2, 5],
            new SimulationOptions { Inputs = Table("t,u\n1,1\n2,3\n3,\n4,3\n4,1") }
        );
        double[] expected = [first, second, last - (statement == "input u" ? 1 : 0)];
        Assert.All(expected.Index(), each => Near(each.Item, run["x"][each.Index], 1e-9));
        Assert.Equal("input-starts-late", Assert.Single(run.Warnings).Code);
    }

    [Fact]
    public void ABallBouncesEachTimeItLands()
    {
        // From height 5 under g = 10 it lands at t = 1, 2 and 2.5, leaving at speeds 5, 2.5 and 1.25.
        Trajectory run = Simulate("h'' = -10\nwhen h < 0: h' = -0.5*h'", "h=5, h'=0", [0, 1.5, 2.25, 2.625]);
        Assert.All(new[] { 5, 1.25, 0.3125, 0.078125 }.Index(), each => Near(each.Item, run["h"][each.Index], 1e-8));
    }

    [Theory]
    [InlineData("x' = if(t > 50 and t < 50.001, 1000, 0)", 1)]
    [InlineData("x' = floor(t/10)", 450)]
    [InlineData("x' = if(x < 2, 1, 0.5)", 51)]
    [InlineData("x' = sign(sin(t*pi/25))*t", -1250)]
    public void NoSwitchIsSteppedOver(string equation, double expected) =>
        Near(expected, Simulate(equation, "x=0", [0, 100])["x"][1], 1e-8);

    [Fact]
    public void ATankDrainsToEmptyAndStaysThere()
    {
        Trajectory run = Simulate("h' = -sqrt(h)", "h=4", [0, 2, 10]);
        Assert.True(run.IsComplete);
        Near(1, run["h"][1], 1e-7);
        Near(0, run["h"][2], 0, 1e-8);
    }

    [Fact]
    public void DatesAreTimesOnTheDatasAxis()
    {
        var options = new SimulationOptions { Inputs = Table("date,u\n2020-03-20,1\n2020-03-30,1") };
        Trajectory run = Simulate("input u\nx' = u*(t > date(\"2020-03-23\"))\nx(date(\"2020-03-19\")) = 0", "", [10], options);
        Near(7, run["x"][0], 1e-9);
    }

    [Theory]
    [InlineData("x' = x^2", "x' = x^2 cannot be followed past t = 1, where x = ")]
    [InlineData("x' = log(x - 2)", "x' = log(x - 2) is not a finite number at t = 0, where x = 1")]
    [InlineData("x' = -2*floor(x) - 0.5", "switches back and forth")]
    public void AFailureNamesTheEquationTheTimeAndTheValues(string equation, string words)
    {
        Trajectory run = Simulate(equation, "x=1", [0, 5]);
        Assert.False(run.IsComplete);
        Assert.Equal(double.NaN, run["x"][1]);
        Assert.Contains(words, Assert.Single(run.Warnings).Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(NoiseShape.Normal, 3)]
    [InlineData(NoiseShape.Laplace, 6)]
    public void NoiseHasItsDeviationAndShape(NoiseShape shape, double kurtosis)
    {
        IReadOnlyList<double> noise = Simulate(
            "x' = 0",
            "x=0",
            Grid(0, 1, 100_000),
            new SimulationOptions { NoiseStandardDeviation = 2, NoiseShape = shape }
        )["x"];
        Near(4, noise.Average(x => x * x), 0.02);
        Near(kurtosis, noise.Average(x => x * x * x * x) / 16, 0.08);
    }
}
