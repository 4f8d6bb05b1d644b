using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Improves the blocks of a joint fit each on its own, with the shared unknowns held. If it is cancelled, the blocks that it has
/// not come to stay as they are.
/// </summary>
internal sealed class Mender(Workspace workspace, FitOptions options, RandomStream random)
{
    // A block's search ends once its best is reached this often, unless it began as this many times too poor a fit.
    private const int HitsNeeded = 3, MaxStarts = 2 * Strategies.RoundLength;
    private const double GrossExcess = 4;

    private readonly Problem _problem = workspace.Problem;

    /// <summary>Gives each block the optimum that <paramref name="fit"/> finds, from its present values or not.</summary>
    public Iterate Fit(Iterate at, int[] blocks, Action<PartSearch, Iterate> fit) =>
        Each(at, blocks, (_, part, search) =>
        {
            fit(search, at.Within(part));
            return search.Best;
        }) ?? at;

    /// <summary>Gives each block fresh starts. Null if none found a better optimum than it was in.</summary>
    public Iterate? Mend(Iterate at, (int Block, double Excess)[] suspects)
    {
        int first = MaxStarts * (1 + random.Next(1000));
        return Improve(at, Array.ConvertAll(suspects, each => each.Block), (place, _, search) =>
        {
            search.Scan();
            for (int index = first; index < first + MaxStarts; index++)
            {
                bool isRepeated = search.Hits >= HitsNeeded;
                if (isRepeated && (suspects[place].Excess < GrossExcess || index >= first + Strategies.RoundLength))
                    break;
                search.Start(index, Strategies.Planned(index));
            }
        });
    }

    /// <summary>Scans each block's own frequencies and instants. Null if none found a better optimum than it was in.</summary>
    public Iterate? Scan(Iterate at, int[] blocks) => Improve(at, blocks, (_, _, search) => search.Scan());

    /// <summary>Tries each block at the values that it has in another fit. Null if none is better there.</summary>
    public Iterate? Borrow(Iterate at, int[] blocks, Iterate other)
    {
        Iterate borrowed =
            other with { Point = [.. other.Point.Select((value, i) => _problem.IsShared(i) ? at.Point[i] : value)] };
        return Improve(at, blocks, (_, part, search) => search.Refit(borrowed.Within(part)));
    }

    private Iterate? Improve(Iterate at, int[] blocks, Action<int, Subproblem, PartSearch> explore) =>
        Each(at, blocks, (place, part, search) =>
        {
            search.Refit(at.Within(part));
            double before = search.Best?.Cost ?? double.MaxValue;
            explore(place, part, search);
            return search.Best?.Cost < before - LocalOptima.Tie ? search.Best : null;
        });

    /// <summary>The iterate with the optimum that each block's search returns; null if none returns one.</summary>
    private Iterate? Each(Iterate at, int[] blocks, Func<int, Subproblem, PartSearch, Optimum?> search)
    {
        (int seed, var found) = (random.Next(1 << 30), new (Subproblem Part, Iterate Iterate)?[blocks.Length]);
        try
        {
            workspace.Each(blocks.Length, place =>
            {
                var part = Subproblem.OfBlock(_problem, blocks[place], at.Point);
                Optimum? best = workspace.Lend(
                    part.Problem, own => search(place, part, new PartSearch(own, options with { Seed = seed + place })));
                found[place] = best is null ? null : (part, best.Iterate);
            });
        }
        catch (OperationCanceledException)
        {
            // The caller sees the cancellation itself, and keeps what has been found.
        }
        return Array.Exists(found, each => each is not null) ? at.With(_problem, found.OfType<(Subproblem, Iterate)>()) : null;
    }
}
