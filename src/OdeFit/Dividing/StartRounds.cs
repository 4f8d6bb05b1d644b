using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Problems;
using OdeFit.Solvers;

namespace OdeFit.Dividing;

/// <summary>An attempt as plain data: its failure, if it had one, is kept apart and without the compiled system.</summary>
internal sealed record PlainAttempt(Attempt Attempt, FailureKind? Failure, double[]? States, double[]? Environment);

/// <summary>
/// A search with a set number of starts, divided into rounds. A start needs only the earlier ones of its own round.
/// </summary>
internal sealed class StartRounds : IDivisible<PlainAttempt[]>
{
    private readonly FitOrigin _origin;
    private readonly Strategies _strategies;
    private readonly int _starts;

    public StartRounds(FitOrigin origin)
    {
        if (origin.Options.Method is not AutoMethod { Starts: { } starts } method)
            throw new OdeFitException("Only a set number of starts can be divided. Add --starts N, with --method auto.");
        if (origin.Options.TimeLimit is not null)
            throw new OdeFitException("A divided search runs all its starts, so it takes no --time-limit. Remove that option.");
        method.Validate();
        (_origin, _starts, _strategies) = (origin, starts, new Strategies(origin.Problem, origin.Options));
    }

    public string Step => "round";

    public int Count => ((_starts - 1) / Strategies.RoundLength) + 1;

    public int MostAtOnce => _strategies.MostAtOnce;

    private Problem Problem => _origin.Problem;

    public PlainAttempt[] Run(int index, int threads, CancellationToken cancellation)
    {
        int first = index * Strategies.RoundLength;
        List<Attempt> round = [];
        for (int start = first; start < Math.Min(_starts, first + Strategies.RoundLength); start++)
        {
            Strategy strategy = Strategies.Planned(start);
            Iterate? best = strategy == Strategy.Shake ? Search.BestOfRound(start, earlier => round[earlier - first]) : null;
            round.Add(_strategies.Run(start, strategy, best, new Workspace(Problem, threads, cancellation)));
        }
        return
        [
            .. round.Select(each =>
                new PlainAttempt(
                    each with { Failure = null }, each.Failure?.Kind, each.Failure?.States, each.Failure?.Environment)),
        ];
    }

    /// <summary>The fit that a search in one process would have given.</summary>
    public FitResult Join(IEnumerable<PlainAttempt[]> rounds, CancellationToken cancellation)
    {
        var ledger = new Ledger(Problem, _strategies);
        IEnumerable<PlainAttempt> attempts = rounds.SelectMany(round => round);
        foreach ((Attempt attempt, FailureKind? kind, double[]? states, double[]? environment) in attempts)
        {
            IntegrationFailure? failure = kind is null
                ? null
                : new IntegrationFailure(kind.Value, Problem.Compiled, states!, environment!);
            ledger.Add(attempt with { Failure = failure }, new Workspace(Problem, 1, cancellation));
            cancellation.ThrowIfCancellationRequested();
        }
        return ResultBuilder.Build(_origin, ledger.Conclude(interruption: null));
    }
}
