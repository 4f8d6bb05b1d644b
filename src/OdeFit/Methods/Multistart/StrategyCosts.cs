using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Optimization.Collocation;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Weighs collocation, whose steps are cubic in the states, against shooting, whose steps grow with the Jacobian's entries times
/// the unknowns. It looks only at the problem's shape, so every shard of a search chooses alike.
/// </summary>
internal static class StrategyCosts
{
    // Collocation may cost this many times as much and still be in every round.
    private const double Affordable = 10;

    // Beyond that it gets about as much work as shooting does. It has three starts in a round at most.
    private const double RatioPerRound = 3;

    private const int MinSteps = 200, Stages = 6;

    // In a sparse problem a step of collocation that takes this many operations sits out one more round.
    private const double SparseWorkPerRound = 5e4;

    /// <summary>Collocation takes part in one round of this many.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="meshes">One for each experiment.</param>
    /// <param name="isSparse">See <see cref="Strategies.IsSparse"/>.</param>
    public static int RoundsPerCollocation(Problem problem, Mesh[] meshes, bool isSparse)
    {
        (double states, double entries) = (problem.StateCount, problem.Compiled.PlainRates.Partials.Length);
        (double collocation, double shooting) = (0, 0);
        foreach ((Experiment experiment, Columns columns, Mesh mesh) in problem.Experiments.Zip(problem.Columns, meshes))
        {
            // The operations that an elimination and an integration count, per node and per evaluation.
            double front = (2 * states) + columns.DynamicCount, width = SimdRow.VectorsFor(columns.Unknowns.Length);
            collocation += mesh.Count * states * front * (6 + (front / 4));
            shooting += Stages * Math.Max(
                MinSteps, 2.0 * mesh.Count) * ((4 * entries) + (3 * (entries + (2 * states)) * width) + 20);
        }
        double rounds = collocation <= Affordable * shooting ? 1 : collocation / shooting / RatioPerRound;
        return (int)Math.Min(1e6, Math.Max(rounds, isSparse ? collocation / SparseWorkPerRound : 1));
    }
}
