using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Methods;
using OdeFit.Methods.Multistart;
using OdeFit.Problems;

namespace OdeFit;

/// <summary>The outcome of a fit. What a method does not give is null, never NaN.</summary>
public sealed partial class FitResult
{
    internal FitResult(FitOrigin origin, Solution solution) => (Origin, Solution) = (origin, solution);

    /// <summary>The method's name, such as <c>auto</c>.</summary>
    public string Method => Origin.Options.Method.Name;

    /// <summary>The model that was fitted.</summary>
    public Model Model => Origin.Model;

    /// <summary>The data that it was fitted to.</summary>
    public Dataset Data => Origin.Data;

    /// <summary>How it ended. Trust the numbers only if it converged, and read the <see cref="Warnings"/>.</summary>
    public FitStatus Status => Solution.Status;

    /// <summary>Every parameter that the experiments share, in the model's order.</summary>
    public IReadOnlyDictionary<string, Estimate> Parameters { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>
    /// What the model's <c>report</c> statements ask for. A quantity that differs between experiments is in each one's
    /// <see cref="ExperimentResult.Derived"/> instead.
    /// </summary>
    public IReadOnlyDictionary<string, Estimate> Derived { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>For each parameter of a <c>random</c> statement, how it differs between the experiments.</summary>
    public IReadOnlyDictionary<string, RandomEffect> RandomEffects { get; internal init; } =
        new Dictionary<string, RandomEffect>();

    /// <summary>Each experiment's initial values, own parameters and states.</summary>
    public IReadOnlyList<ExperimentResult> Experiments { get; internal init; } = [];

    /// <summary>How well each measured quantity is fitted.</summary>
    public IReadOnlyDictionary<string, ObservableResult> Observables { get; internal init; } =
        new Dictionary<string, ObservableResult>();

    /// <summary>The unweighted sum of squared residuals, on the log scale for lognormal noise, without censored values.</summary>
    public double? Rss { get; internal init; }

    /// <summary>
    /// Of the data as measured, with all constants and without priors. For a population it is the marginal one.
    /// </summary>
    public double? LogLikelihood { get; internal init; }

    /// <summary>Akaike's criterion, counting every estimated number, noise scales too. Lower is better.</summary>
    public double? Aic { get; internal init; }

    /// <summary>The Bayesian information criterion. Lower is better.</summary>
    public double? Bic { get; internal init; }

    /// <summary>The iterations that led to this result.</summary>
    public int Iterations => Solution.Iterations;

    /// <summary>BCD-prox's E: how far the filtered states are from obeying its multistep scheme.</summary>
    public double? Fidelity => Solution.Fidelity;

    /// <summary>How many starts a search ran.</summary>
    public int? Starts => Solution.Starts.Count == 0 ? null : Solution.Starts.Count;

    /// <summary>How many of them reached the best value on their own, rather than from a perturbed copy of it.</summary>
    public int? StartsAtBest => Starts is null ? null : MultistartState.IndependentHits(Solution.Starts).Length;

    /// <summary>What to know before using the result.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    /// <summary>
    /// What the method minimises (<c>objective</c>) and the parameters, with the iteration's number in place of time.
    /// </summary>
    public Trajectory? Trace =>
        Solution.Trace is not { } trace
            ? null
            : new Trajectory(
                TraceColumn(trace, 0),
                [.. trace.Columns.Skip(1)],
                [.. Enumerable.Range(1, trace.Columns.Count - 1).Select(column => TraceColumn(trace, column))]
            );

    internal FitOrigin Origin { get; }

    internal Problem Problem => Origin.Problem;

    internal Solution Solution { get; }

    /// <summary>Over the problem's unknowns; null if the method gives none.</summary>
    internal Covariance? Covariance { get; init; }

    /// <summary>For each experiment, the filtered states and what they predict for each measurement.</summary>
    internal IReadOnlyList<Predictions> Predictions { get; init; } = [];

    internal Timings Seconds { get; init; } = new(0, 0, 0);

    internal Provenance Provenance => Origin.Provenance;

    /// <summary>The correlation of two shared parameters' estimates; null if either has no standard error.</summary>
    /// <exception cref="KeyNotFoundException">A name is not among the <see cref="Parameters"/>.</exception>
    public double? Correlation(string first, string second) => Covariance?.Correlation(IndexOf(first), IndexOf(second));

    /// <summary>The status, the shared parameters and the shared reported quantities, a line each.</summary>
    public override string ToString() =>
        string.Join(
            '\n',
            Parameters
                .Concat(Derived)
                .Select(each => $"{each.Key} = {each.Value}")
                .Prepend($"{Method}: {Status}")
                .Concat(Warnings.Select(each => $"warning: {each}"))
        );

    private static double[] TraceColumn(Trace trace, int column) =>
        [.. Enumerable.Range(0, trace.RowCount).Select(row => trace[row, column])];

    private int IndexOf(string name) =>
        Problem
            .Unknowns.ToList()
            .FindIndex(unknown => unknown is { Group: null, Role: Models.ParameterRole.Named } && unknown.Name == name)
            is >= 0
                and var index
            ? index
            : throw new KeyNotFoundException(
                $"There is no shared parameter '{name}'. There are: {Spelling.List(Parameters.Keys)}."
            );
}
