using OdeFit.Likelihood;
using OdeFit.Methods;
using OdeFit.Methods.Multistart;
using OdeFit.Methods.Populations;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Where other modes may be: at the optima that the search met, and at mirror images of the fit. A search ends once its best is
/// confirmed, and all its starts may have fallen on one side, as with absorption and elimination exchanged.
/// </summary>
internal static class RivalOptima
{
    // Only so many unknowns are pushed aside, the least certain first.
    private const int MaxPushed = 12;

    // Values within this share of the fit's are its own optimum again.
    private const double Near = 0.3;

    // An image whose log-likelihood is this much lower is not fitted again with the priors.
    private const double Hopeless = 30;

    public static IEnumerable<double[]> Of(FittedProblem fit, int? threads, CancellationToken cancellation)
    {
        (Problem problem, Optimum best) = (fit.Problem, fit.Solution.Optimum!);
        // A population's search has tried the mirror images.
        int[] free = problem.Population is not null ? [] : [.. Enumerable.Range(0, best.Point.Length)
            .Where(i => problem.Unknowns[i] is { IsFixed: false, KnotOf: null } && !problem.IsNoiseOnly[i]
                && problem.IsShared(i))];
        double ErrorOf(int i) => fit.Covariance!.StandardError(i) ?? 0;
        bool IsKnown(Iterate other) =>
            Array.TrueForAll(
                free, i => Math.Abs(other.Point[i] - best.Point[i]) <= Math.Max(Near * Math.Abs(best.Point[i]), ErrorOf(i)));

        using var context = new FitContext(new FitOptions { Threads = threads }, progress: null, cancellation);
        int[][] pushed =
            [.. free.OrderByDescending(i => ErrorOf(i) / Math.Abs(best.Point[i])).Take(MaxPushed).Select(i => (int[])[i])];
        var fitter = new CoarseFitter(new Workspace(problem, context.Threads, cancellation));
        Optimum[] mirrored = free.Length < 2 ? [] :
        [
            .. MirrorStarts.Run(Priors.Without(problem) ?? problem, best.Iterate, pushed, IsKnown, context)
                .Select(each => each.Optimum)
                .Where(each => each.Cost + Priors.Cost(problem, best.Point, Criterion.Likelihood) < best.Cost + Hopeless)
                .Select(each => fitter.Maximize(each.Iterate, 0)),
        ];
        cancellation.ThrowIfCancellationRequested();
        return
        [
            .. mirrored.Where(each => each.Cost < best.Cost + LocalOptima.NearMiss && each.Iterate.Nodes is null)
                .OrderBy(each => each.Cost).Select(each => each.Point),
            .. fit.Solution.Rivals, .. fit.Solution.LesserOptima,
        ];
    }
}
