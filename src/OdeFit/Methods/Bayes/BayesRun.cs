using OdeFit.Diagnostics;
using OdeFit.Inference;
using OdeFit.Methods.GradientMatching;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// Runs the chains of adaptive gradient matching side by side, each with its own random numbers, and sums them up.
/// </summary>
internal sealed class BayesRun
{
    private const int MinWarmUp = 60, SweepsInRound = 20;

    private readonly Problem _problem;
    private readonly FitContext _context;
    private readonly Iterate _start;
    private readonly MatchingModel _model;
    private readonly TemperatureLadder<MatchingWalker>[] _chains;
    private readonly List<double[]>[] _draws;
    private readonly double[][] _positionSums;
    private readonly IterationLog _log;
    private readonly int _warmUp, _sweeps;

    public BayesRun(BayesMethod method, Problem problem, FitContext context)
    {
        (_problem, _context, _start) = (problem, context, new StartSampler(problem).First());
        DirectData[] data = DirectData.Require(problem, method.Name, _start.Point, ProcessFit.MinTimes);
        _warmUp = Math.Max(MinWarmUp, method.Samples / 3);
        _sweeps = Math.Min(_warmUp + method.Samples, context.Options.MaxIterations ?? int.MaxValue);
        _warmUp = _sweeps < _warmUp + method.Samples ? Math.Min(_warmUp, _sweeps / 2) : _warmUp;
        long states = data.Sum(each => (long)each.Times.Length) * problem.StateCount;
        MemoryCheck.Require(sizeof(double) * method.Chains * ((4L * _sweeps * (problem.Unknowns.Count + problem.StateCount))
            + (method.Temperatures * states * (60 + (2 * problem.StateCount) + DirectData.Dynamic(problem).Length))));
        RoughNoise.Start(problem, _start.Point);
        _model = new MatchingModel(problem, _start, data, context.Stop);
        MoveToMode();
        _chains = [.. Enumerable.Range(0, method.Chains).Select(chain =>
            new TemperatureLadder<MatchingWalker>(
                () => new MatchingWalker(_model), method.Temperatures, _warmUp, new RandomStream(context.Options.Seed, chain)))];
        (_draws, _positionSums) =
            ([.. _chains.Select(_ => new List<double[]>())], [.. _chains.Select(_ => new double[_model.Position.Length])]);
        _log = new IterationLog(problem, context, _sweeps);
    }

    public Solution Solve()
    {
        if (!_context.Stop.IsCancellationRequested && !Array.TrueForAll(_chains, chain => chain.Begin()))
            throw SlopeMatch.NotFinite();
        int threads = Math.Min(_context.Threads, _chains.Length);
        while (_log.Count < _sweeps && !_context.Stop.IsCancellationRequested)
        {
            int until = Math.Min(_sweeps, _log.Count + SweepsInRound);
            Threads.Run(threads, thread =>
            {
                for (int chain = thread; chain < _chains.Length; chain += threads)
                    Advance(chain, until);
            });
        }
        return Conclude();
    }

    private void MoveToMode()
    {
        var walker = new MatchingWalker(_model);
        if (!new Hamiltonian(walker.Position.Length, 1, new RandomStream(0)).Climb(walker, _context.Stop))
            throw SlopeMatch.NotFinite();
        walker.Position.CopyTo(_model.Position, 0);
    }

    private void Advance(int index, int until)
    {
        TemperatureLadder<MatchingWalker> chain = _chains[index];
        while (chain.Sweeps < until && !_context.Stop.IsCancellationRequested)
        {
            chain.Sweep();
            if (index == 0)
                _log.Add(chain.Coldest.DataEnergy, chain.Coldest.Point);
            if (chain.Sweeps <= _warmUp)
                continue;
            _draws[index].Add([.. chain.Coldest.Point, .. chain.Coldest.Mismatches]);
            Dense.AddScaled(1, chain.Coldest.Position, _positionSums[index]);
        }
    }

    private Solution Conclude()
    {
        int total = _draws.Sum(draws => draws.Count), common = _draws.Min(draws => draws.Count);
        if (common < 2)
        {
            return new Solution(_chains[0].Coldest.Point, _log.Status(false), _log.Count)
            {
                States = _model.States(_chains[0].Coldest.Position),
                Trace = _log.Close(),
                Warnings = [new FitWarning(
                    WarningCode.NotMixed, "The sampler was stopped before it had any draws, so this is only where it stood.")],
            };
        }
        var draws = new Draws(_problem, [.. _draws.Select(chain => chain[..common])]);
        double[][][] states =
            _model.States([.. _model.Position.Select((_, place) => _positionSums.Sum(sums => sums[place]) / total)]);
        Covariance covariance = draws.Covariance();
        int[] unmixed =
            [.. draws.Free.Where(i => _problem.Unknowns[i].Role != ParameterRole.NoiseScale && !draws.Mixings[i].IsEnough)];
        return new Solution(draws.Means, _log.Status(unmixed.Length == 0 && common == _sweeps - _warmUp), _log.Count)
        {
            States = states,
            Covariance = covariance,
            Intervals = draws.Intervals(),
            Trace = _log.Close(),
            Tables = new Dictionary<string, Trace> { ["samples"] = draws.Table() },
            Diagnostics = new Dictionary<string, double[]>
            {
                ["rhat"] = [.. draws.Mixings.Select(mixing => mixing.RHat)],
                ["ess"] = [.. draws.Mixings.Select(mixing => mixing.EffectiveSize)],
            },
            Warnings = [.. OwnWarnings(draws, unmixed),
                .. BaselineDiagnostics.Find(_problem, _start with { Point = draws.Means }, states, covariance, _context.Stop)],
        };
    }

    private IEnumerable<FitWarning> OwnWarnings(Draws draws, int[] unmixed)
    {
        if (unmixed.Length > 0)
        {
            IEnumerable<string> figures = unmixed.Select(i => _problem.Unknowns[i].Label
                + Invariant($" (R-hat {draws.Mixings[i].RHat:F2}, {draws.Mixings[i].EffectiveSize:F0} effective draws)"));
            yield return new FitWarning(
                WarningCode.NotMixed, $"The chains have not mixed in {Spelling.List(figures, 4)}. Raise {Setting.Samples}.");
        }
        (double Lower, double Upper)?[] intervals = draws.Intervals();
        string[] vague =
        [
            .. _model.Parameters.Where(i => _problem.Unknowns[i].Prior is null
                && intervals[i]?.Upper - intervals[i]?.Lower > _model.Priors[i].Scale / 2)
                .Select(i => _problem.Unknowns[i].Label),
        ];
        if (vague.Length > 0)
            yield return new FitWarning(
                WarningCode.Unidentifiable, $"The data hardly narrows {Spelling.List(vague)}. Give a prior, or fix a value.");
    }
}
