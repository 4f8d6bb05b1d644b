using OdeFit.Diagnostics;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Searching;
using OdeFit.Methods.Discovering.Setup;
using static System.FormattableString;

namespace OdeFit.Methods.Discovering.Judging;

/// <summary>Says how far a search's best candidate, and its weights, can be trusted.</summary>
/// <param name="search">Once it has ended.</param>
/// <param name="library">What it chose from.</param>
/// <param name="degree">Of its monomials.</param>
/// <param name="stop">Ends the tests early.</param>
internal sealed class Verdict(TermSearch search, TermLibrary library, int degree, CancellationToken stop)
{
    // With no known rate, the best must beat constant states by this much to show any dynamics.
    private const double LeastGain = 10;

    // An equation is a long polynomial if it has over this many terms, and over half the library or all that it may.
    private const int MostTerms = 5, AlwaysTooMany = 12;

    // Data is scarce where noise/√values passes this share of a quantity's spread, or with few values for each unknown.
    private const double MaxRelativeError = 0.01, FewestPerUnknown = 5;

    // Below this weight the best has rivals that the user should know of.
    private const double ClearWeight = 0.75;

    private readonly CandidatePool _pool = search.Pool;
    private readonly TermSpace _space = search.Pool.Space;

    /// <summary>The warnings that put the choice of terms in doubt. Errors and posteriors take that choice as given.</summary>
    public static string[] Doubts { get; } =
        [WarningCode.IndistinguishableTerms, WarningCode.ScarceData, WarningCode.UnevenNoise];

    /// <summary>Whether the search and the tests ran their course.</summary>
    public bool IsComplete { get; private set; }

    private static string Remedies =>
        $"Add the terms that you suspect with {Setting.Terms}, or give what you know in {Setting.KnownPart}";

    public List<FitWarning> Warnings()
    {
        try
        {
            if (search.IsComplete)
            {
                List<FitWarning> warnings = _pool.Best is { } best
                    ? Judge(best)
                    : [NoCandidate("None could be integrated over the data. The system may be stiff, or sampled too sparsely.")];
                IsComplete = true;
                return warnings;
            }
        }
        catch (OperationCanceledException)
        {
            // A best that has not been tested is as good as unfinished.
        }
        return
        [
            new FitWarning(
                WarningCode.NotConverged,
                "The search for terms was stopped early. Its best candidate is untested, better ones may exist, and the weights "
                + $"mean little. Allow more with {Setting.DiscoveryTimeLimit}, or lower {Setting.Degree}."),
        ];
    }

    /// <summary>For when the ordinary fit of the best comes out far worse than the search's own.</summary>
    public static FitWarning NotReproduced() => NoCandidate(
        "The best seemed to, at the search's fixed steps, but its ordinary fit is far worse. It may rest on a state that all but "
        + $"dies out and recovers, or on the integrator's error. {Remedies}, or lower {Setting.Degree}.");

    /// <summary>For when that fit passes through the data, and fails its test of optimality only for want of noise.</summary>
    public static FitWarning NoiseFree() => new(
        WarningCode.NotOptimal,
        "The data has next to no noise, and the best candidate passes through it. What is left is rounding and the "
        + "integrator's error, so its ordinary fit cannot pass the test of optimality, and has no standard errors.");

    private static FitWarning NoCandidate(string reason) => new(WarningCode.NoCandidateFits, $"No candidate fits. {reason}");

    private List<FitWarning> Judge(TermFit best)
    {
        FitWarning?[] warnings = Rejection(best) is { } reason
            ? [NoCandidate(reason), _space.Grid.Halvings == TermSearch.MaxHalvings ? Unresolved() : null]
            : [Collinear(best) ?? Hidden(best) ?? Rivals(), Scarce(best), Uneven(best), Unconfirmed(), Unresolved()];
        return [.. warnings.OfType<FitWarning>()];
    }

    private string? Rejection(TermFit best)
    {
        Misfit? misfit = Misfit.Of(_space, best);
        if (misfit is null && _space.Data.Problem.System.States.All(state => state.Rate.Is(0))
            && _pool.Find(new Support([]))?.Score < best.Score + LeastGain)
        {
            return "No term explains the data clearly better than constant values do. It is noise about a level, "
                + "or changes faster than it was sampled.";
        }
        string[] outside = Array.ConvertAll(OutsideTerms.Preferred(_space, best, library, degree, stop), term => term.Name);
        if (misfit is not null)
        {
            return Invariant($"The best leaves a pattern in the residuals of '{misfit.Name}' (neighbours correlate by ")
                + Invariant($"{misfit.Correlation:F2}). A state or an input may be hidden, the true terms may be outside ")
                + "the library, or the noise may drift. "
                + (outside.Length > 0 ? $"These would help: {Spelling.List(outside, 4)}. " : "")
                + $"{Remedies}. Name a column that drives the system with {Setting.Forcing}.";
        }
        if (outside.Length > 0)
        {
            return $"Terms from outside the library do better ({Spelling.List(outside, 4)}), so the best only imitates the "
                + $"true rates over the range of the data. {Remedies}, where a constant inside a term can be estimated.";
        }
        foreach (IGrouping<int, int> equation in best.Support.Columns.GroupBy(_space.StateOf))
        {
            if (equation.Count() is > MostTerms and var count && (2 * count > _space.Terms.Length || count >= AlwaysTooMany))
            {
                return $"The best needs {count} of the library's {_space.Terms.Length} terms for '{NameOf(equation.Key)}', as "
                    + $"the series of some other function would. {Remedies}.";
            }
        }
        return null;
    }

    private string NameOf(int state) => _space.Data.Problem.System.States[state].Name;

    private FitWarning? Collinear(TermFit best) => Relation.Find(_space, best) is not { } relation ? null : new FitWarning(
        WarningCode.IndistinguishableTerms,
        $"Terms cannot be told apart: throughout the data, to within its noise, {relation}. That is so of a conserved "
        + "quantity, of one cycle, and often of a single run. Equations that differ by a multiple of it fit alike, and the "
        + "weights only prefer the shortest. Add experiments from other starts, or leave out a state that the others determine.");

    /// <summary>The derivative of a measured state is not hidden: it has no freedom of its own.</summary>
    private FitWarning? Hidden(TermFit best)
    {
        string[] hidden = [.. Enumerable.Range(0, _space.StateCount).Where(state => _space.Data.ChannelOf(state) is null)
            .Select(NameOf).Where(name => !name.EndsWith('\''))];
        return hidden.Length == 0 || best.Support.Count == 0 ? null : new FitWarning(
            WarningCode.IndistinguishableTerms,
            $"Terms cannot be told apart for certain, since no column measures {Spelling.List(hidden, 6)} directly. Other terms, "
            + "with other courses of what is hidden, may fit alike, and the weights only prefer the shortest. Take the terms "
            + "as a hint, or measure those states.");
    }

    private FitWarning? Rivals()
    {
        if (_pool.Ranked() is not [(var best, < ClearWeight and var weight), (var second, _), ..])
            return null;
        IEnumerable<string> disputed = best.Support.Columns.Union(second.Support.Columns)
            .Where(column => best.Support.Has(column) != second.Support.Has(column))
            .Select(column => $"{_space.Terms[_space.TermOf(column)].Name} in {NameOf(_space.StateOf(column))}'");
        return new FitWarning(
            WarningCode.IndistinguishableTerms,
            Invariant($"The data does not decide between the candidates: the best has a weight of only {weight:F2}. In doubt: ")
            + $"{Spelling.List(disputed, 6)}. Go by each term's probability, or measure over a wider range of the states.");
    }

    private FitWarning? Scarce(TermFit best)
    {
        Channel[] channels = _space.Data.Channels;
        double ShareOf(int c) => Math.Sqrt(best.Variances[c]) / channels[c].Spread;
        int worst = Enumerable.Range(0, channels.Length).MaxBy(c => ShareOf(c) / Math.Sqrt(channels[c].Count));
        (string name, int count, double share) = (channels[worst].Observable.Name, channels[worst].Count, ShareOf(worst));
        int unknowns = best.Support.Count + _space.Data.Problem.IsNoiseOnly.Count(isNoise => !isNoise);
        string? cause = share / Math.Sqrt(count) > MaxRelativeError
            ? Invariant($"'{name}' has {count} values, with noise of {100 * share:F0}% of their spread")
            : _space.Measurements < FewestPerUnknown * unknowns ? $"{_space.Measurements} values fix {unknowns} unknowns"
            : null;
        return cause is null ? null : new FitWarning(
            WarningCode.ScarceData,
            $"The data is too scarce for the weights to be trusted: {cause}. A small true term may be missing, or another "
            + "may stand in for it, even at a high weight. Measure more often or more precisely, or add experiments.");
    }

    private FitWarning? Uneven(TermFit best) => UnevenNoise.Of(_space, best) is not var ((quantity, _, _, _), ratio)
        ? null
        : new FitWarning(
            WarningCode.UnevenNoise,
            Invariant($"The noise of '{quantity.Name}' is {Math.Max(ratio, 1 / ratio):F1} times as large at its ")
            + (ratio > 1 ? "high values as at its low ones" : "low values as at its high ones")
            + ", but is taken as even, so the weights are too sure and a term may be false. "
            + (quantity.Noise.IsOfLogarithm ? "Try normal noise for it."
                : ratio > 1 ? $"If it is proportional, put this line in {Setting.KnownPart}: noise {quantity.Name} ~ lognormal"
                : "Transform that column, or check it for outliers."));

    private FitWarning? Unconfirmed() => _pool.StartsAtBest > 1 ? null : new FitWarning(
        WarningCode.OptimumNotRepeated,
        $"Of {_pool.Starts} starts, no two ended at the best candidate, so a better one may exist. "
        + $"Try another {Setting.DiscoverySeed}, or lower {Setting.Degree}.");

    private FitWarning? Unresolved() => search.IsResolved ? null : new FitWarning(
        WarningCode.CoarseGrid,
        "The best candidate changes too fast for the search's steps, even at their shortest, so some of its terms may only "
        + "mend the integrator's error. The system may be stiff: sample its fast phases more densely.");
}
