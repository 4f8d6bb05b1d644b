using OdeFit.Integration;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>Effort is counted in operations, which do not depend on the machine.</summary>
public sealed class StrategyCostTests
{
    [Theory]
    [InlineData(5, 1, 1)]
    [InlineData(150, 10, 100)]
    [InlineData(1000, 101, 1_000_000)]
    public void CollocationGetsRarerAsStatesOutnumberUnknowns(int cells, int least, int most)
    {
        string text =
            $"c[i]' = D*(c[i-1] - 2*c[i] + c[i+1]) for i in 1..{cells} cyclic\nc[i](0) = i for i in 1..{cells}\nobserve y = c[1]";
        Assert.InRange(RoundsPerCollocation(text, Table("t,y\n1,2\n2,3\n3,3.5")), least, most);
    }

    [Fact]
    public void CollocationStaysInEveryRoundWhereAllTheInitialValuesAreUnknown()
    {
        const string Text = "x[k]' = (x[k+1] - x[k-2])*x[k-1] - x[k] + F for k in 0..199 cyclic\nobserve y = x[0]";
        Assert.Equal(1, RoundsPerCollocation(Text, Table("t,y\n0,2\n1,3\n2,3.5")));
    }

    [Theory]
    [InlineData("r*(c[i-1] - c[i])", 1)]
    [InlineData("r*(c[i-1] - 2*c[i] + c[i+1])", 2)]
    [InlineData("r*c[i-1] - 2*r*c[i] + r*c[i+1]", 2)]
    public void TheFirstStartCarriesASignalAlongAnArrayWithinTheRecord(string rate, int order)
    {
        // Flow crosses n cells in n/r, and diffusion in n²/r. The record is 10 long, with a sample every 1.
        string text =
            $"c[i]' = {rate} for i in 1..400\nc[i](0) = 0 for i in 1..400\nc[0] = source\nc[401] = 0\nobserve y = c[200]";
        Problem problem = Estimator.Bind(Model.Parse(text), Dataset.FromColumns(Grid(1, 10, 10), ("y", Grid(0.1, 1, 10))), new());
        double[] point = new StartSampler(problem).First().Point;
        Assert.InRange(Math.Pow(400, order) / point[problem.IndexOfKey("r")], 0.3, 30);
        Assert.InRange(point[problem.IndexOfKey("source")], 0.1, 10);
    }

    [Fact]
    public void ALongChainIsFittedWithNoGuess()
    {
        // The last of n transit compartments fills as the gamma distribution's function.
        double[] times = Grid(1, 20, 20),
            values = Noisy(times, t => 3 * MathNet.Numerics.Distributions.Gamma.CDF(60, 6, t), 0.01, 1);
        FitResult fit = Fit(
            "c[i]' = r*(c[i-1] - c[i]) for i in 1..60\nc[i](0) = 0 for i in 1..60\nc[0] = source\nobserve y = c[60]",
            Dataset.FromColumns(times, ("y", values)));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(6, fit.Parameters["r"].Value, 0.01);
    }

    [Theory]
    [InlineData("dose AMT into x")]
    [InlineData("dose AMT into x after 1.5")]
    [InlineData("dose AMT into x over 2.5 after 0.2")]
    public void APartOfARecordSchedulesOnlyTheDosesThatReachIt(string dose)
    {
        string rows = string.Concat(Enumerable.Range(0, 100).Select(t => $"{t},1,{t}\n"));
        Problem problem = Estimator.Bind(Model.Parse($"x' = -x\nx(0) = 0\n{dose}"), Table($"t,AMT,x\n{rows}"), new());
        (Protocol protocol, var rhs) = (problem.Experiments[0].Protocol, new SensitivityRhs(problem.Compiled));
        rhs.Bind(protocol.Parameters, [1], null);
        (List<ScheduledJump> whole, List<ScheduledJump> part) = ([], []);
        Assert.True(JumpSchedule.Build(rhs, protocol, 0, [99], whole) && JumpSchedule.Build(rhs, protocol, 50, [51, 52], part));
        static IEnumerable<double> Within(List<ScheduledJump> jumps) =>
            jumps.Select(each => each.Time).Where(t => t is >= 50 and <= 52);
        Assert.Equal(Within(whole), Within(part));
        Assert.InRange(part.Count, 2, 10);
    }

    private static int RoundsPerCollocation(string text, Dataset data)
    {
        Problem problem = Estimator.Bind(Model.Parse(text), data, new());
        Mesh[] meshes = Mesh.For(problem, [.. problem.Unknowns.Select(_ => 1.0)])!;
        return StrategyCosts.RoundsPerCollocation(problem, meshes, isSparse: false);
    }
}
