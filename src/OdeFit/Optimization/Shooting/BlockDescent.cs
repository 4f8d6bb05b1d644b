using OdeFit.Problems;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// Moves the blocks of a joint fit each on its own, with the shared unknowns held. A joint step has one damping, so a single
/// experiment in a curved valley would otherwise hold back all the others.
/// </summary>
internal static class BlockDescent
{
    // The joint steps before the blocks first go their own ways. Each later run is twice as long.
    private const int FirstRun = 12, MaxRuns = 8;

    /// <summary>Levenberg-Marquardt, and for each block alone too if that is slow or stalls.</summary>
    public static (Termination Termination, int Iterations) Minimize(
        ShootingObjective objective, SolverOptions options, Action<Objective>? stepped)
    {
        if (objective is not SingleShooting { Pattern: { } pattern } single)
            return LevenbergMarquardt.Minimize(objective, options, stepped);
        bool Descends(SingleShooting block) => LevenbergMarquardt.Minimize(block, options).Iterations > 0;
        for (int run = 0, iterations = 0; ; run++)
        {
            int left = options.MaxIterations - iterations;
            SolverOptions limited = options.Within(run < MaxRuns ? Math.Min(left, FirstRun << run) : left);
            (Termination termination, int steps) = LevenbergMarquardt.Minimize(single, limited, stepped);
            iterations += steps;
            if (termination is not (Termination.Stalled or Termination.IterationLimit) || steps == left || run == MaxRuns)
                return (termination, iterations);
            try
            {
                if (!Move(single, Enumerable.Range(0, pattern.Blocks.Length), options.StallTolerance, Descends)
                    && termination == Termination.Stalled)
                {
                    return (termination, iterations);
                }
            }
            catch (OperationCanceledException)
            {
                return (Termination.Interrupted, iterations);
            }
        }
    }

    /// <summary>Whether moving some blocks lowered the cost by <paramref name="worth"/>. If so they have all moved.</summary>
    /// <param name="objective">The joint one.</param>
    /// <param name="blocks">Those to try.</param>
    /// <param name="worth">The least gain.</param>
    /// <param name="moves">Moves the objective of one block, and says whether it did.</param>
    public static bool Move(SingleShooting objective, IEnumerable<int> blocks, double worth, Predicate<SingleShooting> moves)
    {
        (Problem problem, Iterate at, double[] moved) = (objective.Problem, objective.Current, [.. objective.Point]);
        int[] tried =
        [
            .. blocks.Where(block =>
                problem.ExperimentsOfBlock[block].Length > 0 && objective.CanMove(problem.Pattern!.Blocks[block])),
        ];
        objective.Workspace.Each(tried.Length, place =>
        {
            var part = Subproblem.OfBlock(problem, tried[place], at.Point);
            int[] held =
                [.. part.Unknowns.Index().Where(each => objective.Coordinates.IsHeld(each.Item)).Select(each => each.Index)];
            double[]? point = objective.Workspace.Lend(part.Problem, own =>
                new SingleShooting(own, at.Within(part), objective.Settings, held: held) is var block && moves(block)
                    ? block.Point
                    : null);
            if (point is not null)
                part.Put(point, moved);
        });
        double cost = moved.AsSpan().SequenceEqual(at.Point) ? double.NaN : objective.TryPoint(moved);
        if (!(cost < objective.Cost - worth))
            return false;
        objective.Accept(cost);
        return true;
    }
}
