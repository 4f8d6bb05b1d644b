using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

public class SegmentTests
{
    // A step h bends the gaps by h², and by h³ once corrected. Their penalty is the square of that.
    [Fact]
    public void CorrectingAStepTakesItsShortfallFromTheFourthOrderToTheSixth()
    {
        FitResult fit = Fit(Lorenz, LorenzRecord().ToDataset());

        (double Plain, double Corrected) whole = Shortfalls(fit, 0.004), half = Shortfalls(fit, 0.002);

        Assert.Equal(4, Math.Log2(whole.Plain / half.Plain), 0.25);
        Assert.InRange(Math.Log2(whole.Corrected / half.Corrected), 5.75, double.MaxValue);
        Assert.InRange(whole.Corrected, 0, whole.Plain);
    }

    /// <summary>
    /// How much less than the linear model promised a step gains, after r is moved off its optimum by a fraction.
    /// </summary>
    private static (double Plain, double Corrected) Shortfalls(FitResult fit, double fraction)
    {
        const double Damping = 1e-3;
        Optimum optimum = fit.Solution.Optimum!;
        Optimum moved = optimum with { Iterate = optimum.Iterate with { Point = [.. optimum.Point] }, PenaltyWeight = 1e4 };
        moved.Point[fit.Parameters["r"].Unknown] *= 1 + fraction;
        var workspace = new Workspace(fit.Problem, 1, TestContext.Current.CancellationToken);
        ShootingObjective objective = moved.Objective(workspace, Criterion.Likelihood);
        Assert.True(objective.Start() && objective.Linearize());

        var step = new DampedStep(objective);
        double predicted = step.Propose(Damping), tried = objective.Try(step.Values), expected = objective.Cost - predicted;
        Assert.Equal(tried, step.CorrectToSecondOrder(tried, Damping, worth: double.PositiveInfinity));
        double corrected = step.CorrectToSecondOrder(tried, Damping, worth: 0);
        Assert.Equal(predicted, step.Propose(Damping));
        return (tried - expected, corrected - expected);
    }
}
