using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Searching;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Models;
using static System.FormattableString;

namespace OdeFit.Api;

/// <summary>Puts a search's candidates in the user's names.</summary>
internal static class DiscoverySummary
{
    private const int MaxCandidates = 8;

    // Of a candidate that is listed, and of a term.
    private const double LeastWeight = 0.001;

    /// <param name="pool">The candidates.</param>
    /// <param name="best">The one that was fitted. Unless the pool has it, it has no weight.</param>
    /// <param name="text">What named its coefficients.</param>
    /// <param name="fit">Its ordinary fit.</param>
    /// <param name="status">Of the whole discovery.</param>
    /// <param name="warnings">Likewise.</param>
    /// <param name="seconds">What it took.</param>
    public static DiscoveryResult Of(
        CandidatePool pool, TermFit best, CompletedText text, FitResult fit, FitStatus status,
        IReadOnlyList<FitWarning> warnings, double seconds)
    {
        TermSpace space = pool.Space;
        List<(TermFit Fit, double Weight)> ranked = pool.Best is null ? [(best, 0)] : pool.Ranked();
        double[] probabilities = new double[space.Count];
        foreach ((TermFit candidate, double weight) in ranked)
            Array.ForEach(candidate.Support.Columns, column => probabilities[column] += weight);
        int[] listed =
            Array.FindAll(space.AllColumns, column => probabilities[column] >= LeastWeight || best.Support.Has(column));

        string NameOf(int column) => text.NameOf(Array.IndexOf(best.Support.Columns, column));
        double[] fitted = [.. best.Coefficients];
        foreach (int column in fit.Status == FitStatus.Converged ? best.Support.Columns : [])
            fitted[column] = fit.Parameters[NameOf(column)].Value;
        int place = Math.Max(0, ranked.FindIndex(each => each.Fit.Support.Key == best.Support.Key));
        (TermFit Fit, double Weight) first = (best with { Coefficients = fitted }, ranked[place].Weight);
        ranked.RemoveAt(place);
        return new DiscoveryResult(status, fit)
        {
            Candidates =
            [
                .. ranked.TakeWhile(each => each.Weight >= LeastWeight).Prepend(first).Take(MaxCandidates).Select(each =>
                    new DiscoveryCandidate(ByState(space, each.Fit.Support.Columns, i => each.Fit.Coefficients[i]), each.Weight)),
            ],
            Warnings = warnings,
            Probabilities = ByState(space, listed, column => Math.Min(1, probabilities[column])),
            Coefficients = ByState(space, best.Support.Columns, NameOf),
            Equations = [.. space.Equations.Select(state => Equation(space, state, space.Describe(first.Fit)))],
            Library = Array.ConvertAll(space.Terms, term => term.Name),
            Starts = pool.Starts,
            StartsAtBest = pool.StartsAtBest,
            Seconds = seconds,
        };
    }

    private static OrderedDictionary<string, IReadOnlyDictionary<string, T>> ByState<T>(
        TermSpace space, int[] columns, Func<int, T> valueOf)
    {
        OrderedDictionary<string, IReadOnlyDictionary<string, T>> states = [];
        foreach (int state in space.Equations)
        {
            OrderedDictionary<string, T> terms = [];
            foreach (int column in columns.Where(column => space.StateOf(column) == state))
                terms[space.Terms[space.TermOf(column)].Name] = valueOf(column);
            states[space.Data.Problem.System.States[state].Name] = terms;
        }
        return states;
    }

    private static string Equation(TermSpace space, int index, FoundTerm[] terms)
    {
        State state = space.Data.Problem.System.States[index];
        string sum = (state.Rate.Is(0) ? "" : " + ...") + string.Concat(terms.Where(each => each.State == index).Select(each =>
            (each.Coefficient < 0 ? " - " : " + ") + each.Term.Times(Invariant($"{Math.Abs(each.Coefficient):g4}"))));
        return $"{state.Name}' = {(sum.Length == 0 ? "0" : sum[1] == '-' ? "-" + sum[3..] : sum[3..])}";
    }
}
