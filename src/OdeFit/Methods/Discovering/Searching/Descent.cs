using OdeFit.Methods.Discovering.Fitting;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>A local search over candidates, on one thread. It keeps every exact fit that it makes.</summary>
internal sealed class Descent(TermFitter fitter)
{
    // Each stage has this many times the memory of the one before.
    private const double MemoryGrowth = 4;

    private const int MaxMoves = 15, ProposalsPerMove = 4;

    // A proposal that is expected to lose by more than this is not fitted.
    private const double ProposalMargin = 3;

    private TermSpace Space => fitter.Space;

    public List<TermFit> ExactFits { get; } = [];

    /// <summary>The latest candidate, exact or not, for when the search is stopped.</summary>
    public TermFit? Latest { get; private set; }

    /// <summary>Improves a candidate while the equations are held ever more tightly. Null if its exact fit fails.</summary>
    public TermFit? Anneal(TermFit start, double firstMemory)
    {
        TermFit fit = Latest = start;
        for (double memory = firstMemory; memory < Space.Data.Span; memory *= MemoryGrowth)
        {
            if (fitter.Fit(fit, fit.Support, memory) is { } refitted)
                fit = Improve(refitted, memory);
        }
        return Fit(fit, fit.Support, TermFitter.Exact) is { } exact ? Improve(exact, TermFitter.Exact) : null;
    }

    /// <summary>Moves to the first of the proposals that scores better when it is fitted, until none does.</summary>
    public TermFit Improve(TermFit fit, double memory)
    {
        HashSet<string> tried = [fit.Support.Key];
        for (int moves = 0; moves < MaxMoves; moves++)
        {
            Latest = fit;
            TermFit? better = Propose(fit, memory, ProposalsPerMove)
                .Where(proposal => proposal.Change < ProposalMargin && tried.Add(proposal.Support.Key))
                .Select(proposal => Fit(fit, proposal.Support, memory, fit.Score))
                .FirstOrDefault(rival => rival?.Score < fit.Score);
            if (better is null)
                break;
            fit = better;
        }
        return fit;
    }

    /// <summary>One pass with the whole library gives a quadratic that holds every subset's expected score.</summary>
    public List<Proposal> Propose(TermFit fit, double memory, int wanted)
    {
        Quadratic quadratic = fitter.Linearize(fit, memory, isWhole: true);
        double floor = fitter.FloorOf(fit.Variances);
        return new SubsetSearch(Space, quadratic, fit.Coefficients, Space.Measurements, floor) { Stop = fitter.Stop }
            .Propose(fit.Support, wanted);
    }

    public TermFit? Fit(TermFit from, Support support, double memory, double toBeat = double.PositiveInfinity)
    {
        TermFit? fit = fitter.Fit(from, support, memory, toBeat);
        if (fit is not null && double.IsInfinity(memory))
            ExactFits.Add(fit);
        return fit;
    }
}
