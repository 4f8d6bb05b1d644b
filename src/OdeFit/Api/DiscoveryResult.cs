namespace OdeFit;

/// <summary>One set of terms that may be the equations.</summary>
public sealed class DiscoveryCandidate
{
    internal DiscoveryCandidate(IReadOnlyDictionary<string, IReadOnlyDictionary<string, double>> equations, double weight) =>
        (Equations, Weight) = (equations, weight);

    /// <summary>For each state, the terms that were found and their coefficients. They add to any known rate.</summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<string, double>> Equations { get; }

    /// <summary>Its probability, if one of the candidates is true. It is 0 for one that there was no time to score.</summary>
    public double Weight { get; }
}

/// <summary>The outcome of a discovery.</summary>
public sealed class DiscoveryResult
{
    internal DiscoveryResult(FitStatus status, FitResult fit) => (Status, Fit) = (status, fit);

    /// <summary>How it ended: <see cref="FitStatus.Failed"/> if no candidate fits. Read the <see cref="Warnings"/> too.</summary>
    public FitStatus Status { get; }

    /// <summary>The few that have the most weight, best first. There is always one.</summary>
    public IReadOnlyList<DiscoveryCandidate> Candidates { get; internal init; } = [];

    /// <summary>For each state and term, the weight of all the candidates that have it. Those under 0.001 are left out.</summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<string, double>> Probabilities { get; internal init; } =
        new Dictionary<string, IReadOnlyDictionary<string, double>>();

    /// <summary>An ordinary fit of the best candidate. Its errors take the choice of terms as given.</summary>
    public FitResult Fit { get; }

    /// <summary>The best candidate in the model language, with a parameter for each coefficient.</summary>
    public string ModelText => Fit.Model.Text;

    /// <summary>What to know before using the result: of the data, the search, and the fit of a candidate that stands.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    /// <summary>For each state and term of the best candidate, the name of its coefficient in the <see cref="Fit"/>.</summary>
    internal IReadOnlyDictionary<string, IReadOnlyDictionary<string, string>> Coefficients { get; init; } =
        new Dictionary<string, IReadOnlyDictionary<string, string>>();

    /// <summary>Each equation of the best candidate with its numbers, for people. A known rate is shown as three dots.</summary>
    internal IReadOnlyList<string> Equations { get; init; } = [];

    /// <summary>The terms that each equation could have.</summary>
    internal IReadOnlyList<string> Library { get; init; } = [];

    internal int Starts { get; init; }

    internal int StartsAtBest { get; init; }

    internal double Seconds { get; init; }

    /// <summary>The status, the best candidate's equations and the warnings, a line each.</summary>
    public override string ToString() => string.Join(
        '\n', [FormattableString.Invariant($"{Status}, weight {Candidates[0].Weight:F2}"), .. Equations,
            .. Warnings.Select(each => $"warning: {each}")]);
}
