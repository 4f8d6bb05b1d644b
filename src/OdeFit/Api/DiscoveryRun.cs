using System.Diagnostics;
using OdeFit.Diagnostics;
using OdeFit.Methods;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Judging;
using OdeFit.Methods.Discovering.Searching;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Methods.Multistart;
using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Api;

/// <summary>One discovery, from the data to an ordinary fit of its best candidate.</summary>
internal sealed class DiscoveryRun
{
    // Shares of a time limit: when the fit of the known part must end, and the search; and the least that the last fit gets.
    private const double KnownShare = 0.25, SearchShare = 0.8, FitShare = 0.2;

    // By how much the ordinary fit's −2 log-likelihood may fall short of the search's: before more starts are run, and at all.
    private const double SmallShortfall = 2, MaxShortfall = 20;

    // The fit of a candidate that does not stand is only there to be looked at.
    private const int IterationsIfDoubted = 30;

    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly DiscoveryOptions _options;
    private readonly string? _command;
    private readonly IProgress<FitProgress>? _progress;
    private readonly CancellationToken _cancellation;
    private readonly KnownPart _known;
    private readonly Model _model;
    private readonly Dataset _data;
    private readonly Problem _problem;
    private readonly CompletedText _text;

    public DiscoveryRun(
        Dataset data, DiscoveryOptions options, string? command, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        (_options, _command, _progress, _cancellation) = (options, command, progress, cancellation);
        (_known, _model, _data) = Prepare(data, options);
        _problem = Estimator.Bind(_model, _data, new FitOptions());
        _text = new CompletedText(_known.Text, _problem.System, _known.Headers);
    }

    private TimeSpan Elapsed => Stopwatch.GetElapsedTime(_started);

    /// <summary>The known part as a whole model, and the data with its columns joined to that model's names.</summary>
    public static (KnownPart Known, Model Model, Dataset Data) Prepare(Dataset data, DiscoveryOptions options)
    {
        options.Validate();
        if (data.Source is not null || data.Experiments.Any(each => each.Rows.Records is not null))
        {
            throw new OdeFitException("Discovery takes plain tables of measurements, not a PEtab problem or dosing records. "
                + "Give a table with a time column and a column for each state.");
        }
        var known = new KnownPart(options, data.Experiments, data.ColumnMap);
        return (known, Model.Parse(known.Text, options.KnownName),
            known.Map.Aggregate(data, (mapped, pair) => mapped.WithColumnFor(pair.Key, pair.Value)));
    }

    public DiscoveryResult Run()
    {
        DiscoveryLimits.RequireSupported(_problem, _known);
        var library = new TermLibrary(_problem);
        Term[] added = [.. _options.Terms.Select(term => library.Parse(term, _known.Text))];
        DiscoveryLimits.RequireRoom(_problem, library, _options.Degree, added.Length);
        TermSpace space = SpaceOf(library.UpTo(_options.Degree, added));

        using var context = new FitContext(Until(SearchShare), _progress, _cancellation);
        var search = new TermSearch(space, context);
        search.Run();
        var verdict = new Verdict(search, library, _options.Degree, context.Stop);
        List<FitWarning> warnings = verdict.Warnings();
        FitStatus? doubt = !verdict.IsComplete ? context.StopStatus
            : warnings.Exists(warning => warning.Code == WarningCode.NoCandidateFits) ? FitStatus.Failed
            : null;
        return Conclude(search.Pool, warnings, doubt);
    }

    /// <summary>How much worse the fit is than the search's own, in −2 log-likelihood.</summary>
    private static double Shortfall(FitResult fit, TermSpace space, TermFit best) => space.Data.Channels.Select((channel, c) =>
    {
        double variance = (fit.Observables[channel.Observable.Name].Rss ?? double.PositiveInfinity) / channel.Count;
        return channel.Count * Math.Log((variance + channel.LeastVariance) / best.Variances[c]);
    }).Sum();

    private static bool IsNoiseFree(FitResult fit, TermSpace space) =>
        Array.TrueForAll(space.Data.Channels, each => fit.Observables[each.Observable.Name].Rss < each.LeastVariance);

    private static bool WasStopped(FitResult fit) => fit.Status is FitStatus.TimeLimit or FitStatus.Cancelled;

    /// <summary>The known parameters and the initial values. The coefficients' guesses are in the model's text.</summary>
    private Dictionary<string, double> Guesses(TermSpace space, TermFit best)
    {
        Dictionary<string, double> guess = [];
        foreach ((int column, int unknown) in space.Known.Unknowns.Index())
            Add(unknown, best.Coefficients[column]);
        foreach ((int e, Experiment experiment) in _problem.Experiments.Index())
        {
            foreach ((int i, State state) in _problem.System.States.Index().Where(each => space.Known.HasFreeStart[each.Index]))
            {
                Add(experiment.Protocol.Parameters[state.Initial.Variable.Index].Unknown,
                    best.States[(i * space.Grid.Count) + space.Grid.FirstNode[e]]);
            }
        }
        return guess;

        void Add(int index, double value)
        {
            if (_problem.Unknowns[index] is var unknown && double.IsFinite(value) && unknown.Bounds.Contains(value))
                guess[unknown.Group is null or "" ? unknown.Name : $"{unknown.Name}@{unknown.Group}"] = value;
        }
    }

    /// <summary>Options that end a stage once this share of the time limit has passed, but leave it a little.</summary>
    private FitOptions Until(double share, double least = 1e-3) => new()
    {
        Seed = _options.Seed,
        Threads = _options.Threads,
        TimeLimit = _options.TimeLimit is { } limit
            ? TimeSpan.FromTicks(Math.Max(1, Math.Max(((limit * share) - Elapsed).Ticks, (limit * least).Ticks)))
            : null,
    };

    private TermSpace SpaceOf(Term[] terms)
    {
        FitResult? alone = null;
        if (_known.HasEquations)
        {
            // Whatever could not be written into the model is refused now, and not after the search.
            _text.With([.. TermLibrary.OpenEquations(_problem.System).Select(state => new FoundTerm(state, terms[0], 0))]);
            bool isOpen = _problem.Unknowns.Any(each => each.Role == ParameterRole.Named)
                || _problem.Experiments.Any(each => each.Series.Count(series => series.DirectState >= 0) < _problem.StateCount);
            FitOptions options = Until(KnownShare) with { Method = new AutoMethod { Starts = Strategies.RoundLength } };
            alone = isOpen ? Estimator.Fit(_model, _data, options, _progress, _cancellation) : null;
        }
        var data = new SmoothedData(_problem, alone?.Predictions.Select(each => each.States).ToArray());
        var known = new KnownParameters(_problem, alone?.Solution.Point);
        var space = new TermSpace(new NodeGrid(data, 0), known, new TermKernels(data, known, terms));
        return Array.FindIndex(space.Sizes, size => !double.IsFinite(size)) is >= 0 and var undefined
            ? throw new OdeFitException($"The term {terms[undefined].Name} has no finite value somewhere on the smoothed data. "
                + $"Guard it in {Setting.Terms}, as in sqrt(abs(x)), leave it out, or change the data's units.")
            : space;
    }

    /// <param name="pool">The candidates.</param>
    /// <param name="verdict">The search's warnings.</param>
    /// <param name="doubt">Why the best does not stand; null if it does.</param>
    private DiscoveryResult Conclude(CandidatePool pool, List<FitWarning> verdict, FitStatus? doubt)
    {
        TermSpace space = pool.Space;
        TermFit best = pool.Best ?? pool.Unfinished ?? space.Start(space.Known.Fitted);
        string heading = doubt is null ? "Found by odefit discover"
            : doubt == FitStatus.Failed ? "NOT A LAW: no candidate fits. This only came nearest."
            : "NOT A LAW: the search was stopped. This is only its best so far.";
        var model = Model.Parse($"# {heading}\n{_text.With(space.Describe(best))}");
        FitWarning[] warnings = [.. verdict, .. _known.Remarks];
        FitOptions options = new() { Guess = Guesses(space, best), MaxIterations = doubt is null ? null : IterationsIfDoubted };

        // The search has explored already, so one start from its optimum is enough, unless that comes out worse.
        FitResult fit = Fit(model, options, 1, warnings, doubt);
        if (doubt is null && !WasStopped(fit) && Shortfall(fit, space, best) > SmallShortfall)
        {
            fit = Fit(model, options, 2 * Strategies.RoundLength, warnings, doubt);
            // Noise scales that the model gives or shares can make it worse, but they leave no pattern in the residuals.
            if (!WasStopped(fit) && Shortfall(fit, space, best) > MaxShortfall
                && (fit.Warnings.Any(each => each.Code == WarningCode.CorrelatedResiduals)
                    || _problem.Unknowns.Count(each => each.Role == ParameterRole.NoiseScale) == space.Data.Channels.Length))
                return Conclude(pool, [Verdict.NotReproduced()], FitStatus.Failed);
        }
        // What is amiss with the fit of a candidate that does not stand would only bury the reason.
        FitWarning[] own = [.. _data.Warnings, .. _problem.Warnings, .. warnings];
        (FitStatus status, IReadOnlyList<FitWarning> shown) = doubt is { } reason ? (reason, own)
            : fit.Status == FitStatus.Failed && IsNoiseFree(fit, space) ? (FitStatus.Converged, [.. own, Verdict.NoiseFree()])
            : (fit.Status, fit.Warnings);
        return DiscoverySummary.Of(pool, best, _text, fit, status, shown, Elapsed.TotalSeconds);
    }

    /// <summary>The fit carries the search's warnings and doubt, so that whatever opens its folder sees them.</summary>
    private FitResult Fit(Model model, FitOptions start, int starts, FitWarning[] warnings, FitStatus? doubt)
    {
        var clock = new FitClock();
        FitOptions options = Until(1, FitShare) with
        {
            Method = new AutoMethod { Starts = starts },
            Guess = start.Guess,
            MaxIterations = start.MaxIterations,
        };
        // What is stored must serve later refits, which the search's limits are not meant for.
        FitOptions stored = options with { TimeLimit = null, MaxIterations = null };
        var origin = new FitOrigin(model, _data, stored, Estimator.Bind(model, _data, options))
        {
            Provenance = new Provenance(Provenance.ThisVersion, _command),
        };
        clock.EndCompiling();
        using var context = new FitContext(options, _progress, _cancellation);
        Solution solution = MethodRunner.Solve(origin.Problem, context);
        IEnumerable<FitWarning> own = solution.Warnings.Where(each => starts > 1 || each.Code != WarningCode.OptimumNotRepeated);
        solution = solution with { Status = doubt ?? solution.Status, Warnings = [.. warnings, .. own] };
        return ResultBuilder.Build(origin, solution, clock);
    }
}
