using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Proximal;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.BcdProx;

/// <summary>Sets BCD-prox up on a problem's data, watches it run, and collects what it found.</summary>
internal sealed class BcdProxRun
{
    private const int DefaultIterations = 100_000;
    private const int StatesInFrame = 4,
        TimesInFrame = 401;

    private readonly BcdProxMethod _method;
    private readonly Problem _problem;
    private readonly FitContext _context;

    // The solver moves its point in place.
    private readonly Iterate _iterate;
    private readonly FidelityRecord[] _records;
    private readonly List<(FidelityRecord Record, int State, int Unknown)> _initialValues = [];
    private readonly List<Frame> _frames = [];
    private readonly Trace _trace;
    private readonly int[] _traced;

    public BcdProxRun(BcdProxMethod method, Problem problem, FitContext context)
    {
        (_method, _problem, _context) = (method, problem, context);
        double[][][] data = CompleteData.Require(problem, method.Name);
        if (problem.Unknowns.FirstOrDefault(unknown => unknown.Prior is not null) is { } believed)
            throw CompleteData.Refusal(method.Name, $"it has no use for the prior on '{believed.Name}'");
        SeriesRates rates = problem.Compiled.AcrossTime(method.Lanes);
        // Enough for a step that is not made in tiles.
        long rows =
            (problem.StateCount * (method.Split ? 19L : 14))
            + rates.Jacobian.Stored.Count
            + rates.ParameterPartials.Length
            + method.Order;
        MemoryCheck.Require(rows * problem.Experiments.Sum(experiment => (long)experiment.Times.Length) * sizeof(double));
        _iterate = new StartSampler(problem).First();
        _records =
        [
            .. problem.Experiments.Select(
                (experiment, i) =>
                    new FidelityRecord(experiment, rates, experiment.Times, data[i], method.Order)
                        { MaxThreads = context.Threads }
            ),
        ];
        (_trace, _traced) = FitContext.NewTrace(problem);
        foreach ((int index, FidelityRecord record) in _records.Index())
            SetInitialValues(index, record);
        KeepInitialValuesInBounds();
    }

    public Solution Solve()
    {
        var solver =
            new BcdProxSolver(_records, new ParameterStep(_problem, _records, _iterate.Point), _method.Lambda, _method.Split);
        if (!double.IsFinite(solver.Fidelity))
        {
            throw new OdeFitException(
                "At the data and the starting parameters the equations are not finite numbers: a division by zero, "
                    + $"or a function outside its domain. Give other values with {Setting.Guess}, or use {Setting.AutoMethod}."
            );
        }
        bool hasSettled = solver.Run(_method.Tolerance, Watch);
        Keep(solver, isLast: true);
        for (int i = 0; i < _iterate.Point.Length; i++)
            _iterate.Point[i] = _problem.IsNoiseOnly[i] && !_problem.Unknowns[i].IsFixed ? double.NaN : _iterate.Point[i];
        FitStatus status =
            hasSettled ? FitStatus.Converged
            : _context.Stop.IsCancellationRequested ? _context.StopStatus
            : FitStatus.IterationLimit;
        double[][][] states = [.. _records.Select(record => record.CopyStates())];
        double[][][] predicted =
            [.. _records.Select(record => Predict(record.Scheme, record.Experiment, _iterate.Point, First(record)))];
        return new Solution(_iterate.Point, status, solver.Iterations)
        {
            States = states,
            Predicted = predicted,
            Fidelity = solver.Fidelity,
            Trace = _trace,
            Frames = _frames,
            Warnings = [.. BcdProxWarnings.Find(_method, _problem, _iterate, states)],
        };
    }

    private static double[] First(FidelityRecord record) =>
        [.. Enumerable.Range(0, record.StateCount).Select(state => record.States[state][0])];

    private double[][] Predict(AdamsBashforth scheme, Experiment experiment, double[] point, double[] first) =>
        scheme.Predict(_problem.Compiled, experiment.Protocol, point, first);

    /// <summary>
    /// A given or fixed initial value replaces the first measurement and is held; a guessed one only replaces it.
    /// </summary>
    private void SetInitialValues(int index, FidelityRecord record)
    {
        var simulator = new Simulator(_problem.Compiled);
        simulator.Initialize(
            record.Experiment.Protocol,
            _iterate.Point,
            new Sensitivity(_problem.Columns[index], [.. _iterate.Point.Select(_ => 1.0)])
        );
        for (int state = 0; state < record.StateCount; state++)
        {
            int? unknown = CompleteData.InitialUnknown(_problem, record.Experiment, state);
            if (unknown is null && simulator.Rhs.Row(simulator.State, state).Numbers().ContainsAnyExcept(0.0))
                throw CompleteData.Refusal(
                    _method.Name,
                    $"the initial value of '{_problem.System.States[state].Name}' depends on a parameter"
                );
            record.IsPinned[state] = unknown is null || _problem.Unknowns[unknown.Value].IsFixed;
            if (record.IsPinned[state] || _problem.Unknowns[unknown!.Value].Guess is not null)
                record.States[state][0] = simulator.State.Numbers()[state];
            if (record.IsPinned[state])
                continue;
            if (
                _initialValues.Exists(each => each.Unknown == unknown)
                || _problem.Columns[index].Unknowns.AsSpan(0, _problem.Columns[index].DynamicCount).Contains(unknown!.Value)
            )
                throw CompleteData.Refusal(
                    _method.Name,
                    $"the initial value of '{_problem.System.States[state].Name}' is used elsewhere too"
                );
            _initialValues.Add((record, state, unknown!.Value));
        }
    }

    /// <summary>The published state step knows no bounds, so a first state that passes one is put on it and held there.</summary>
    private void KeepInitialValuesInBounds()
    {
        foreach ((FidelityRecord record, int state, int unknown) in _initialValues)
        {
            Bounds bounds = _problem.Unknowns[unknown].Bounds;
            record.IsPinned[state] |= !bounds.Contains(record.States[state][0]);
            _iterate.Point[unknown] = record.States[state][0] = bounds.Clamp(record.States[state][0]);
        }
    }

    private bool Watch(BcdProxSolver solver)
    {
        KeepInitialValuesInBounds();
        Keep(solver, isLast: false);
        _context.Report("iteration", solver.Iterations, _context.Options.MaxIterations, solver.Fidelity);
        return solver.Iterations < (_context.Options.MaxIterations ?? DefaultIterations)
            && !_context.Stop.IsCancellationRequested;
    }

    private void Keep(BcdProxSolver solver, bool isLast)
    {
        int iteration = solver.Iterations;
        if ((_context.Options.TraceEveryIteration || Trace.IsKept(iteration)) != isLast)
        {
            _trace.Add(iteration, solver.Fidelity);
            foreach (int unknown in _traced)
                _trace.Add(_iterate.Point[unknown]);
        }
        // Every iteration up to 8, then four to each doubling.
        if ((iteration <= 8 || iteration % (1 << (int.Log2(iteration) - 2)) == 0) != isLast)
            _frames.Add(TakeFrame(iteration));
    }

    private Frame TakeFrame(int iteration)
    {
        FidelityRecord record = _records[0];
        int[] times =
            _frames.Count > 0 ? _frames[0].TimeIndices : [.. Enumerable.Range(0, Math.Min(TimesInFrame, record.States.Length))];
        (double[] point, double[] first, int shown) =
            ([.. _iterate.Point], First(record), Math.Min(StatesInFrame, record.StateCount));
        (Experiment experiment, int order, CompiledSystem system) = (record.Experiment, _method.Order, _problem.Compiled);
        return new Frame(
            iteration,
            times,
            [.. Enumerable.Range(0, shown).Select(state => record.States[state][..times.Length].ToArray())],
            Later(system, experiment, order, point, first, times.Length, shown)
        );

        // Static, so that a result does not keep the solver's buffers alive.
        static Lazy<double[][]> Later(
            CompiledSystem system,
            Experiment experiment,
            int order,
            double[] point,
            double[] first,
            int count,
            int shown
        ) =>
            new(() =>
                new AdamsBashforth(experiment.Times[..count], order).Predict(system, experiment.Protocol, point, first)[..shown]
            );
    }
}
