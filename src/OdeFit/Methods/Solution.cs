using OdeFit.Inference;
using OdeFit.Optimization;

namespace OdeFit.Methods;

/// <summary>What a method found. All that it leaves null, the result either works out or reports as not given.</summary>
/// <param name="Point">
/// A value for each of the problem's unknowns. A noise scale that the method does not estimate may be NaN.
/// </param>
/// <param name="Status">How it ended.</param>
/// <param name="Iterations">As the method counts them.</param>
internal sealed record Solution(double[] Point, FitStatus Status, int Iterations)
{
    /// <summary>
    /// For a method that maximises the likelihood, where it ended. The states and all statistics follow from it.
    /// </summary>
    public Optimum? Optimum { get; init; }

    /// <summary>What is already known of that optimum, which saves integrating it again.</summary>
    public Inspection? Inspection { get; init; }

    /// <summary>For any other method, the filtered states at the data's times: by experiment, state, then time.</summary>
    public double[][][]? States { get; init; }

    /// <summary>Laid out likewise; null to run the adaptive integrator from the fitted start.</summary>
    public double[][][]? Predicted { get; init; }

    /// <summary>The method's own account of its uncertainty, where that is not the Fisher information.</summary>
    public Covariance? Covariance { get; init; }

    /// <summary>The method's own 95% interval for each unknown, such as a credible one.</summary>
    public (double Lower, double Upper)?[]? Intervals { get; init; }

    /// <summary>BCD-prox's E.</summary>
    public double? Fidelity { get; init; }

    public Trace? Trace { get; init; }

    /// <summary>Each start of a search, in order.</summary>
    public IReadOnlyList<StartSummary> Starts { get; init; } = [];

    /// <summary>Other points that fit as well as <see cref="Point"/>.</summary>
    public IReadOnlyList<double[]> Rivals { get; init; } = [];

    /// <summary>The optima that fit a little worse, the best first. Each may be a mode of the posterior.</summary>
    public IReadOnlyList<double[]> LesserOptima { get; init; } = [];

    /// <summary>Snapshots of the first experiment as the iterations went on.</summary>
    public IReadOnlyList<Frame> Frames { get; init; } = [];

    /// <summary>Further tables for the result folder, by file name without extension, such as a sampler's draws.</summary>
    public IReadOnlyDictionary<string, Trace> Tables { get; init; } = new Dictionary<string, Trace>();

    /// <summary>
    /// Further figures for single unknowns, by their key in result.json, such as R-hat. NaN where there is none.
    /// </summary>
    public IReadOnlyDictionary<string, double[]> Diagnostics { get; init; } = new Dictionary<string, double[]>();

    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];
}

/// <summary>One start of a search.</summary>
/// <param name="Strategy">How it went about it.</param>
/// <param name="LogPosterior">
/// The log of likelihood × priors that it reached; NaN if it found nothing that could be integrated.
/// </param>
/// <param name="ReachedBest">Whether that ties with the reported fit.</param>
internal sealed record StartSummary(string Strategy, double LogPosterior, bool ReachedBest);

/// <summary>A few states at a few hundred of the times, after one iteration.</summary>
/// <param name="Iteration">From 1.</param>
/// <param name="TimeIndices">Which of the first experiment's times.</param>
/// <param name="Filtered">By state, then time. They are the model's first states.</param>
/// <param name="Predicted">The same for the model run from that iteration's start; NaN once it overflows.</param>
internal sealed record Frame(int Iteration, int[] TimeIndices, double[][] Filtered, Lazy<double[][]> Predicted);
