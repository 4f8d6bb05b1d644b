using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Finds the blocks of a joint fit that fit worse than the better ones by more than chance. The cube root of a mean square
/// with ν degrees of freedom is about normal, with mean 1 − h and variance h = 2/9ν (Wilson and Hilferty).
/// </summary>
internal static class Outliers
{
    // The blocks are held against this quantile of theirs, whose normal deviate follows, as most of them may be astray.
    private const double Quantile = 0.1, QuantileDeviate = -1.28, OutlyingDeviate = 3.5;

    // Residuals below this share of the data's spread are a coarse fit's own error.
    private const double Resolution = 1e-4;

    /// <summary>Each outlier, and its mean square over the most that chance allows; ∞ if it cannot be integrated.</summary>
    public static (int Block, double Excess)[] Among(int[] blocks, Iterate at, Workspace workspace)
    {
        Problem problem = workspace.Problem;
        Predictions[] predictions = new Optimum(at, double.NaN, problem.ToleranceAt(1e-6), Termination.Failed, 0)
            .Objective(workspace, Criterion.LeastSquares, StepBudgets.Coarse).Record();
        (double Root, double Variance)[] misfits = Array.ConvertAll(blocks, block => Misfit(problem, block, predictions));
        static double Expected(double variance, double deviate) => 1 - variance + (deviate * Math.Sqrt(variance));
        double level = Math.Max(
            Math.Cbrt(Resolution * Resolution),
            misfits.Select(each => each.Root / Expected(each.Variance, QuantileDeviate)).Order()
                .ElementAt((int)(Quantile * blocks.Length)));
        return
        [
            .. blocks.Zip(misfits, (block, each) => (Block: block, Excess: double.IsFinite(each.Root)
                    ? Math.Pow(each.Root / level / Expected(each.Variance, OutlyingDeviate), 3)
                    : double.PositiveInfinity))
                .Where(each => each.Excess > 1),
        ];
    }

    private static (double Root, double Variance) Misfit(Problem problem, int block, Predictions[] predictions)
    {
        (double squares, int count) = (0, 0);
        foreach (int e in problem.ExperimentsOfBlock[block])
        {
            foreach ((int s, Series series) in problem.Experiments[e].Series.Index())
            {
                (double[] residuals, double spread) = (predictions[e].Residuals(s), problem.Statistics[e][s].Spread);
                for (int row = 0; row < residuals.Length; row++)
                {
                    if (series.IsUncensored(row))
                        (squares, count) = (squares + (residuals[row] * residuals[row] / (spread * spread)), count + 1);
                }
            }
        }
        int freedom = Math.Max(1, count - problem.Pattern!.Blocks[block].Own.Count(i => !problem.IsNoiseOnly[i]));
        return (double.IsNaN(squares) ? double.PositiveInfinity : Math.Cbrt(squares / freedom), 2.0 / (9 * freedom));
    }
}
