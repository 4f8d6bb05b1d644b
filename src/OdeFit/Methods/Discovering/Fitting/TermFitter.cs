using System.Runtime.CompilerServices;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>
/// Fits a candidate's coefficients and the states at every node together, by Gauss-Newton. With a finite memory the states may
/// drift from the equations, which keeps a wrong candidate near the data; the noise scales then keep their ratios.
/// </summary>
internal sealed class TermFitter(TermSpace space, CancellationToken stop)
{
    /// <summary>The memory with which the equations hold exactly.</summary>
    public const double Exact = double.PositiveInfinity;

    private const int MaxRelaxedIterations = 12, MaxExactIterations = 30;

    // A fit has converged when a step's sum of squares, in the fitted values over their noise, is below this.
    private const double RelaxedTolerance = 1, ExactTolerance = 0.1;

    // An exact fit's score must also have settled, to this change in a whole step. If it has not, so many more are charged.
    private const double MaxDrift = 0.5, DriftsCharged = 10;

    // In spreads of a state, and as a share of the Gauss-Newton step.
    private const double MaxStateStep = 2, ShortestStep = 0.02;

    // A rival this far above the score to beat, after allowing for its next step, is given up.
    private const double HopelessMargin = 5;

    private readonly AffineFilter _filter = new(space, stop);
    private readonly CoefficientStep _solver = new(space);
    private readonly double[] _moves = new double[space.Data.Channels.Length];

    public TermSpace Space => space;

    public CancellationToken Stop { get; } = stop;

    /// <summary>Called as each fit begins.</summary>
    public Action? Fitting { get; init; }

    /// <summary>The sum of squares about a fit, in the coefficients of the whole library or of the fit's own terms.</summary>
    public Quadratic Linearize(TermFit at, double memory, bool isWhole) =>
        _filter.Run(at, isWhole ? space.AllColumns : ColumnsOf(at, at.Support), memory, willSmooth: false);

    /// <summary>What the least noise adds to a sum of squares that is weighted by these variances.</summary>
    public double FloorOf(double[] variances) =>
        space.Data.Channels.Select((each, c) => each.Count * each.LeastVariance / variances[c]).Sum();

    /// <summary>Null if the candidate cannot be followed, or clearly cannot beat the score.</summary>
    /// <param name="from">The start, which may have other terms.</param>
    /// <param name="support">The terms to fit.</param>
    /// <param name="memory">See <see cref="AffineFilter.Run"/>.</param>
    /// <param name="toBeat">The score that it is to be compared with.</param>
    /// <param name="ridge">A factor on the prior precisions.</param>
    public TermFit? Fit(TermFit from, Support support, double memory, double toBeat = double.PositiveInfinity, double ridge = 1)
    {
        Fitting?.Invoke();
        bool isExact = double.IsInfinity(memory);
        (TermFit at, Step? last) = (from, null);
        (double length, double trust, double drift) = (1, 1, double.PositiveInfinity);
        for (int iteration = 0; iteration < (isExact ? MaxExactIterations : MaxRelaxedIterations); iteration++)
        {
            Step? step = Solve(at, support, memory, ridge);
            // A step that quadruples the sum of squares has left the region where the linearisation holds.
            if (step is null || step.Score > last?.Score + (space.Measurements * Math.Log(4)))
            {
                if (last is null || (trust = length /= 3) < ShortestStep)
                    break;
                at = Take(last, length, support);
                continue;
            }
            // Where a state is near 0, a linearisation can promise what no solution gives. Then the steps are small, but the
            // score keeps rising.
            drift = last is null ? double.PositiveInfinity : Math.Abs(step.Score - last.Score) / length;
            if (isExact ? step.Size < ExactTolerance && drift < MaxDrift : step.Size < RelaxedTolerance)
                return Take(step, 1, support) with { Score = step.Score };
            if (iteration > 0 && step.Score - (iteration < 4 ? step.Size : 0) > toBeat + HopelessMargin)
                return null;
            // Where residuals are large, Gauss-Newton overshoots: each step undoes the last.
            bool overshoots = last is not null && step.Size > last.Size / 2 && Overlap(step.States, last.States) < 0;
            trust = overshoots ? Math.Max(length / 2, ShortestStep) : Math.Min(1, 1.5 * trust);
            (last, length) = (step, Math.Min(trust, MaxStateStep / LargestMove(step.States)));
            at = Take(step, length, support);
        }
        // A fit that has not converged is charged for what it has still to move.
        double charge = last?.Size + (isExact ? DriftsCharged * drift : 0) ?? double.PositiveInfinity;
        return double.IsFinite(charge) && ColumnsOf(at, support).Length == space.Known.Count + support.Count
            ? at with { Score = last!.Score + charge }
            : null;
    }

    /// <summary>Those of the candidate, and any that are still on their way to 0.</summary>
    private int[] ColumnsOf(TermFit at, Support support) =>
        Array.FindAll(space.AllColumns, column =>
            column < space.Known.Count || at.Coefficients[column] != 0 || support.Has(column));

    private Step? Solve(TermFit at, Support support, double memory, double ridge)
    {
        Quadratic quadratic = _filter.Run(at, ColumnsOf(at, support), memory, willSmooth: true);
        if (!double.IsFinite(quadratic.Constant) || _solver.Solve(quadratic, at.Coefficients, support, ridge) is not { } z)
            return null;
        double[] states = GC.AllocateUninitializedArray<double>(at.States.Length), residuals = new double[space.Measurements];
        _filter.Smooth(z, at.Variances, states, residuals, _moves);

        (Channel[] channels, double squares) = (space.Data.Channels, Math.Max(0, quadratic.At(z.Numbers())));
        double[] variances = double.IsInfinity(memory) ? OwnVariances(residuals) : ScaledVariances(at.Variances, squares);
        double score = 0,
            size = double.IsInfinity(memory) ? 0 : Math.Abs(quadratic.Constant - squares) * at.Variances[0] / variances[0];
        for (int c = 0; c < channels.Length; c++)
        {
            score += channels[c].Count * Math.Log(variances[c] / (channels[c].Spread * channels[c].Spread));
            size += (_moves[c] / variances[c]) + Math.Pow(Math.Log(variances[c] / at.Variances[c]), 2);
        }
        double[] steps = new double[space.Count];
        for (int i = 0; i < quadratic.Columns.Length; i++)
            steps[quadratic.Columns[i]] = z.Numbers()[i];
        foreach (int column in support.Columns)
            score += space.Penalties[column]
                + (ridge * space.Ridges[column] * Math.Pow(at.Coefficients[column] + steps[column], 2));
        return double.IsFinite(score + size) ? new Step(at, steps, states, variances, residuals, score, size) : null;
    }

    [MethodImpl(SimdRow.Hot)]
    private double[] OwnVariances(double[] residuals)
    {
        (Channel[] channels, int[] channelOf) = (space.Data.Channels, space.Grid.ChannelOf);
        double[] variances = new double[channels.Length];
        for (int m = 0; m < residuals.Length; m++)
            variances[channelOf[m]] += residuals[m] * residuals[m];
        for (int c = 0; c < channels.Length; c++)
            variances[c] = (variances[c] / channels[c].Count) + channels[c].LeastVariance;
        return variances;
    }

    private double[] ScaledVariances(double[] variances, double squares)
    {
        double factor = (squares + FloorOf(variances)) / space.Measurements;
        return Array.ConvertAll(variances, variance => factor * variance);
    }

    /// <summary>The inner product of two steps of the states, each in its spread.</summary>
    private double Overlap(double[] a, double[] b)
    {
        (double sum, int nodes) = (0, space.Grid.Count);
        for (int state = 0; state < space.StateCount; state++)
            sum += Dense.Dot(a.AsSpan(state * nodes, nodes), b.AsSpan(state * nodes)) / Math.Pow(space.Data.Spreads[state], 2);
        return sum;
    }

    [MethodImpl(SimdRow.Hot)]
    private double LargestMove(double[] steps)
    {
        (double largest, int nodes) = (0, space.Grid.Count);
        for (int state = 0; state < space.StateCount; state++)
        {
            double most = 0;
            foreach (double step in steps.AsSpan(state * nodes, nodes))
                most = Math.Abs(step) > most ? Math.Abs(step) : most;
            largest = Math.Max(largest, most / space.Data.Spreads[state]);
        }
        return largest;
    }

    private static TermFit Take(Step step, double length, Support support)
    {
        double[] coefficients = [.. step.From.Coefficients], states = [.. step.From.States];
        Dense.AddScaled(length, step.Coefficients, coefficients);
        Dense.AddScaled(length, step.States, states);
        return new TermFit(support, coefficients, states, step.Variances) { Residuals = step.Residuals };
    }

    /// <summary>A Gauss-Newton step, with the variances, residuals and score that the linearisation expects after it.</summary>
    private sealed record Step(
        TermFit From, double[] Coefficients, double[] States, double[] Variances, double[] Residuals, double Score, double Size);
}
