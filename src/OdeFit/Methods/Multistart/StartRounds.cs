using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// A search with a set number of starts, divided into rounds. A start needs only the earlier ones of its own round.
/// </summary>
internal sealed class StartRounds : IDivisible<StartResult[]>
{
    private readonly Problem _problem;
    private readonly Strategies _strategies;
    private readonly int _starts;

    public StartRounds(Problem problem, FitOptions options)
    {
        if (options.Method is not AutoMethod { Starts: { } starts })
            throw new OdeFitException(
                $"Only a set number of starts can be divided. Add {Setting.Starts.Taking("N")}, with {Setting.AutoMethod}.");
        if (options.TimeLimit is not null)
            throw new OdeFitException(
                $"A divided search runs all its starts, so it takes no {Setting.TimeLimit}. Remove that option.");
        if (problem.Population is not null)
            throw new OdeFitException(
                "The search for a population cannot be divided. Fit in one process, whose threads share the subjects.");
        if (problem.Unknowns.FirstOrDefault(unknown => unknown.IsChosenByEvidence) is { } deviation)
        {
            throw new OdeFitException(
                $"Choosing {deviation.Name} takes several searches, one after another, so they cannot be divided. "
                + $"Fit in one process, or give it a value with {Setting.Fix}.");
        }
        (_problem, _starts, _strategies) = (problem, starts, new Strategies(problem, options));
    }

    public string Step => "round";

    public int Count => ((_starts - 1) / Strategies.RoundLength) + 1;

    public int MaxAtOnce => _strategies.MaxAtOnce;

    public StartResult[] Run(int index, int threads, CancellationToken cancellation)
    {
        int first = index * Strategies.RoundLength;
        List<StartResult> round = [];
        for (int start = first; start < Math.Min(_starts, first + Strategies.RoundLength); start++)
        {
            Strategy strategy = Strategies.Planned(start);
            Iterate? best =
                strategy == Strategy.Perturbation ? MultistartSearch.BestOfRound(start, earlier => round[earlier - first]) : null;
            round.Add(_strategies.Run(start, strategy, best, new Workspace(_problem, threads, cancellation)));
        }
        return [.. round];
    }

    /// <summary>What a search in one process would have found.</summary>
    public Solution Join(IEnumerable<StartResult> starts, CancellationToken cancellation)
    {
        var state = new MultistartState(_problem, _strategies);
        foreach (StartResult attempt in starts)
        {
            state.Add(attempt, new Workspace(_problem, 1, cancellation));
            cancellation.ThrowIfCancellationRequested();
        }
        state.Finish(new Workspace(_problem, 1, cancellation));
        Solution solution = state.Conclude(interruption: null, new Workspace(_problem, 1, cancellation));
        cancellation.ThrowIfCancellationRequested();
        return solution;
    }
}
