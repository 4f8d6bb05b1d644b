using OdeFit.Formats.Results.Json;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Reads what a <see cref="SolutionWriter"/> stored, in the order that this release gives the parts.</summary>
internal sealed class SolutionReader
{
    private readonly SolutionEntry _stored;
    private readonly ArrayReader _arrays;
    private readonly Problem _problem;
    private readonly string[] _states;

    // For each of the problem's unknowns and experiments: its entry, and for an unknown the entry's place in the stored list.
    private readonly UnknownEntry[] _unknowns;
    private readonly StatesEntry[] _experiments;
    private readonly int[] _places;

    public SolutionReader(SolutionEntry stored, ArrayReader arrays, Problem problem)
    {
        (_stored, _arrays, _problem) = (stored, arrays, problem);
        _states = [.. problem.System.States.Select(state => state.Name)];
        UnknownEntry[] unknowns = stored.Unknowns;
        var places = unknowns.Index()
            .ToDictionary(
                each => (each.Item.Name, SolutionWords.Roles.Parse(each.Item.Role), each.Item.Group), each => each.Index);
        if (unknowns.Length != problem.Unknowns.Count)
            throw new InvalidDataException($"it has {unknowns.Length} unknowns, where its model has {problem.Unknowns.Count}");
        int PlaceOf(Unknown unknown) => places.TryGetValue((unknown.Name, unknown.Role, unknown.Group), out int place)
            ? place
            : throw new InvalidDataException($"nothing is stored for {unknown.Label}");
        _places = [.. problem.Unknowns.Select(PlaceOf)];
        _unknowns = [.. _places.Select(place => unknowns[place])];
        Dictionary<string, StatesEntry> experiments = stored.Experiments.ToDictionary(experiment => experiment.Name);
        _experiments = [.. problem.Experiments.Select(experiment => experiments.Named(experiment.Name))];
    }

    /// <summary>The status, the iterations and the fidelity are those of result.json.</summary>
    public Solution Read(FitStatus status, int iterations, double? fidelity) =>
        new(Array.ConvertAll(_unknowns, each => each.Value), status, iterations)
        {
            Fidelity = fidelity,
            Optimum = _stored.Optimum is { } optimum ? ReadOptimum(optimum) : null,
            States = ReadStates(each => each.States),
            Predicted = ReadStates(each => each.Predicted),
            Covariance = _stored.Covariance is { } covariance ? ReadCovariance(covariance) : null,
            Intervals = _unknowns.Any(each => each.Lower is not null) ? [.. _unknowns.Select(ReadInterval)] : null,
            Diagnostics = (_unknowns.FirstOrDefault()?.Diagnostics ?? [])
                .Map((name, _) => Array.ConvertAll(_unknowns, each => (each.Diagnostics ?? []).Named(name))),
            Rivals = [.. (_stored.Rivals ?? []).Select(rival => OverUnknowns(rival.Values))],
            Starts = [.. (_stored.Starts ?? [])
                .Select(each => new StartSummary(each.Strategy, each.LogPosterior, each.ReachedBest))],
            Trace = _stored.Trace is { } trace ? ReadTable(trace.Columns, trace.Rows) : null,
            Tables = (_stored.Tables ?? []).ToDictionary(table => table.Name, table => ReadTable(table.Columns, table.Rows)),
            Frames = [.. (_stored.Frames ?? []).Select(ReadFrame)],
        };

    private static (double Lower, double Upper)? ReadInterval(UnknownEntry unknown) =>
        unknown is { Lower: { } lower, Upper: { } upper } ? (lower, upper) : null;

    private double[] OverUnknowns(ArrayEntry place)
    {
        double[] stored = _arrays.Read<double>(place, _places.Length);
        return Array.ConvertAll(_places, at => stored[at]);
    }

    private int[] TimeIndices(ArrayEntry? place, int experiment) =>
        Array.ConvertAll(_arrays.Read<double>(place) ?? [], time =>
            Array.BinarySearch(_problem.Experiments[experiment].Times, time) is >= 0 and var index
                ? index
                : throw new InvalidDataException("its stored times do not match the data"));

    private double[][][]? ReadStates(Func<StatesEntry, NamedArrayEntry[]?> part) => part(_experiments[0]) is null ? null
        : [.. _experiments.Select((stored, e) => _arrays.ReadNamed(part(stored), _states, _problem.Experiments[e].Times.Length))];

    private Optimum ReadOptimum(OptimumEntry optimum)
    {
        var iterate = new Iterate(
            OverUnknowns(optimum.Point), OverUnknowns(optimum.TypicalSteps), Array.ConvertAll(_states, optimum.StateSizes.Named))
        {
            Nodes = _experiments[0].Nodes is null ? null : [.. _experiments.Select(ReadNodes)],
        };
        var tolerance = new Tolerance(optimum.RelativeTolerance, optimum.AbsoluteTolerance, optimum.ToleranceFloor);
        return new Optimum(iterate, optimum.Cost, tolerance, SolutionWords.Terminations.Parse(optimum.Ending), optimum.Iterations)
        {
            PenaltyWeight = optimum.Stiffness,
        };
    }

    private Nodes ReadNodes(StatesEntry experiment, int index)
    {
        int[] times = TimeIndices(experiment.NodeTimes, index);
        double[][] states = _arrays.ReadNamed(experiment.Nodes, _states, times.Length);
        return new Nodes(times, [.. times.SelectMany((_, node) => states.Select(values => values[node]))]);
    }

    private Covariance ReadCovariance(CovarianceEntry covariance)
    {
        int count = _places.Length;
        double[] stored = _arrays.Read<double>(covariance.Matrix, count * count), matrix = new double[count * count];
        for (int cell = 0; cell < matrix.Length; cell++)
            matrix[cell] = stored[(_places[cell / count] * count) + _places[cell % count]];
        EstimateStatus[] statuses = Array.ConvertAll(_unknowns, each => SolutionWords.Statuses.Parse(each.Standing ?? ""));
        return new Covariance(matrix, statuses, covariance.DegreesOfFreedom)
        {
            FlatDirections = [.. covariance.FlatDirections.Select(direction => OverUnknowns(direction.Values))],
            Unheld = covariance.Unheld is { } unheld ? ReadCovariance(unheld) : null,
            NoiseGroups = [.. (covariance.NoiseGroups ?? []).Select(ReadNoiseGroup)],
        };
    }

    private NoiseGroup ReadNoiseGroup(NoiseGroupEntry group)
    {
        int[] Unknowns(ArrayEntry places) => Array.ConvertAll(_arrays.Read<int>(places), place => Array.IndexOf(_places, place));
        return new NoiseGroup(
            group.Count, group.DegreesOfFreedom, Unknowns(group.Scales), Unknowns(group.Unknowns),
            _arrays.Read<double>(group.Information, group.Unknowns.Count * group.Unknowns.Count));
    }

    private Trace ReadTable(string[] columns, ArrayEntry rows)
    {
        var table = new Trace(columns);
        table.Add(_arrays.Read<double>(rows));
        return table;
    }

    private Frame ReadFrame(FrameEntry frame)
    {
        (int[] times, string[] shown) = (TimeIndices(frame.Times, 0), _states[..frame.States.Length]);
        return new Frame(
            frame.Iteration, times, _arrays.ReadNamed(frame.States, shown, times.Length),
            new Lazy<double[][]>(_arrays.ReadNamed(frame.Predicted, shown, times.Length)));
    }
}
