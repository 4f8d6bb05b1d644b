using OdeFit.Formats.Results.Json;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Numerics;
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

    // For each place in the stored list, the problem's unknown.
    private readonly int[] _unknownAt;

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
        _unknownAt = [.. Enumerable.Range(0, _places.Length).OrderBy(i => _places[i])];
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
            LesserOptima = [.. (_stored.LesserOptima ?? []).Select(optimum => OverUnknowns(optimum.Values))],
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
        BlockPattern? pattern = covariance.Pattern is { } layout ? ReadPattern(layout) : null;
        double[] matrix =
            pattern is null ? ReadSquare(covariance.Matrix) : _arrays.Read<double>(covariance.Matrix, pattern.Length);
        EstimateStatus[] statuses = Array.ConvertAll(_unknowns, each => SolutionWords.Statuses.Parse(each.Standing ?? ""));
        return new Covariance(matrix, statuses, covariance.DegreesOfFreedom)
        {
            Pattern = pattern,
            FlatDirections = new FlatDirections([.. covariance.FlatDirections.Select(ReadDirection)]),
            Unheld = covariance.Unheld is { } unheld ? ReadCovariance(unheld) : null,
            NoiseGroups = [.. (covariance.NoiseGroups ?? []).Select(ReadNoiseGroup)],
        };
    }

    private double[] ReadSquare(ArrayEntry place)
    {
        int count = _places.Length;
        double[] stored = _arrays.Read<double>(place, count * count);
        return Dense.Of(count, (row, column) => stored[(_places[row] * count) + _places[column]]);
    }

    private BlockPattern ReadPattern(PatternEntry pattern)
    {
        int[] shared = ReadUnknowns(pattern.Shared), own = ReadUnknowns(pattern.Own), links = _arrays.Read<int>(pattern.Links);
        if (!shared.Concat(own).Order().SequenceEqual(Enumerable.Range(0, _places.Length))
            || links.Any(link => link < 0 || link >= shared.Length))
        {
            throw new InvalidDataException("its covariance does not match its unknowns");
        }
        int[][] owns = Split(own, _arrays.Read<int>(pattern.OwnCounts));
        int[][] linked = Split(links, _arrays.Read<int>(pattern.LinkCounts, owns.Length));
        return new BlockPattern(shared, [.. owns.Zip(linked, (first, second) => new DiagonalBlock(first, second))]);
    }

    private FlatDirection ReadDirection(VectorEntry direction) => direction.Unknowns is { } moving
        ? new FlatDirection(ReadUnknowns(moving), _arrays.Read<double>(direction.Values, moving.Count))
        : FlatDirection.Of(OverUnknowns(direction.Values));

    private NoiseGroup ReadNoiseGroup(NoiseGroupEntry group)
    {
        int[] sizes = _arrays.Read<int>(group.PartSizes) ?? [group.Unknowns.Count];
        double[][] matrices = Split(_arrays.Read<double>(group.Information), Array.ConvertAll(sizes, size => size * size));
        return new NoiseGroup(
            group.Count, group.DegreesOfFreedom, ReadUnknowns(group.Scales),
            [.. Split(ReadUnknowns(group.Unknowns), sizes).Zip(matrices, (part, matrix) => new InformationPart(part, matrix))]);
    }

    private int[] ReadUnknowns(ArrayEntry places) => Array.ConvertAll(_arrays.Read<int>(places), place =>
        place >= 0 && place < _unknownAt.Length
            ? _unknownAt[place]
            : throw new InvalidDataException($"it has no unknown {place}"));

    private static T[][] Split<T>(T[] joined, int[] counts)
    {
        if (counts.Any(count => count < 0) || counts.Sum(count => (long)count) != joined.Length)
            throw new InvalidDataException($"an array of {joined.Length} values does not match its parts");
        int end = 0;
        return Array.ConvertAll(counts, count => joined[end..(end += count)]);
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
