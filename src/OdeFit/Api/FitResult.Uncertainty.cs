using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Uncertainty;
using OdeFit.Uncertainty.Bootstrap;
using OdeFit.Uncertainty.Derived;
using OdeFit.Uncertainty.Profiles;
using OdeFit.Uncertainty.Sampling;

namespace OdeFit;

public sealed partial class FitResult
{
    internal FittedProblem Fitted =>
        new(Problem, Origin.Options, Solution, Predictions, Covariance, Warnings) { Derived = Quantities };

    /// <summary>Every reported quantity, shared or not. Those of a population are only the typical subject's.</summary>
    internal IReadOnlyList<FittedQuantity> Quantities =>
        field ??= FittedQuantity.Of(Problem, Derived, [.. Experiments.Select(experiment => experiment.Derived)]);

    /// <summary>Runs the fitted model, with confidence and prediction bands from the covariance of the estimates.</summary>
    /// <param name="times">Rising, from the experiment's start on. They may go past the data.</param>
    /// <param name="options">Which experiment and outputs, and what to change.</param>
    /// <param name="cancellationToken">Ends the run with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">A name is not in the fit, or a time comes before the start.</exception>
    public Prediction Predict(
        IReadOnlyList<double> times, PredictionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(times);
        var run = new PredictionRun(this, options ?? new PredictionOptions(), cancellationToken);
        return run.Arms is [var only] ? run.Run(only, [.. times]) : throw new OdeFitException(
            $"The inputs hold several arms: {Spelling.List(run.Arms.Select(arm => arm!.Name))}. "
            + $"Give a table of one, or call {nameof(PredictArms)}, which runs each arm.");
    }

    /// <summary>As <see cref="Predict"/>, for each arm of <see cref="PredictionOptions.Inputs"/> in order.</summary>
    /// <param name="times">Rising, from the start on. They may go past the data.</param>
    /// <param name="options">The arms, whom they are given to, and what else to change.</param>
    /// <param name="cancellationToken">Ends the run with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">A name is not in the fit, or an arm lacks something that the model needs.</exception>
    public IReadOnlyList<Prediction> PredictArms(
        IReadOnlyList<double> times, PredictionOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(options);
        (var run, double[] grid) = (new PredictionRun(this, options, cancellationToken), [.. times]);
        return Array.ConvertAll(run.Arms, arm => run.Run(arm, grid));
    }

    /// <summary>
    /// Finds profile-likelihood intervals, which follow the likelihood where standard errors take it for a parabola.
    /// </summary>
    /// <param name="options">What to profile.</param>
    /// <param name="progress">Told how many ends of intervals have been found.</param>
    /// <param name="cancellationToken">Ends the work with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">This is not a converged maximum-likelihood fit, or a name is not estimated.</exception>
    public ProfileResult Profile(
        ProfileOptions? options = null, IProgress<FitProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        var profiler = new Profiler(Fitted, options?.Parameters);
        return profiler.Join(Pieces.RunAll(profiler, options?.Threads, progress, cancellationToken));
    }

    /// <summary>Simulates data sets from the fit, with its noise and detection limits, and fits each of them.</summary>
    /// <param name="options">How many, and the seed.</param>
    /// <param name="progress">Told how many samples have been fitted.</param>
    /// <param name="cancellationToken">Ends the work with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">This is not a converged maximum-likelihood fit, or an option is wrong.</exception>
    public BootstrapResult Bootstrap(
        BootstrapOptions? options = null, IProgress<FitProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        var bootstrapper = new Bootstrapper(Fitted, options ?? new BootstrapOptions());
        return bootstrapper.Join(Pieces.RunAll(bootstrapper, options?.Threads, progress, cancellationToken));
    }

    /// <summary>Draws from the posterior of the exact likelihood and the model's priors, by the No-U-Turn sampler.</summary>
    /// <param name="options">How many chains and draws, and the seed.</param>
    /// <param name="progress">Told how many iterations of warm-up, and then how many draws, there have been.</param>
    /// <param name="cancellationToken">Ends the work with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">
    /// This is not a converged fit of the likelihood in one piece, the posterior is improper, or an option is wrong.
    /// </exception>
    public PosteriorResult Sample(
        PosteriorOptions? options = null, IProgress<FitProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        new Sampler(Fitted, options ?? new PosteriorOptions(), cancellationToken).Sample(progress, cancellationToken);

    /// <summary>
    /// Scores the fit on measurements that it has not seen. All that it has a value for is held. What belongs to a new
    /// experiment, such as its initial values, is estimated.
    /// </summary>
    /// <param name="data">Other experiments; null for the rows and experiments that the fit left out.</param>
    /// <param name="threads">The most threads to use; null for one on each processor.</param>
    /// <param name="cancellationToken">Ends the work with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">Nothing was left out, or the data does not suit the model.</exception>
    public Validation Validate(Dataset? data = null, int? threads = null, CancellationToken cancellationToken = default) =>
        new Validator(this, data, cancellationToken).Run(threads);

    /// <summary>Ranks fits of the same measurements by AIC, the best first.</summary>
    /// <exception cref="OdeFitException">
    /// There are fewer than two, one has no likelihood, or their measurements differ.
    /// </exception>
    public static IReadOnlyList<RankedFit> Compare(params IReadOnlyList<FitResult> fits)
    {
        ArgumentNullException.ThrowIfNull(fits);
        return Comparison.Rank(fits, [.. fits.Select((_, index) => $"fit {index + 1}")]);
    }
}
