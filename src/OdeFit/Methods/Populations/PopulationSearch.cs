using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Optimization;
using OdeFit.Optimization.Shooting;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Populations;

/// <summary>
/// Fits a population with no guess. Each candidate start is taken to a coarse optimum of FOCE-I on a sample of the subjects. Any
/// instant or frequency is scanned about the best, and those that are left in the running are fitted to all the subjects.
/// </summary>
internal sealed class PopulationSearch
{
    // The sample has at least so many subjects, and more until it has so many values.
    private const int LeastSample = 32, LeastValues = 400;
    private const int ScanValues = 14, MaxReseatings = 4;

    // Optima within the first of one another tie. Within the second on the sample, they stay in the running.
    private const double Tie = 0.05, Contender = 4;

    private readonly Problem _problem, _foce;
    private readonly Subproblem _sample;
    private readonly FitContext _context;
    private readonly PopulationStarts _starts;

    public PopulationSearch(Problem problem, FitContext context)
    {
        (_problem, _context, _foce) =
            (problem, context, problem.QuadraturePoints == 1 ? problem : problem.With(quadraturePoints: 1));
        int all = problem.Experiments.Count,
            count = (int)Math.Max(LeastSample, (long)LeastValues * all / problem.MeasurementCount);
        Subproblem Sample(int size) =>
            Subproblem.Of(
                _foce, [.. Enumerable.Range(0, size).Select(k => (int)((long)k * all / size))], i => problem.Unknowns[i]);
        _sample = Sample(2 * count > all ? all : count);
        // It must have every unknown that is estimated, such as that of a small group.
        if (_sample.Unknowns.Count(i => !problem.IsIndividual(i)) < problem.Unknowns.Count - (all * problem.Population!.Size))
            _sample = Sample(all);
        _starts = new PopulationStarts(_sample.Problem, context);
    }

    private int MaxIterations => _context.Options.MaxIterations ?? int.MaxValue;

    public Solution Run(int? starts)
    {
        var onSample = new Workspace(_sample.Problem, _context.Threads, _context.Stop);
        List<Candidate> candidates = _starts.Find(starts);
        List<(Optimum Optimum, List<int> Sources)> found =
            candidates.ConvertAll(each => (DescendShortOfCollapse(each.Start, onSample), each.Sources));
        found.RemoveAll(each => double.IsNaN(each.Optimum.Cost));
        if (found.Count == 0)
        {
            return new Solution(Widen(candidates[0].Start).Point, _context.Stop.IsCancellationRequested ? _context.StopStatus
                : FitStatus.Failed, 0)
            {
                Warnings = [MultistartWarnings.NothingIntegrated(
                    onSample.Failure ?? _starts.Runs[0].Failure, _context.Stop.IsCancellationRequested)],
            };
        }
        // Where a noise scale can shrink to 0 the likelihood has no maximum, so any other optimum is preferred.
        found = found.FindAll(each => !HasCollapsed(each.Optimum)) is [_, ..] proper ? proper : found;
        (Optimum leader, List<int> sources) = found.MinBy(each => each.Optimum.Cost);
        foreach (Optimum peak in Scan(leader, onSample).Where(each => !HasCollapsed(each)))
            found.Add((peak, peak.Cost < leader.Cost - Tie ? sources : []));
        double least = found.Min(each => each.Optimum.Cost);
        StartSummary[] summaries =
        [
            .. _starts.Runs.Select(
                (run, index) => found.Where(each => each.Sources.Contains(index)).Select(each => each.Optimum.Cost)
                .DefaultIfEmpty(double.NaN).Min()).Select(cost => new StartSummary("pooled", -cost, cost < least + Tie)),
            .. found.Where(each => each.Sources.Count == 0 && ReferenceEquals(each.Sources, candidates[^1].Sources))
                .Select(each => new StartSummary("separate", -each.Optimum.Cost, each.Optimum.Cost < least + Tie)),
        ];
        List<Optimum> contenders = [];
        foreach (Optimum each in found.Select(each => each.Optimum).Where(each => each.Cost < least + Contender)
            .OrderBy(each => each.Cost))
        {
            if (!contenders.Exists(other => Math.Abs(other.Cost - each.Cost) < Tie && AreNear(other, each)))
                contenders.Add(each);
        }
        return Conclude([.. contenders.Take(3).Select(Complete)
            .OrderBy(each => double.IsNaN(each.Cost) ? double.MaxValue : each.Cost)], summaries);
    }

    private bool AreNear(Optimum a, Optimum b) => a.Point.Index().All(each =>
        _sample.Problem.IsIndividual(each.Index) || _sample.Problem.IsNoiseOnly[each.Index]
        || Math.Abs(each.Item - b.Point[each.Index]) <= 0.2 * Math.Max(Math.Abs(each.Item), a.Iterate.Typical[each.Index] / 10));

    private Optimum Descend(Iterate start, Workspace workspace, int iterations = 0)
    {
        Optimum optimum = new CoarseFitter(workspace) { MaxIterations = MaxIterations }.Maximize(start, iterations);
        _context.Report("population", optimum.Iterations, null, -optimum.Cost);
        return optimum;
    }

    private bool HasCollapsed(Optimum optimum) => double.IsFinite(optimum.Cost)
        && LocalOptimum.Of(
            optimum, new Workspace(_sample.Problem, _context.Threads, CancellationToken.None)).Collapsed.Length > 0;

    private Optimum DescendShortOfCollapse(Iterate start, Workspace workspace)
    {
        if (Descend(start, workspace) is var direct && !HasCollapsed(direct))
            return direct;
        foreach (Problem bounded in _starts.WithShrinkingNoise())
            start = Descend(start, new Workspace(bounded, _context.Threads, _context.Stop)).Iterate;
        return Descend(start, workspace, direct.Iterations);
    }

    /// <summary>Optima from the dips in the cost along each unknown that sets an instant or a frequency.</summary>
    private List<Optimum> Scan(Optimum from, Workspace workspace)
    {
        (List<Optimum> peaks, Problem problem) = ([], workspace.Problem);
        try
        {
            foreach (ScanTarget target in ScanTarget.In(problem)
                .Where(each => !problem.IsIndividual(each.Unknown) && problem.IsShared(each.Unknown)))
            {
                (int i, Models.Bounds bounds) = (target.Unknown, problem.Unknowns[target.Unknown].Bounds);
                double[] values = double.IsFinite(bounds.Upper - bounds.Lower) && !target.IsFrequency
                    ? [.. Enumerable.Range(0, ScanValues)
                        .Select(k => bounds.Lower + ((k + 0.5) / ScanValues * (bounds.Upper - bounds.Lower)))]
                    : [.. target.Grid(from.Point, bounds).Select(each => each.Value)
                        .OrderBy(value => Math.Abs(value - from.Point[i])).Take(ScanValues)];
                values = [.. values.Append(from.Point[i]).Order()];
                var objective = (SingleShooting)from.Objective(workspace, Criterion.Likelihood, StepBudgets.Coarse);
                double[] costs = objective.Start() ? Array.ConvertAll(values, value => objective.TryValue(i, value)) : [];
                bool IsDip(int k) => values[k] != from.Point[i] && double.IsFinite(costs[k])
                    && !(k > 0 && costs[k - 1] <= costs[k]) && !(k + 1 < costs.Length && costs[k + 1] < costs[k]);
                foreach (int k in Enumerable.Range(0, costs.Length).Where(IsDip).OrderBy(k => costs[k]).Take(2))
                    peaks.Add(Descend(
                        from.Iterate with { Point = [.. from.Point[..i], values[k], .. from.Point[(i + 1)..]] }, workspace));
            }
        }
        catch (OperationCanceledException)
        {
            // The search sees the cancellation itself.
        }
        return peaks.FindAll(each => double.IsFinite(each.Cost));
    }

    /// <summary>A sample's point as one of the whole. The other subjects begin at the typical values.</summary>
    private Iterate Widen(Iterate sampled)
    {
        (double[] point, double[] typical) = (new double[_problem.Unknowns.Count], new double[_problem.Unknowns.Count]);
        foreach ((int place, int unknown) in _sample.Unknowns.Index())
            (point[unknown], typical[unknown]) = (sampled.Point[place], sampled.Typical[place]);
        Population population = _problem.Population!;
        foreach (int s in Enumerable.Range(0, population.Subjects).Except(_sample.Experiments))
        {
            foreach ((int own, int mean) in population.Own[s].Zip(population.Typical[s]))
                (point[own], typical[own]) = (point[mean], typical[mean]);
        }
        return new Iterate(point, typical, sampled.Sizes);
    }

    /// <summary>The coarse optimum of all the subjects, with each at the best of its modes that can be found.</summary>
    private Optimum Complete(Optimum sampled)
    {
        var workspace = new Workspace(_foce, _context.Threads, _context.Stop);
        Optimum optimum = sampled with { Iterate = Widen(sampled.Iterate) };
        if (_sample.Experiments.Length < _problem.Experiments.Count)
            optimum = Descend(optimum.Iterate, workspace, optimum.Iterations);
        try
        {
            for (int round = 0; round < MaxReseatings; round++)
            {
                var objective = (PopulationObjective)optimum.Objective(workspace, Criterion.Likelihood, StepBudgets.Coarse);
                if (!objective.Start() || !objective.MoveToOtherModes(((long)_context.Options.Seed << 8) + round)
                    || Descend(objective.Current, workspace, optimum.Iterations) is not { Cost: > double.MinValue } moved)
                    break;
                optimum = moved;
            }
        }
        catch (OperationCanceledException)
        {
            optimum = optimum with { Termination = Termination.Interrupted };
        }
        return optimum;
    }

    private Solution Conclude(Optimum[] ranked, StartSummary[] starts)
    {
        var workspace = new Workspace(_problem, _context.Threads, _context.Stop);
        (FitOptions options, var log) = (_context.Options, new IterationLog(_problem, _context, MaxIterations));
        Optimum best = _problem.QuadraturePoints > 1 ? Descend(ranked[0].Iterate, workspace, ranked[0].Iterations) : ranked[0];
        if (best.Termination is not (Termination.Failed or Termination.Interrupted))
        {
            best = new Polisher(workspace, options.RelativeTolerance, options.AbsoluteTolerance)
            {
                MaxIterations = MaxIterations,
                Stepped = objective => log.Add(objective.Cost, objective.Point),
            }.Polish(best);
        }
        var local = LocalOptimum.Of(best, workspace.Uninterrupted());
        FitStatus status = best.Termination switch
        {
            not Termination.Interrupted when local.Collapsed.Length > 0 => FitStatus.Failed,
            Termination.Optimal => FitStatus.Converged,
            Termination.Interrupted => _context.StopStatus,
            Termination.IterationLimit => FitStatus.IterationLimit,
            _ => FitStatus.Failed,
        };
        Inspection inspection = local.Inspector!.Finish(wantsCovariance: status == FitStatus.Converged);
        List<FitWarning> warnings = status != FitStatus.Failed ? []
            : local.Collapsed.Length > 0 ? [MultistartWarnings.Collapse(local, isSetAside: false)]
            : [double.IsNaN(best.Cost) ? MultistartWarnings.NothingIntegrated(workspace.Failure, false)
                : MultistartWarnings.NotOptimal()];
        if (status == FitStatus.Converged && starts.Count(start => start.ReachedBest) < 2)
            warnings.Add(MultistartWarnings.NotRepeated(starts.Length));
        if (inspection.Covariance is { } covariance)
            warnings.AddRange(
                ranked.Skip(1).Select(other => Rival(other, ranked[0], best, covariance)).OfType<FitWarning>().Take(1));
        return new Solution(best.Point, status, best.Iterations)
        {
            Optimum = best,
            Inspection = inspection,
            Starts = starts,
            Trace = log.Close(),
            LesserOptima = [.. ranked.Skip(1).Where(each => double.IsFinite(each.Cost)).Select(each => each.Point)],
            Warnings = warnings,
        };
    }

    private FitWarning? Rival(Optimum other, Optimum coarse, Optimum best, Covariance covariance)
    {
        int[] shown =
            [.. Enumerable.Range(0, best.Point.Length).Where(i => !_problem.IsIndividual(i) && !_problem.IsNoiseOnly[i])];
        return other.Cost - coarse.Cost < SmallSample.Pooled(_problem, covariance).Threshold
            && shown.Any(i => WaldInterval.Of(_problem, covariance, best.Point, i)?.Contains(other.Point[i]) == false)
            ? MultistartWarnings.Rival(other.Cost - coarse.Cost, shown.Select(i => (_problem.Unknowns[i].Label, other.Point[i])))
            : null;
    }
}
