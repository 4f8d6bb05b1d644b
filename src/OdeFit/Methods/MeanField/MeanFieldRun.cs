using OdeFit.Diagnostics;
using OdeFit.Methods.GradientMatching;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.MeanField;

/// <summary>
/// Coordinate ascent on the variational bound: the parameters' factor, then each state's, until the means settle.
/// </summary>
internal sealed class MeanFieldRun
{
    private const int DefaultIterations = 10_000, MaxTimes = 600;
    private const double Tolerance = 1e-4;

    // Unless it is given, γ is this share of the variance that the data alone leaves in a slope.
    private const double MismatchShare = 0.3;

    private readonly MeanFieldMethod _method;
    private readonly Problem _problem;
    private readonly CancellationToken _stop;
    private readonly Iterate _start;
    private readonly DirectData[] _data;
    private readonly Monomial[][][] _monomials;
    private readonly ParameterBelief _parameters;
    private readonly IterationLog _log;

    public MeanFieldRun(MeanFieldMethod method, Problem problem, FitContext context)
    {
        (_method, _problem, _stop, _start) = (method, problem, context.Stop, new StartSampler(problem).First());
        _data = DirectData.Require(problem, method.Name, _start.Point, ProcessFit.MinTimes);
        _monomials = [.. problem.Experiments.Select(
            each => problem.System.States.Select(new Monomials(problem, each, method.Name).Of).ToArray())];
        _parameters = new ParameterBelief(problem, _start);
        UnsupportedStatements.RefusePriors(
            problem, method.Name, i =>
                UnsupportedStatements.HasNormalPrior(problem.Unknowns[i]) && _parameters.Unknowns.Contains(i),
            "it takes only normal priors on the equations' parameters");
        if (Array.Find(_data, IsTooLong) is { } large)
        {
            throw CompleteData.Refusal(method.Name, "its time grows as the cube of a record's length, and "
                + $"'{large.Experiment.Name}' has more than {MaxTimes} times, or {2 * MaxTimes} values of one state");
        }
        MemoryCheck.Require(_data.Sum(data => 10L * sizeof(double) * problem.StateCount * data.Times.Length * data.Times.Length));
        _log = new IterationLog(problem, context, DefaultIterations);
    }

    public Solution Solve()
    {
        double[] point = _start.Point;
        RoughNoise.Start(_problem, point);
        ProcessFit[][] fits = [.. _data.Select(data => data.States.Select(state =>
            ProcessFit.Of(data, state, point, (shape, noise) => SmoothProcess.Cost(data, state, shape, noise), _stop))
                .ToArray())];
        ProcessFit.SetNoise(_problem, point, fits);
        try
        {
            return Ascend([.. fits.Select(Build)]);
        }
        catch (OperationCanceledException)
        {
            return new Solution(point, _log.Status(false), 0)
            {
                Warnings = [new FitWarning(
                    WarningCode.NotStarted, "The fit was stopped before its first iteration, so these are the starting values.")],
            };
        }
    }

    private static bool IsTooLong(DirectData data) =>
        data.Times.Length > MaxTimes || data.States.Any(state => state.Values.Length > 2 * MaxTimes);

    private Solution Ascend(Factors[] factors)
    {
        double[] point = _start.Point;
        var settling = new LinearConvergence(_start.Typical);
        bool hasSettled = false, isSound = true;
        do
        {
            double bound = UpdateParameters(factors);
            if (!(isSound = double.IsFinite(bound)))
                break;
            _log.Add(-bound, point);
            hasSettled = !_stop.IsCancellationRequested && settling.HasSettled(point, Tolerance);
        }
        while (!hasSettled && _log.MayGoOn && (isSound = Array.TrueForAll(factors, UpdateStates)));
        if (_log.Count == 0)
            throw SlopeMatch.NotFinite();
        double[][][] states =
            [.. factors.Select((each, e) => each.Beliefs.Select(belief => belief.Mean[_data[e].Offset..]).ToArray())];
        return new Solution(point, isSound ? _log.Status(hasSettled) : FitStatus.Failed, _log.Count)
        {
            States = states,
            Trace = _log.Close(),
            Warnings = [.. OwnWarnings(isSound), .. BaselineDiagnostics.Find(_problem, _start, states)],
        };
    }

    private Factors Build(ProcessFit[] fits, int e)
    {
        (DirectData data, int none) = (_data[e], _parameters.Unknowns.Length);
        var factors = new Factors(data, new StateBelief[fits.Length], new MatchedEquation[fits.Length]);
        foreach ((int s, StateData state) in data.States.Index())
        {
            _stop.ThrowIfCancellationRequested();
            var process = new SmoothProcess(data.Times, state.Values.Average(), fits[s].Shape);
            factors.Beliefs[s] = new StateBelief(state, process, state.Scale.In(_start.Point), data.Times.Length);
            Term[] terms =
                [.. _monomials[e][s].Select(Tabulate), .. MatchedEquation.SlopeTerms(s, process, data.Times.Length, none)];
            double gamma = _method.Mismatch ?? (MismatchShare * factors.Beliefs[s].SlopeVariance);
            factors.Equations[s] = new MatchedEquation(s, terms, process, gamma, factors.Beliefs);
        }
        return factors;

        Term Tabulate(Monomial monomial) => new(
            Array.ConvertAll(data.Times, time => Graph.Evaluate(monomial.Factor, variable => variable.Kind switch
            {
                VariableKind.Time => time,
                VariableKind.Input => data.Experiment.Protocol.Inputs[variable.Index].At(time),
                _ => data.Experiment.Protocol.Parameters[variable.Index].In(_start.Point),
            })),
            monomial.Unknown < 0 ? none : Array.IndexOf(_parameters.Unknowns, monomial.Unknown), monomial.States);
    }

    /// <summary>Returns the bound, without its constants.</summary>
    private double UpdateParameters(Factors[] factors)
    {
        double[,] quadratic = new double[_parameters.Unknowns.Length + 1, _parameters.Unknowns.Length + 1];
        foreach (Factors each in factors)
        {
            Array.ForEach(each.Equations, equation => equation.AddForParameters(quadratic));
            foreach ((StateData state, StateBelief belief) in each.Data.States.Zip(each.Beliefs)
                .Where(pair => !pair.First.IsPinned))
                _start.Point[state.InitialUnknown] = belief.Mean[0];
        }
        return _parameters.Update(quadratic) + factors.Sum(each => each.Beliefs.Sum(belief => belief.Bound()));
    }

    private bool UpdateStates(Factors factors) => factors.Beliefs.Index()
        .TakeWhile(_ => !_stop.IsCancellationRequested)
        .All(each => each.Item.Update((precision, shift) => Array.ForEach(
            factors.Equations, equation => equation.AddForState(each.Index, _parameters.Moments, precision, shift))));

    private IEnumerable<FitWarning> OwnWarnings(bool isSound)
    {
        if (!isSound)
            yield return new FitWarning(
                WarningCode.Diverged,
                $"The variational factors lost their precision. Raise {Setting.Mismatch}, or use {Setting.AutoMethod}.");
        if (_parameters.Undetermined.Select(unknown => unknown.Label).ToList() is [_, ..] vague)
            yield return new FitWarning(
                WarningCode.Unidentifiable,
                $"The data does not determine {Spelling.List(vague)}, so the value depends on the guess.");
    }

    /// <summary>One experiment's states and equations.</summary>
    private sealed record Factors(DirectData Data, StateBelief[] Beliefs, MatchedEquation[] Equations);
}
