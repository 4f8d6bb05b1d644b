using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Inference;

/// <summary>
/// Tests standard-error intervals against the likelihood. With the others fitted again, the root √(2·drop) at an end should be
/// that of the profile's threshold, and it is nearly proportional to the distance from the estimate.
/// </summary>
internal sealed class IntervalCheck(Optimum optimum, Covariance covariance, Workspace workspace)
{
    /// <summary>An end is far from the profile's once its distance from the estimate is wrong by this factor.</summary>
    public const double MaxRatio = 2;

    // An end that is this near along the straight line of regression needs no refit.
    private const double PlainRatio = 1.4;

    // Below this the likelihood may be levelling off, so that the profile's end is much further than the root suggests.
    private const double LevellingRatio = 0.9;

    // An unknown that keeps this share of its variance when the shared ones are held is checked on its own block.
    private const double MinOwnVariance = 0.8;

    private const int Stages = 4;

    private readonly Problem _problem = workspace.Problem;

    /// <summary>The unknowns whose intervals are far too narrow or too wide on some side.</summary>
    public List<(int Unknown, bool IsTooNarrow)> Misfits { get; } = [];

    /// <summary>A point that fits better than the optimum, if one turned up.</summary>
    public Optimum? Better { get; private set; }

    public static FitWarning? Warning(IReadOnlyList<(string Label, bool IsTooNarrow)> misfits, string remedy)
    {
        string Part(bool isTooNarrow, string how) =>
            misfits.Where(each => each.IsTooNarrow == isTooNarrow).Select(each => each.Label).ToArray() is [_, ..] labels
                ? $"far too {how} for {Spelling.List(labels)}"
                : "";
        string[] parts = Array.FindAll([Part(true, "narrow"), Part(false, "wide")], part => part.Length > 0);
        return misfits.Count == 0 ? null : new FitWarning(
            WarningCode.UnreliableInterval,
            "The likelihood is not the parabola that standard errors take it for. On at least one side, their interval is "
            + $"{string.Join(", and ", parts)}. {remedy}");
    }

    /// <summary>
    /// Checks the shared and the least certain unknowns first, until <paramref name="budget"/> operations are spent.
    /// </summary>
    public void Run(double budget)
    {
        double limit = workspace.Work + budget;
        IEnumerable<int> unknowns = Enumerable.Range(0, optimum.Point.Length)
            .Where(i => covariance.StandardError(i) > 0 && !_problem.IsNoiseOnly[i])
            .OrderByDescending(_problem.IsShared).ThenByDescending(i => covariance.StandardError(i) / Math.Abs(optimum.Point[i]));
        foreach (int i in unknowns.TakeWhile(_ => workspace.Work < limit && Better is null))
        {
            (WaldInterval interval, Bounds bounds) =
                (WaldInterval.Of(_problem, covariance, optimum.Point, i)!, _problem.Unknowns[i].Bounds);
            double threshold = SmallSample.Of(_problem, covariance, i).Threshold;
            bool IsInside(double end) => double.IsFinite(end) && (end > 1e-300 || !bounds.IsLogScale) && !bounds.IsAtEnd(end);
            double RatioOrFurther(double end, Func<double, double> ratioAt)
            {
                (double value, double ratio) = (optimum.Point[i], ratioAt(end));
                double further = bounds.Clamp(
                    bounds.IsLogScale ? value * Math.Pow(end / value, MaxRatio) : value + (MaxRatio * (end - value)));
                return ratio is >= 1 / MaxRatio and < LevellingRatio && IsInside(further)
                    ? Math.Min(ratio, ratioAt(further) / MaxRatio)
                    : ratio;
            }
            double[] Ratios(IntervalCheck check, int unknown) =>
            [
                .. new[] { interval.Lower, interval.Upper }.Where(IsInside)
                    .Select(end => RatioOrFurther(end, at => check.Ratio(unknown, at, threshold))),
            ];
            double[] ratios = IsLocal(i) ? OnBlock(i, Ratios) : Ratios(this, i);
            if (ratios.Any(ratio => ratio is < 1 / MaxRatio or > MaxRatio))
                Misfits.Add((i, ratios.Any(ratio => ratio < 1 / MaxRatio)));
        }
        Misfits.Sort();
    }

    private bool IsLocal(int i) => covariance.Pattern is { } pattern && pattern.BlockOf(i) >= 0
        && covariance.Matrix[pattern.Cell(i, i)] > MinOwnVariance * covariance[i, i];

    /// <summary>Hands over a check on the unknown's block alone, and the unknown's place there.</summary>
    private double[] OnBlock(int unknown, Func<IntervalCheck, int, double[]> ratios)
    {
        var part = Subproblem.OfBlock(_problem, _problem.Pattern!.BlockOf(unknown), optimum.Point);
        int[] all = part.Unknowns;
        double[] matrix = Dense.Of(all.Length, (a, b) => part.Problem.Unknowns[a].IsFixed ? 0 : covariance[all[a], all[b]]);
        var local = new Covariance(matrix, Array.ConvertAll(all, i => covariance.Statuses[i]), double.PositiveInfinity);
        Optimum at = optimum with
        {
            Iterate = optimum.Iterate.Within(part),
            Held = [.. Enumerable.Range(0, all.Length).Where(a => optimum.Held.Contains(all[a]))],
        };
        return workspace.Lend(part.Problem, own =>
        {
            var check = new IntervalCheck(at with { Cost = at.Evaluate(own, StepBudgets.Coarse) }, local, own);
            double[] found = ratios(check, Array.IndexOf(all, unknown));
            if (check.Better is { } better)
                Better = optimum with { Iterate = optimum.Iterate.With(_problem, [(part, better.Iterate)]), Held = [] };
            return found;
        });
    }

    /// <summary>The root at this value over the threshold's; NaN if the refit fails.</summary>
    private double Ratio(int unknown, double end, double threshold)
    {
        double RatioAt(double cost) => Math.Sqrt(Math.Max(0, cost - optimum.Cost) / threshold);
        Optimum start = At(unknown, end, share: 1);
        if (RatioAt(start.Evaluate(workspace, StepBudgets.Coarse)) is > 1 / PlainRatio and < PlainRatio and var plain)
            return plain;

        // A valley that curves leaves the straight line, so it is followed in stages.
        var descent = new LikelihoodDescent(workspace);
        SolverOptions options = SolverOptions.Coarse(_problem.MeasurementCount, 0) with { LastReduction = 0, MaxIterations = 40 };
        Optimum Refit(Optimum from) => descent.Descend(
            from, from.Objective(workspace, Criterion.Likelihood, StepBudgets.Coarse), options,
            descent.IsNonsmooth ? [0.03] : [0], null);
        Optimum found = Refit(start);
        if (!(RatioAt(found.Cost) < MaxRatio))
        {
            Optimum staged = Refit(At(unknown, end, share: 1.0 / Stages));
            for (int stage = 2; stage <= Stages && RatioAt(staged.Cost) < MaxRatio; stage++)
            {
                double[] point = [.. staged.Point];
                point[unknown] = At(unknown, end, (double)stage / Stages).Point[unknown];
                staged = Refit(staged with { Iterate = staged.Iterate with { Point = point } });
            }
            found = found.Cost < staged.Cost || double.IsNaN(staged.Cost) ? found : staged;
        }
        workspace.Cancellation.ThrowIfCancellationRequested();
        if (found.Cost < optimum.Cost - 0.05)
            Better = found with { Held = [] };
        return RatioAt(found.Cost);
    }

    /// <summary>A share of the way to an end, with the other unknowns moved by their regression on this one.</summary>
    private Optimum At(int unknown, double end, double share)
    {
        double[] center = optimum.Point;
        bool IsLog(int i) => _problem.Unknowns[i].Bounds.IsLogScale;
        double change = share * (IsLog(unknown) ? center[unknown] * Math.Log(end / center[unknown]) : end - center[unknown]);
        double Moved(int i)
        {
            double step = covariance[i, unknown] / covariance[unknown, unknown] * change;
            return step == 0 ? center[i]
                : _problem.Unknowns[i].Bounds.Clamp(
                    IsLog(i) ? center[i] * Math.Exp(Math.Clamp(step / center[i], -50, 50)) : center[i] + step);
        }
        return optimum with
        {
            Iterate = optimum.Iterate with { Point = [.. Enumerable.Range(0, center.Length).Select(Moved)] },
            Held = [.. optimum.Held, unknown],
        };
    }
}
