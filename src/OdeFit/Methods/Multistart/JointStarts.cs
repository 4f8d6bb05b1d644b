using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>
/// Starts for many experiments with unknowns of their own, which no single draw gets all right. A pilot search on a few of them
/// gives the shared unknowns. With those held each block is fitted on its own, and then all are fitted together. Blocks that
/// fit worse than the rest are mended before and after. Safe to share between threads.
/// </summary>
internal sealed class JointStarts
{
    private const int MinPilotBlocks = 6, PilotValuesPerShared = 10, MaxMendings = 4;

    private readonly Problem _problem;
    private readonly BlockPattern _pattern;
    private readonly FitOptions _options;
    private readonly Iterate _first;

    // The blocks with more to fit than their noise.
    private readonly int[] _blocks;

    private JointStarts(Problem problem, FitOptions options, Iterate first, int[] blocks) =>
        (_problem, _pattern, _options, _first, _blocks) = (problem, problem.Pattern!, options, first, blocks);

    /// <summary>Null unless a pilot that involves every shared unknown leaves out at least half of the blocks.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="options">The fit's.</param>
    /// <param name="first">Values for the unknowns before anything is fitted.</param>
    public static JointStarts? For(Problem problem, FitOptions options, Iterate first)
    {
        if (problem.Pattern is not { } pattern)
            return null;
        int[] blocks =
            [.. Enumerable.Range(0, pattern.Blocks.Length).Where(b => pattern.Blocks[b].Own.Any(i => !problem.IsNoiseOnly[i]))];
        return blocks.Length >= 2 * Math.Max(MinPilotBlocks, pattern.Shared.Length)
            ? new JointStarts(problem, options, first, blocks)
            : null;
    }

    /// <inheritdoc cref="Strategies.Run"/>
    public StartResult Run(int index, Strategy strategy, Iterate? best, Workspace workspace)
    {
        var random = new RandomStream(_options.Seed, index);
        var mender = new Mender(workspace, _options, random);
        strategy = strategy == Strategy.Perturbation && best is null ? Strategy.Shooting : strategy;
        Optimum optimum = Unfinished(_first);
        try
        {
            optimum = Unfinished(Pilot(index, strategy == Strategy.Perturbation ? best : null, mender, random, workspace));
            // The first start is the quickest, so that a fit that is cut short has the most to show.
            optimum = Unfinished(mender.Fit(optimum.Iterate, _blocks, index == 0
                ? (search, typical) => search.ShootFrom(typical)
                : (search, _) => search.Start(index + (2 * Strategies.RoundLength), strategy)));
            for (int round = 0; round <= MaxMendings; round++)
            {
                Iterate? mended = mender.Mend(optimum.Iterate, Outliers.Among(_blocks, optimum.Iterate, workspace));
                if (mended is null && round > 0)
                    break;
                optimum = Unfinished(mended ?? optimum.Iterate) with { Iterations = optimum.Iterations };
                optimum = FitterFor(workspace).Maximize(optimum.Iterate, optimum.Iterations);
            }
        }
        catch (OperationCanceledException)
        {
            optimum = optimum with { Termination = Termination.Interrupted };
        }
        return new StartResult(index, strategy, optimum, workspace.Work) { Failure = workspace.Failure };
    }

    /// <summary>The better of two fits with those blocks of the other that improve it; null if there are none.</summary>
    public Optimum? Combine(Optimum first, Optimum second, Workspace workspace)
    {
        (Optimum better, Optimum other) = first.Cost <= second.Cost ? (first, second) : (second, first);
        int[] different =
            Array.FindAll(_blocks, block => !_pattern.Blocks[block].Own.All(i => LocalOptima.IsNear(_problem, better, other, i)));
        var mender = new Mender(workspace, _options, new RandomStream(_options.Seed));
        return mender.Borrow(better.Iterate, different, other.Iterate) is { } combined
            ? FitterFor(workspace).Maximize(combined, better.Iterations)
            : null;
    }

    /// <summary>The fit after scanning those targets that are in blocks, each on its own; null if that finds nothing.</summary>
    public Optimum? Scan(Optimum found, ScanTarget[] targets, Workspace workspace)
    {
        int[] blocks = [.. targets.Select(target => _pattern.BlockOf(target.Unknown)).Where(block => block >= 0).Distinct()];
        return new Mender(workspace, _options, new RandomStream(_options.Seed)).Scan(found.Iterate, blocks) is { } scanned
            ? FitterFor(workspace).Maximize(scanned, found.Iterations)
            : null;
    }

    private CoarseFitter FitterFor(Workspace workspace) =>
        new(workspace) { MaxIterations = _options.MaxIterations ?? int.MaxValue };

    private Optimum Unfinished(Iterate at) => new(at, double.NaN, _problem.ToleranceAt(1e-6), Termination.Interrupted, 0);

    /// <summary>A round of starts on a few blocks, or of perturbations of a given fit. The rest get like values.</summary>
    private Iterate Pilot(int index, Iterate? perturbed, Mender mender, RandomStream random, Workspace workspace)
    {
        int[] chosen = ChoosePilot(random);
        HashSet<int> omitted = [.. _blocks.Except(chosen).SelectMany(block => _problem.ExperimentsOfBlock[block])];
        var pilot = Subproblem.Of(
            _problem, [.. Enumerable.Range(0, _problem.Experiments.Count).Except(omitted)], i => _problem.Unknowns[i]);
        Iterate at = _first;
        return workspace.Lend(pilot.Problem, own =>
        {
            var search = new PartSearch(own, _options);
            if (perturbed is not null)
                search.Refit(perturbed.Within(pilot));
            for (int start = index * Strategies.RoundLength; start < (index + 1) * Strategies.RoundLength; start++)
                search.Start(start, perturbed is null ? Strategies.Planned(start) : Strategy.Perturbation);
            search.Scan();
            for (int round = 0; ; round++)
            {
                if (search.Best is { Iterate: var found })
                    at = at.With(_problem, [(pilot, found)]) with { Sizes = found.Sizes };
                if (round == MaxMendings || mender.Mend(at, Array.ConvertAll(chosen, block => (block, 1.0))) is not { } mended)
                    break;
                search.Refit(mended.Within(pilot));
            }
            workspace.Failure = own.Failure;
            return Spread(at, pilot);
        });
    }

    /// <summary>At random: blocks that together involve every shared unknown, and more until they say enough of those.</summary>
    private int[] ChoosePilot(RandomStream random)
    {
        int[] shuffled = [.. _blocks.OrderBy(_ => random.Uniform())];
        HashSet<int> involved = [];
        List<int> chosen = [];
        foreach (int block in shuffled.Where(block => !_pattern.Blocks[block].Links.All(involved.Contains)))
        {
            chosen.Add(block);
            involved.UnionWith(_pattern.Blocks[block].Links);
        }
        int Spare(int block) =>
            _problem.ExperimentsOfBlock[block].Sum(e => _problem.Experiments[e].Series.Sum(each => each.Count))
            - _pattern.Blocks[block].Own.Length;
        int wanted = (PilotValuesPerShared * _pattern.Shared.Length) - chosen.Sum(Spare);
        foreach (int block in shuffled.Except([.. chosen]))
        {
            if (2 * (chosen.Count + 1) > _blocks.Length || (chosen.Count >= MinPilotBlocks && wanted <= 0))
                break;
            chosen.Add(block);
            wanted -= Spare(block);
        }
        return [.. chosen];
    }

    /// <summary>Gives each parameter outside the pilot its median within it. Initial values stay as the data suggests.</summary>
    private Iterate Spread(Iterate at, Subproblem pilot)
    {
        bool IsOwn(int i) =>
            !_problem.IsShared(i) && _problem.Unknowns[i] is { IsFixed: false, Role: not ParameterRole.InitialValue };
        (string, ParameterRole) KindOf(int i) => (_problem.Unknowns[i].Name, _problem.Unknowns[i].Role);
        Dictionary<(string, ParameterRole), double> medians = pilot.Unknowns.Where(IsOwn).GroupBy(KindOf, i => at.Point[i])
            .ToDictionary(values => values.Key, values => values.Order().ElementAt(values.Count() / 2));
        double[] point = [.. at.Point];
        foreach (int i in Enumerable.Range(0, point.Length).Where(IsOwn).Except(pilot.Unknowns))
            point[i] = _problem.Unknowns[i].Bounds.Clamp(medians.GetValueOrDefault(KindOf(i), point[i]));
        return at with { Point = point };
    }
}
