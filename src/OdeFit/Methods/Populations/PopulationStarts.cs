using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Populations;

/// <summary>A start for the marginal likelihood, and the numbers of the pooled starts that led to it.</summary>
internal sealed record Candidate(Iterate Start, List<int> Sources);

/// <summary>
/// Finds starts for a population from the fits that need no guess: of all subjects pooled at the typical values, and of single
/// subjects.
/// </summary>
internal sealed class PopulationStarts
{
    private const int FirstStarts = 8, MaxStarts = 64, HitsNeeded = 3, MaxCandidates = 4;
    private const int SeparateSubjects = 5, StartsPerSubject = 3;

    // On the logarithmic and the logit scale, and otherwise as a share of the typical value.
    private const double FirstDeviation = 0.3;

    // Of its first guess. A part of the noise that vanishes in a start, as an additive one can on values of 0, never comes back.
    private const double LeastNoise = 0.05;

    private readonly Dictionary<int, double> _firstNoise = [];
    private readonly Problem _problem, _pooled;
    private readonly Population _population;
    private readonly Subproblem _whole;
    private readonly FitContext _context;

    public PopulationStarts(Problem problem, FitContext context)
    {
        (_problem, _population, _context) = (problem, problem.Population!, context);
        Binding[] AtTypical(Binding[] bindings) => [.. bindings.Select((binding, i) =>
            Array.Find(_population.Effects, each => each.Parameter == i) is { } effect ? bindings[effect.Typical] : binding)];
        _pooled = problem.With(
            experiments: [.. problem.Experiments.Select(each => each with { Protocol = each.Protocol.WithBindings(AtTypical) })]);
        int[] all = [.. Enumerable.Range(0, _population.Subjects)];
        Subproblem unbounded = PooledPart(all);
        double[] first = new StartSampler(unbounded.Problem).First().Point;
        foreach (int i in unbounded.Problem.Columns.SelectMany(
            columns => columns.InNoise.Select(column => columns.Unknowns[column])))
        {
            if (unbounded.Problem.IsNoiseOnly[i] && unbounded.Problem.Unknowns[i].Bounds.Lower == 0)
                _firstNoise[unbounded.Unknowns[i]] = first[i];
        }
        _whole = PooledPart(all);
    }

    /// <summary>The pooled starts, in order.</summary>
    public List<StartResult> Runs { get; } = [];

    /// <summary>The distinct pooled optima, the best first, and then the middle of some separate fits.</summary>
    public List<Candidate> Find(int? starts)
    {
        var strategies = new Strategies(_whole.Problem, _context.Options);
        List<List<int>> optima = [];
        for (int wanted = starts ?? FirstStarts; Runs.Count < wanted
            && (Runs.Count == 0 || !_context.Stop.IsCancellationRequested);)
        {
            Runs.AddRange(RunAll(strategies, _whole.Problem, Runs.Count, wanted - Runs.Count, _context.Threads));
            optima = Cluster();
            _context.Report("start", Runs.Count, starts, null);
            bool isConfirmed = optima.Count > 0
                && Runs.Count(run => run.Optimum.Cost < Runs[optima[0][0]].Optimum.Cost + 0.1) >= HitsNeeded;
            wanted = starts is null && !isConfirmed ? Math.Min(2 * wanted, MaxStarts) : wanted;
        }
        if (optima.Count == 0)
            return [new Candidate(Widen(Runs[0].Optimum.Iterate), [])];
        if (Runs.Count >= FirstStarts)
            optima = AddMirrorImages(optima);
        Optimum best = Runs[optima[0][0]].Optimum;
        // Pooling blurs the differences between optima, so even one that is a good deal worse may be the population's best.
        double limit = best.Cost + 10 + (0.25 * _problem.MeasurementCount);
        List<Candidate> candidates =
        [
            .. optima.Where(each => Runs[each[0]].Optimum.Cost < limit).Take(MaxCandidates)
                .Select(each => new Candidate(Widen(Runs[each[0]].Optimum.Iterate), each)),
        ];
        if (!_context.Stop.IsCancellationRequested && Separate(candidates[0].Start) is { } middle)
            candidates.Add(new Candidate(middle, []));
        return candidates;
    }

    /// <summary>
    /// Problems whose noise may get smaller from each to the next, which lead to an optimum short of a collapse if there is one.
    /// </summary>
    public IEnumerable<Problem> WithShrinkingNoise() => ((double[])[0.3, 0.1, 0.03]).Select(share =>
        _problem.With([.. _problem.Unknowns.Select((_, i) => WithLeastNoise(i, share))]));

    /// <summary>Every subject at the typical values, with a moderate spread.</summary>
    private Iterate Seat(Iterate start)
    {
        (double[] point, double[] typical) = ([.. start.Point], [.. start.Typical]);
        // Pooled noise has the subjects' differences in it, and so says nothing of how its parts share the rest.
        foreach ((int i, double first) in _firstNoise)
            point[i] = first;
        for (int k = 0; k < _population.Size; k++)
        {
            int mean = _population.Typical[0][k];
            double unit = _population.Effects[k].Kind == EffectKind.Normal ? Math.Max(Math.Abs(point[mean]), typical[mean]) : 1;
            Unknown deviation = _problem.Unknowns[_population.Deviations[k]];
            point[_population.Deviations[k]] = deviation.Guess ?? deviation.Bounds.Clamp(FirstDeviation * unit);
            foreach (int i in _population.Correlations[k])
                (point[i], typical[i]) = (_problem.Unknowns[i].Guess ?? 0, 0.3);
            foreach ((int[] own, int[] means) in _population.Own.Zip(_population.Typical))
                (point[own[k]], typical[own[k]]) = (point[means[k]], typical[means[k]]);
        }
        return start with { Point = point, Typical = typical, Nodes = null };
    }

    private bool AreAlike(Optimum a, Optimum b) => Math.Abs(a.Cost - b.Cost) < 0.1 && AreNear(a.Iterate, b.Iterate);

    private bool AreNear(Iterate a, Iterate b) => a.Point.Index().All(each =>
        _whole.Problem.IsNoiseOnly[each.Index] || Math.Abs(each.Item - b.Point[each.Index]) <= 0.2 * Math.Max(
            Math.Abs(each.Item), _whole.Problem.Unknowns[each.Index].Bounds.IsLogScale ? 0 : a.Typical[each.Index]));

    /// <summary>Only those at a new optimum are kept: a start that depends on the best does not confirm it.</summary>
    private List<List<int>> AddMirrorImages(List<List<int>> optima)
    {
        List<Optimum> known = optima.ConvertAll(each => Runs[each[0]].Optimum);
        // A mirror image fits pooled data about as well. A start that ends far worse has only lost a term of the model.
        double limit = known[0].Cost + 4 + (0.02 * _problem.MeasurementCount);
        int[] TypicalValues(int effect) =>
        [
            .. _population.Typical.Select(each => Array.IndexOf(_whole.Unknowns, each[effect])).Distinct()
                .Where(i => i >= 0 && !_whole.Problem.Unknowns[i].IsFixed),
        ];
        Runs.AddRange(MirrorStarts
            .Run(
                _whole.Problem, known[0].Iterate, [.. Enumerable.Range(0, _population.Size).Select(TypicalValues)],
                point => known.Exists(each => AreNear(each.Iterate, point)), _context)
            .Where(run => run.Optimum.Cost < limit && !known.Exists(each => AreAlike(each, run.Optimum))));
        return Cluster();
    }

    private Subproblem PooledPart(int[] subjects) => Subproblem.Of(_pooled, subjects, i => _problem.Unknowns[i] switch
    {
        var spread when _population.Spread.Contains(i) => spread with { IsFixed = true, Guess = 0.5, Prior = null },
        _ => WithLeastNoise(i, LeastNoise),
    });

    private Unknown WithLeastNoise(int i, double share) =>
        _problem.Unknowns[i] is var unknown && _firstNoise.TryGetValue(i, out double first)
        ? unknown with { Bounds = unknown.Bounds with { Lower = share * first } }
        : unknown;

    /// <summary>Starts that perturb the best are left out, so none waits for another.</summary>
    private StartResult[] RunAll(Strategies strategies, Problem problem, int first, int count, int threads)
    {
        var results = new StartResult[count];
        int[] numbers = [.. Enumerable.Range(0, int.MaxValue).Where(i => Strategies.Planned(i) != Strategy.Perturbation)
            .Skip(first).Take(count)];
        Threads.Share(Math.Min(threads, strategies.MaxAtOnce), count, (_, k) => results[k] =
            strategies.Run(numbers[k], Strategies.Planned(numbers[k]), null, new Workspace(problem, 1, _context.Stop)));
        return results;
    }

    private List<List<int>> Cluster()
    {
        List<List<int>> optima = [];
        foreach ((int index, StartResult run) in Runs.Index().Where(each => double.IsFinite(each.Item.Optimum.Cost))
            .OrderBy(each => each.Item.Optimum.Cost))
        {
            if (optima.Find(each => AreAlike(Runs[each[0]].Optimum, run.Optimum)) is { } known)
                known.Add(index);
            else
                optima.Add([index]);
        }
        return optima;
    }

    private Iterate Widen(Iterate pooled)
    {
        (double[] point, double[] typical) = (new double[_problem.Unknowns.Count], new double[_problem.Unknowns.Count]);
        foreach ((int place, int unknown) in _whole.Unknowns.Index())
            (point[unknown], typical[unknown]) = (pooled.Point[place], pooled.Typical[place]);
        return Seat(new Iterate(point, typical, pooled.Sizes));
    }

    /// <summary>
    /// Subjects that are out of step, as oscillators are, pool to a flat line. The medians of their own fits do not. Null if they
    /// have too few values for that, or the medians are much like <paramref name="pooled"/>.
    /// </summary>
    private Iterate? Separate(Iterate pooled)
    {
        int Values(int subject) => _problem.Experiments[subject].Series.Sum(series => series.UncensoredCount);
        int[] chosen =
        [
            .. Enumerable.Range(0, _population.Subjects).Where(s => Values(s) >= 2 * (_problem.MeasuredColumns[s] + 1))
                .OrderByDescending(Values).Take(SeparateSubjects),
        ];
        var fits = new (Subproblem Part, Optimum? Best)[chosen.Length];
        Threads.Share(_context.Threads, chosen.Length, (_, k) =>
        {
            Subproblem part = PooledPart([chosen[k]]);
            int starts = StartsPerSubject * (ScanTarget.In(part.Problem).Length > 0 ? 2 : 1);
            fits[k] = (part, RunAll(new Strategies(part.Problem, _context.Options), part.Problem, 0, starts, 1)
                .Select(run => run.Optimum).Where(each => double.IsFinite(each.Cost)).MinBy(each => each.Cost));
        });
        double[] point = [.. pooled.Point];
        foreach (var values in fits.Where(fit => fit.Best is not null)
            .SelectMany(fit => fit.Part.Problem.Columns[0].Unknowns, (fit, i) =>
                (Unknown: fit.Part.Unknowns[i], Value: fit.Best!.Point[i]))
            .GroupBy(each => each.Unknown, each => each.Value))
        {
            point[values.Key] = values.Order().ElementAt(values.Count() / 2);
        }
        Iterate middle = Seat(pooled with { Point = point });
        foreach ((Subproblem part, Optimum? best) in fits.Where(fit => fit.Best is not null))
        {
            foreach ((int own, int mean) in _population.Own[part.Experiments[0]].Zip(_population.Typical[part.Experiments[0]]))
                middle.Point[own] = best!.Point[Array.IndexOf(part.Unknowns, mean)];
        }
        bool Differs(int i) => Math.Abs(point[i] - pooled.Point[i]) > 0.3 * Math.Abs(pooled.Point[i]);
        return Enumerable.Range(0, point.Length).Any(i => Differs(i) && !_problem.IsNoiseOnly[i])
            ? middle
            : null;
    }
}
