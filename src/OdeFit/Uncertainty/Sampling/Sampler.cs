using System.Diagnostics;
using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Likelihood;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Samples a fit's posterior. A piece is one chain, which runs until it has its share of the effective draws. Joining them
/// lengthens the shortest for as long as all together fail a test, and the budget lasts.
/// </summary>
internal sealed class Sampler
{
    // A chain needs this many draws to say anything.
    private const int LeastDraws = 20;

    // A checkpoint waits for this long, and for so many times as long as the last one took.
    private const double CheckpointSeconds = 1, CheckpointSpacing = 20;

    private readonly TimeShare _time;
    private readonly Target _target;

    public Sampler(FittedProblem fit, PosteriorOptions options, CancellationToken cancellation) =>
        (_time, _target) = (new TimeShare(options.TimeLimit), new Target(fit, options, cancellation));

    /// <summary>Null to keep none.</summary>
    public ICheckpoints? Checkpoints { get; set; }

    public PosteriorResult Sample(IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var chains = new ChainState[_target.Options.Chains];
        Run([.. Enumerable.Range(0, chains.Length)], (index, chain) => chains[index] = chain, progress, cancellation);
        return Join(chains, progress, cancellation);
    }

    /// <summary>Hands each of these chains to <paramref name="finished"/> as it ends.</summary>
    public void Run(
        int[] chains, Action<int, ChainState> finished, IProgress<FitProgress>? progress, CancellationToken cancellation) =>
        new Round(this, chains, _ => null, progress).Run(finished, cancellation);

    public PosteriorResult Join(ChainState[] chains, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        int[] Where(Predicate<ChainState> test) => [.. Enumerable.Range(0, chains.Length).Where(index => test(chains[index]))];
        void Continue(int[] some) =>
            new Round(this, some, index => chains[index], progress).Run((index, chain) => chains[index] = chain, cancellation);

        // Chains that were cut short get the time that the others left, or go on in a later run if none had draws.
        bool hasTime = _target.Options.TimeLimit is null ? Usable(chains) is [] : _time.Spent < 0.9;
        if (hasTime && Where(chain => chain.RanOutOfTime) is [_, ..] cut)
        {
            Array.ForEach(cut, index => chains[index].RanOutOfTime = false);
            Continue(cut);
        }
        while (Usable(chains) is [_, ..] usable)
        {
            var summary = new PosteriorSummary(_target, usable);
            int[] shortest = Where(chain => chain.Draws.Count == summary.Length);
            if (!summary.WouldGainFromMore || !Array.TrueForAll(shortest, index => _target.Rule.CanDouble(chains[index])))
                return summary.Result();
            Array.ForEach(shortest, index => chains[index].Length *= 2);
            Continue(shortest);
        }
        throw new OdeFitException($"The time ran out before any chain had {LeastDraws} draws. "
            + $"Raise {Setting.PosteriorTimeLimit}.");
    }

    /// <summary>Without those that ran out of time far short of the rest, which would be thinned to their length.</summary>
    private static ChainState[] Usable(ChainState[] chains)
    {
        int median = chains.Select(chain => chain.Draws.Count).Order().ElementAt(chains.Length / 2);
        return Array.FindAll(chains, chain => !chain.RanOutOfTime || chain.Draws.Count >= Math.Max(LeastDraws, median / 4));
    }

    /// <summary>
    /// Runs some chains to their ends: from a checkpoint if there is one, and else from <paramref name="from"/>.
    /// </summary>
    private sealed class Round(Sampler sampler, int[] chains, Func<int, ChainState?> from, IProgress<FitProgress>? progress)
        : IDivisible<ChainState>
    {
        private readonly Lock _gate = new();
        private readonly int[] _draws = new int[sampler._target.Options.Chains];
        private int _waiting = chains.Length, _warmUps;
        private long _nextReport;

        public string Step => "chain";

        public int Count => Options.Chains;

        private PosteriorOptions Options => sampler._target.Options;

        public void Run(Action<int, ChainState> finished, CancellationToken cancellation) =>
            Pieces.Run(this, chains, Options.Threads, finished, progress: null, cancellation);

        public ChainState Run(int index, int threads, CancellationToken cancellation)
        {
            // Chains that wait for a thread need their part of the time too.
            int atOnce = Options.Threads ?? Environment.ProcessorCount, left = Interlocked.Decrement(ref _waiting) + 1;
            int turns = ((chains.Length + atOnce - 1) / atOnce) - ((chains.Length - left) / atOnce);
            string name = $"{index + 1}-to-{from(index)?.Length ?? 0}";
            var chain = new Chain(
                sampler._target, index, sampler.Checkpoints?.Load(name) ?? from(index), sampler._time.Part(turns),
                new Workspace(sampler._target.Space.Problem, threads, cancellation))
            {
                Iterated = progress is null ? null : state => Report(index, state),
            };
            for ((long saved, double wait) = (Stopwatch.GetTimestamp(), CheckpointSeconds); !chain.IsFinished;)
            {
                cancellation.ThrowIfCancellationRequested();
                chain.RunStage();
                if (chain.State.RanOutOfTime || Stopwatch.GetElapsedTime(saved).TotalSeconds < wait)
                    continue;
                saved = Stopwatch.GetTimestamp();
                sampler.Checkpoints?.Save(name, chain.State);
                wait = Math.Max(CheckpointSeconds, CheckpointSpacing * Stopwatch.GetElapsedTime(saved).TotalSeconds);
            }
            return chain.State;
        }

        private void Report(int index, ChainState state)
        {
            lock (_gate)
            {
                (_draws[index], _warmUps) = (state.Draws.Count, _warmUps + 1);
                if (Environment.TickCount64 < _nextReport)
                    return;
                _nextReport = Environment.TickCount64 + 100;
                progress!.Report(_draws.Sum() is > 0 and var draws
                    ? new FitProgress("draw", draws, Options.Draws * chains.Length, null)
                    : new FitProgress("warm-up iteration", _warmUps, null, null));
            }
        }
    }
}
