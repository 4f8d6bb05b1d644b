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

    // The ordinary fit has found the search's optimum if its −2 log-likelihood is no worse than by this.
    private const double FitTolerance = 2;

    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly DiscoveryOptions _options;
    private readonly string? _command;
    private readonly IProgress<FitProgress>? _progress;
    private readonly CancellationToken _cancellation;
    private readonly KnownPart _known;
    private readonly Model _model;
    private readonly Dataset _data;

    public DiscoveryRun(
        Dataset data, DiscoveryOptions options, string? command, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        (_options, _command, _progress, _cancellation) = (options, command, progress, cancellation);
        (_known, _model, _data) = Prepare(data, options);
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
        Problem problem = Estimator.Bind(_model, _data, new FitOptions());
        DiscoveryLimits.RequireSupported(problem, _known);
        var library = new TermLibrary(problem);
        Term[] added = [.. _options.Terms.Select(term => library.Parse(term, _known.Text))];
        DiscoveryLimits.RequireRoom(problem, library, _options.Degree, added.Length);
        var text = new CompletedText(
            _known.Text, problem.System,
            _data.Experiments.SelectMany(each => each.Tables).SelectMany(table => table.Columns).Select(column => column.Name).Distinct());
        TermSpace space = SpaceOf(problem, library.UpTo(_options.Degree, added), text);

        using var context = new FitContext(Until(SearchShare), _progress, _cancellation);
        var search = new TermSearch(space, context);
        search.Run();
        var verdict = new Verdict(search, library, _options.Degree, context.Stop);
        List<FitWarning> warnings = [.. verdict.Warnings(), .. _known.Remarks];
        FitStatus? doubt = !verdict.IsComplete ? context.StopStatus
            : warnings.Exists(warning => warning.Code == WarningCode.NoCandidateFits) ? FitStatus.Failed
            : null;

        CandidatePool pool = search.Pool;
        TermFit best = pool.Best ?? pool.Unfinished ?? space.Start(space.Known.Fitted);
        string heading = doubt is null ? "# Found by odefit discover"
            : $"# NOT A LAW: {(doubt == FitStatus.Failed ? "no candidate fits" : "the search was stopped")}. This only came nearest.";
        Model model = Model.Parse($"{heading}\n{text.With(pool.Space.Describe(best))}");
        FitResult fit = FitBest(model, pool.Space, best, warnings, isTrusted: doubt is null);
        return DiscoverySummary.Of(pool, best, text, fit, doubt ?? fit.Status, Elapsed.TotalSeconds);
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

    private TermSpace SpaceOf(Problem problem, Term[] terms, CompletedText text)
    {
        FitResult? alone = null;
        if (_known.HasEquations)
        {
            // Whatever could not be written into the model is refused now, and not after the search.
            text.With([.. TermLibrary.OpenEquations(problem.System).Select(state => new FoundTerm(state, terms[0], 0))]);
            bool isOpen = problem.Unknowns.Any(each => each.Role == ParameterRole.Named)
                || problem.Experiments.Any(each => each.Series.Count(series => series.DirectState >= 0) < problem.StateCount);
            FitOptions options = Until(KnownShare) with { Method = new AutoMethod { Starts = Strategies.RoundLength } };
            alone = isOpen ? Estimator.Fit(_model, _data, options, _progress, _cancellation) : null;
        }
        var data = new SmoothedData(problem, alone?.Predictions.Select(each => each.States).ToArray());
        var known = new KnownParameters(problem, alone?.Solution.Point);
        var space = new TermSpace(new NodeGrid(data, 0), known, new TermKernels(data, known, terms));
        return Array.FindIndex(space.Sizes, size => !double.IsFinite(size)) is >= 0 and var undefined
            ? throw new OdeFitException($"The term {terms[undefined].Name} has no finite value somewhere on the smoothed data. "
                + $"Guard it in {Setting.Terms}, as in sqrt(abs(x)), leave it out, or change the data's units.")
            : space;
    }

    /// <summary>The search has already explored, so one start from its optimum is enough, unless that comes out worse.</summary>
    private FitResult FitBest(Model model, TermSpace space, TermFit best, List<FitWarning> warnings, bool isTrusted)
    {
        Dictionary<string, double> guess = Guesses(space, best);
        FitResult fit = Fit(starts: 1);
        if (isTrusted && fit.Status is not (FitStatus.TimeLimit or FitStatus.Cancelled)
            && (fit.Status != FitStatus.Converged || !(Shortfall(fit, space, best) < FitTolerance)))
            fit = Fit(starts: 2 * Strategies.RoundLength);
        return fit;

        FitResult Fit(int starts)
        {
            var clock = new FitClock();
            FitOptions options = Until(1, FitShare) with { Method = new AutoMethod { Starts = starts }, Guess = guess };
            var origin = new FitOrigin(model, _data, options with { TimeLimit = _options.TimeLimit }, Estimator.Bind(model, _data, options))
            {
                Provenance = new Provenance(Provenance.ThisVersion, _command),
            };
            clock.EndCompiling();
            using var context = new FitContext(options, _progress, _cancellation);
            Solution solution = MethodRunner.Solve(origin.Problem, context);
            // The fit carries the search's warnings, so that whatever opens its folder sees them.
            IEnumerable<FitWarning> own = solution.Warnings.Where(each => starts > 1 || each.Code != WarningCode.OptimumNotRepeated);
            return ResultBuilder.Build(origin, solution with { Warnings = [.. warnings, .. own] }, clock);
        }
    }

    private static double Shortfall(FitResult fit, TermSpace space, TermFit best) => space.Data.Channels.Select((each, c) =>
        each.Count * Math.Log((((fit.Observables[each.Observable.Name].Rss ?? double.NaN) / each.Count) + each.LeastVariance)
            / best.Variances[c])).Sum();

    /// <summary>The known parameters and the initial values. The coefficients' guesses are in the model's text.</summary>
    private static Dictionary<string, double> Guesses(TermSpace space, TermFit best)
    {
        (Problem problem, Dictionary<string, double> guess) = (space.Data.Problem, []);
        foreach ((int column, int unknown) in space.Known.Unknowns.Index())
            Add(unknown, best.Coefficients[column]);
        foreach ((int e, Experiment experiment) in problem.Experiments.Index())
        {
            foreach ((int i, State state) in problem.System.States.Index().Where(each => space.Known.HasFreeStart[each.Index]))
            {
                Add(experiment.Protocol.Parameters[state.Initial.Variable.Index].Unknown,
                    best.States[(i * space.Grid.Count) + space.Grid.FirstNode[e]]);
            }
        }
        return guess;

        void Add(int index, double value)
        {
            if (problem.Unknowns[index] is var unknown && double.IsFinite(value) && unknown.Bounds.Contains(value))
                guess[unknown.Group is null or "" ? unknown.Name : $"{unknown.Name}@{unknown.Group}"] = value;
        }
    }
}
