using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Collocation;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>Journals store the numbers, so new members go last.</summary>
internal enum Strategy
{
    /// <summary>Penalised collocation, with hidden states simulated from the start.</summary>
    Collocation,

    Shooting,

    /// <summary>Shooting on a window that doubles until it holds the whole record.</summary>
    Window,

    /// <summary>BCD-prox on the mesh, then collocation.</summary>
    BcdProx,

    /// <summary>Collocation from a wider draw, with hidden states constant.</summary>
    Wide,

    /// <summary>Shooting from the best fit so far, perturbed or partly drawn afresh.</summary>
    Perturbation,
}

/// <summary>What one start found.</summary>
/// <param name="Index">The start's number, which with the seed decides all that it does.</param>
/// <param name="Strategy">What it did.</param>
/// <param name="Optimum">Coarse. Its cost is NaN if nothing could be integrated.</param>
/// <param name="Work">The operations that it took.</param>
internal sealed record StartResult(int Index, Strategy Strategy, Optimum Optimum, long Work)
{
    public Integration.IntegrationFailure? Failure { get; init; }
}

/// <summary>Runs single starts. No one strategy works everywhere, so they take turns. Safe to share between threads.</summary>
internal sealed class Strategies
{
    /// <summary>
    /// A perturbation depends only on the starts before it in its own round, where the number of starts is set.
    /// </summary>
    public const int RoundLength = 7;

    // Collocation that would be rarer than this is left out, and needs no memory.
    private const int MaxRoundsPerCollocation = 100;

    // A large problem has at least this many states and unknowns in one experiment.
    private const int LargeSize = 16;

    // A sparse problem's starts choose among few draws, jittered by up to this much.
    private const int SparseDraws = 5, SparseJitter = 3;

    // The share of its shooting starts and perturbations that skip least squares.
    private const double DirectShare = 0.6;

    // It still begins with collocation if that is cheap enough to come round this often.
    private const int MaxRoundsToLead = 15;

    // Collocation finds most, but funnels its starts into one basin, so every other round is mostly shooting.
    private static readonly Strategy[] Rotation =
    [
        Strategy.Collocation,
        Strategy.Shooting,
        Strategy.Window,
        Strategy.BcdProx,
        Strategy.Wide,
        Strategy.Shooting,
        Strategy.Perturbation,
        Strategy.Shooting,
        Strategy.Window,
        Strategy.Collocation,
        Strategy.Shooting,
        Strategy.Perturbation,
        Strategy.Shooting,
        Strategy.Perturbation,
    ];

    // The best of many draws is often just the flattest curve, so some starts choose among few.
    private static readonly int[] DrawsPerStart = [30, 30, 10, 10, 3];

    private readonly Problem _problem;
    private readonly FitOptions _options;
    private readonly StartSampler _sampler;
    private readonly Iterate _first;
    private readonly Lazy<Problem?> _withoutPriors;
    private readonly Mesh[]? _meshes;
    private readonly int _roundsPerCollocation = 1;

    public Strategies(Problem problem, FitOptions options)
    {
        (_problem, _options, _withoutPriors) = (problem, options, new(() => Priors.Without(problem)));
        IsEveryStateMeasured = problem.Experiments.All(experiment =>
            experiment.Series.Select(series => series.DirectState).Where(state => state >= 0).Distinct().Count()
            == problem.System.VisibleStateCount
        );
        IsLargeAndHidden =
            !IsEveryStateMeasured && problem.Columns.Any(columns => problem.StateCount + columns.Count >= LargeSize);
        IsSparse = IsLargeAndHidden && problem.Experiments.All(each => each.Times.Length < LocalOptimum.LongSeries);
        BytesPerStart = StartMemory.ForShooting(problem);
        MemoryCheck.Require(BytesPerStart);
        _sampler = new StartSampler(problem);
        _first = _sampler.First();
        Joint = JointStarts.For(problem, options, _first);
        Mesh[]? meshes = Mesh.For(problem, _first.Point);
        if (meshes is null
            || (_roundsPerCollocation = StrategyCosts.RoundsPerCollocation(problem, meshes, IsSparse)) > MaxRoundsPerCollocation)
            return;
        long meshBytes = StartMemory.ForCollocation(problem);
        if (BytesPerStart + meshBytes < MemoryCheck.Available)
            (_meshes, BytesPerStart) = (meshes, BytesPerStart + meshBytes);
        else if (problem.Experiments.Sum(experiment => (long)experiment.Times.Length) > 100_000)
            MemoryCheck.Require(BytesPerStart + meshBytes);
    }

    public bool IsEveryStateMeasured { get; }

    /// <summary>Whether the model is large and has hidden states, so that its likelihood may have many optima.</summary>
    public bool IsLargeAndHidden { get; }

    /// <summary>
    /// Whether such a model is measured at few times, as in systems biology. The data then holds too little of the states for
    /// collocation to pay, and least squares leads to few of the optima.
    /// </summary>
    public bool IsSparse { get; }

    public bool HasTimeLimit => _options.TimeLimit is not null;

    /// <summary>Null unless many experiments have unknowns of their own.</summary>
    public JointStarts? Joint { get; }

    private long BytesPerStart { get; }

    public static Strategy Planned(int index) => Rotation[index % Rotation.Length];

    /// <summary>How many starts fit in half the memory at once.</summary>
    public int MaxAtOnce => (int)Math.Clamp(MemoryCheck.Available / 2 / BytesPerStart, 1, int.MaxValue);

    public CoarseFitter FitterFor(Workspace workspace) =>
        new(workspace) { MaxIterations = _options.MaxIterations ?? int.MaxValue };

    public Polisher PolisherFor(Workspace workspace, Action<Objective>? stepped = null) =>
        new(workspace, _options.RelativeTolerance, _options.AbsoluteTolerance)
        {
            MaxIterations = _options.MaxIterations ?? int.MaxValue,
            Stepped = stepped,
        };

    /// <param name="index">The start's number.</param>
    /// <param name="strategy">What to do, if the problem allows it.</param>
    /// <param name="best">What a perturbation starts from.</param>
    /// <param name="workspace">The start's own.</param>
    public StartResult Run(int index, Strategy strategy, Iterate? best, Workspace workspace)
    {
        if (Joint is not null && !(index == 0 && _sampler.HasGuess))
            return Joint.Run(index, strategy, best, workspace);
        var random = new RandomStream(_options.Seed, index);
        CoarseFitter fitter = FitterFor(workspace);
        bool collocates = Collocates(index / RoundLength), explores = IsSparse && index > 1;
        double jitter = explores ? random.Uniform(1, SparseJitter) : strategy == Strategy.Wide ? 2 : 1;
        strategy = strategy switch
        {
            Strategy.Perturbation when best is null => Strategy.Shooting,
            Strategy.Collocation or Strategy.Wide when !collocates => Strategy.Shooting,
            Strategy.BcdProx when !collocates || _meshes!.Any(mesh => mesh.HasJumps) => Strategy.Window,
            _ => strategy,
        };
        Iterate start = _first;
        Optimum optimum;
        try
        {
            // A guess is tried as it is, by the first two strategies. With every state measured, collocation needs no screening.
            bool isGiven = _sampler.HasGuess ? index < (collocates ? 2 : 1) : index == 0 && IsEveryStateMeasured && collocates;
            start =
                isGiven ? _first
                : strategy == Strategy.Perturbation
                    ? random.Uniform() < 0.5 ? _sampler.Crossover(best!, random)
                        : Screen(workspace, 2, 1, () => _sampler.Perturb(best!, random))
                : Screen(
                    workspace,
                    explores ? SparseDraws : DrawsPerStart[index % DrawsPerStart.Length],
                    strategy == Strategy.Window ? Math.Min(1, 2 * FirstWindow) : 1,
                    () => _sampler.Draw(random, jitter)
                );
            if (explores && strategy is Strategy.Shooting or Strategy.Perturbation && random.Uniform() < DirectShare)
                optimum = fitter.Maximize(start, 0);
            else if (index > 1 && strategy == Strategy.Shooting && _withoutPriors.Value is { } bare)
                optimum = ShootWithout(bare, start, workspace);
            else
                optimum = Follow(strategy, start, fitter, workspace);
        }
        catch (OperationCanceledException)
        {
            optimum = new Optimum(start, double.NaN, _problem.ToleranceAt(1e-6), Termination.Interrupted, 0);
        }
        return new StartResult(index, strategy, optimum, workspace.Work) { Failure = workspace.Failure };
    }

    private bool Collocates(int round) => _meshes is not null
        && (round + (IsSparse && _roundsPerCollocation <= MaxRoundsToLead ? 0 : 1)) % _roundsPerCollocation == 0;

    private double FirstWindow =>
        Math.Max(1.0 / 32, 2.0 * _problem.IsNoiseOnly.Count(isNoise => !isNoise) / _problem.MeasurementCount);

    /// <summary>The draw whose loose integration comes nearest the data.</summary>
    private Iterate Screen(Workspace workspace, int draws, double window, Func<Iterate> draw)
    {
        Iterate best = draw();
        var screening = new Screening(workspace, tolerance: 1e-3, StepBudgets.Screening, window);
        double least = double.PositiveInfinity;
        for (int i = 0; i < draws && _problem.Unknowns.Count > 0; i++)
        {
            Iterate next = i == 0 ? best : draw();
            if (screening.Cost(next, least) is var cost && cost < least)
                (best, least) = (next, cost);
        }
        return best;
    }

    /// <summary>The priors count only once least squares has brought the model near the data.</summary>
    private Optimum ShootWithout(Problem bare, Iterate start, Workspace workspace)
    {
        (Iterate near, int steps) = workspace.Lend(bare, own => FitterFor(own).FitLeastSquares(start));
        return FitterFor(workspace).Maximize(near, steps);
    }

    private Optimum Follow(Strategy strategy, Iterate start, CoarseFitter fitter, Workspace workspace)
    {
        if (strategy is Strategy.Shooting or Strategy.Perturbation)
            return fitter.SingleShoot(start);
        if (strategy == Strategy.Window)
        {
            int iterations = 0;
            for (double window = FirstWindow; window < 0.75; window *= 2)
            {
                (start, int steps) = fitter.FitLeastSquares(start, window);
                iterations += steps;
            }
            return fitter.SingleShoot(start, iterations);
        }
        var collocation = new PenalizedCollocation(workspace, _meshes!);
        CollocatedStates initialStates = collocation.Initialize(start, simulatesHidden: strategy != Strategy.Wide);
        CollocatedStates collocated =
            strategy == Strategy.BcdProx
                ? collocation.Solve(collocation.Smooth(initialStates), 1, fitter.MaxIterations)
                : collocation.Solve(initialStates, 10, fitter.MaxIterations);
        return fitter.FromCollocation(collocated, _meshes!);
    }
}
