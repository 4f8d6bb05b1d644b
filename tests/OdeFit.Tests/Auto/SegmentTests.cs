using OdeFit.Problems;
using OdeFit.Solvers;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

public class SegmentTests
{
    private const string Lorenz = "x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z";

    [Fact]
    public void ACorrectedStepGainsWhatTheLinearModelPromised()
    {
        const double Damping = 1e-3;
        var noise = new SimulationOptions { NoiseStandardDeviation = 0.5 };
        FitResult fit = Fit(Lorenz, Simulate(Lorenz, "s=10, r=28, b=2.667, x=1, y=2, z=20", Grid(0, 40, 801), noise).ToDataset());
        Optimum optimum = fit.Solution.Optimum!;
        Optimum moved = optimum with { Iterate = optimum.Iterate with { Point = [.. optimum.Point] }, Stiffness = 1e4 };
        moved.Point[fit.Parameters["r"].Unknown] *= 1.002;
        var workspace = new Workspace(fit.Problem, 1, TestContext.Current.CancellationToken);
        IntegratedObjective objective = moved.Objective(workspace, Weighing.Likelihood);
        Assert.True(objective.Start() && objective.Linearize());

        double promised = objective.Propose(Damping), tried = objective.Try(), expected = objective.Cost - promised;
        Assert.Equal(tried, objective.Correct(tried, Damping, worth: double.PositiveInfinity));
        Assert.InRange(Math.Abs(objective.Correct(tried, Damping, worth: 0) - expected), 0, 0.02 * (tried - expected));
        Assert.Equal(promised, objective.Propose(Damping));
    }
}
