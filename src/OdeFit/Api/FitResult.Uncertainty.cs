using OdeFit.Uncertainty;

namespace OdeFit;

public sealed partial class FitResult
{
    /// <summary>Runs the fitted model, with confidence and prediction bands from the covariance of the estimates.</summary>
    /// <param name="times">Rising, from the experiment's start on. They may go past the data.</param>
    /// <param name="options">Which experiment and outputs, and what to change.</param>
    /// <param name="cancellationToken">Ends the run with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">A name is not in the fit, or a time comes before the start.</exception>
    public Prediction Predict(
        IReadOnlyList<double> times, PredictionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(times);
        return new Predictor(this, [.. times], options ?? new PredictionOptions(), cancellationToken).Run();
    }
}
