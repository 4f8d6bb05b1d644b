using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>Estimates the bytes that one start needs.</summary>
internal static class StartMemory
{
    public static long ForShooting(Problem problem)
    {
        (long unknowns, long states) = (problem.Unknowns.Count, problem.StateCount);
        long times = problem.Experiments.Sum(experiment => (long)experiment.Times.Length);
        (long entries, long columns) = problem.Pattern is { } pattern
            ? (pattern.Length, problem.Columns.Max(each => each.Count))
            : (unknowns * unknowns, unknowns);
        return sizeof(double)
            * ((4 * entries) + (4 * times * states) + (3 * states * states) + (12 * states * (states + columns)));
    }

    /// <summary>In addition to that for shooting.</summary>
    public static long ForCollocation(Problem problem) => problem.Experiments.Index().Sum(each => ChainSolver.BytesFor(
        Math.Max(300, each.Item.Times.Length), problem.StateCount, problem.Columns[each.Index].DynamicCount + 12));
}
