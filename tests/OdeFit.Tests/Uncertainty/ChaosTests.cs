using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Uncertainty;

public class ChaosTests
{
    [Fact]
    public void ARecordFittedInSegmentsIsPredictedAndProfiledAlongItsNodes()
    {
        CancellationToken cancellation = TestContext.Current.CancellationToken;
        Trajectory noisy = LorenzRecord();
        IReadOnlyList<double> times = noisy.Times;
        FitResult fit = Fit(Lorenz, noisy.ToDataset());
        Assert.NotNull(fit.Solution.Optimum!.Iterate.Nodes);

        Prediction prediction = fit.Predict([.. times, 41], null, cancellation);
        Assert.All(times.Index(), each =>
            Near(fit.Experiments[0].States["x"][each.Index], prediction.Values["x"][each.Index], 0, 1e-4));
        Assert.InRange(
            times.Select((_, i) => noisy["x"][i] < prediction.PredictionUpper["x"][i] ? 1 : 0).Average(), 0.955, 0.99);
        Assert.Equal((double.NaN, double.NaN), (prediction.Upper["x"][400], prediction.PredictionUpper["x"][^1]));
        Assert.Contains(prediction.Warnings, warning => warning.Code == "sensitive-record");

        (Estimate b, Profile profile) =
            (fit.Parameters["b"], fit.Profile(new() { Parameters = ["b"] }, null, cancellation).Parameters["b"]);
        Near(b.Lower!.Value, profile.Lower, 0, 0.2 * b.StandardError!.Value);
        Near(b.Upper!.Value, profile.Upper, 0, 0.2 * b.StandardError!.Value);
    }
}
