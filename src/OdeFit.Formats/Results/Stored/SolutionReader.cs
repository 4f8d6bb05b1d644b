using System.Text.Json;
using OdeFit.Inference;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Models;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Reads what a <see cref="SolutionWriter"/> stored, in the order that this release gives the parts.</summary>
internal sealed class SolutionReader
{
    private readonly JsonElement _stored;
    private readonly ArrayReader _arrays;
    private readonly Problem _problem;
    private readonly string[] _states;

    // For each of the problem's unknowns and experiments: its entry, and for an unknown the entry's place in the stored list.
    private readonly JsonElement[] _unknowns, _experiments;
    private readonly int[] _places;

    public SolutionReader(JsonElement stored, ArrayReader arrays, Problem problem)
    {
        (_stored, _arrays, _problem) = (stored, arrays, problem);
        _states = [.. problem.System.States.Select(state => state.Name)];
        JsonElement[] unknowns = stored.Items("unknowns");
        var places = Enumerable.Range(0, unknowns.Length).ToDictionary(place => KeyOf(unknowns[place]));
        if (unknowns.Length != problem.Unknowns.Count)
            throw new InvalidDataException($"it has {unknowns.Length} unknowns, where its model has {problem.Unknowns.Count}");
        int PlaceOf(Unknown unknown) => places.TryGetValue((unknown.Name, unknown.Role, unknown.Group), out int place)
            ? place
            : throw new InvalidDataException($"nothing is stored for {unknown.Label}");
        _places = [.. problem.Unknowns.Select(PlaceOf)];
        _unknowns = [.. _places.Select(place => unknowns[place])];
        Dictionary<string, JsonElement> experiments = stored.Items("experiments")
            .ToDictionary(experiment => experiment.Text("name"));
        _experiments = [.. problem.Experiments.Select(experiment => experiments.Named(experiment.Name))];
    }

    private double[] Point => Array.ConvertAll(_unknowns, each => each.Number("value"));

    /// <summary>The status, the iterations and the fidelity are those of result.json.</summary>
    public Solution Read(FitStatus status, int iterations, double? fidelity) => new(Point, status, iterations)
    {
        Fidelity = fidelity,
        Optimum = _stored.Optional("optimum") is { } optimum ? ReadOptimum(optimum) : null,
        States = ReadStates("states"),
        Predicted = ReadStates("predicted"),
        Covariance = _stored.Optional("covariance") is { } covariance ? ReadCovariance(covariance) : null,
        Intervals = _unknowns.Any(each => each.Optional("lower") is not null) ? [.. _unknowns.Select(ReadInterval)] : null,
        Diagnostics = _unknowns.Take(1).SelectMany(first => first.Entries("diagnostics"))
            .ToDictionary(
                entry => entry.Name, entry => Array.ConvertAll(_unknowns, each => each.Field("diagnostics").Number(entry.Name))),
        Rivals = [.. _stored.Items("rivals").Select(rival => OverUnknowns(rival, "values"))],
        Starts = [.. _stored.Items("starts").Select(each =>
            new StartSummary(each.Text("strategy"), each.Number("logPosterior"), each.Field("reachedBest").GetBoolean()))],
        Trace = _stored.Optional("trace") is { } trace ? ReadTable(trace) : null,
        Tables = _stored.Items("tables").ToDictionary(table => table.Text("name"), ReadTable),
        Frames = [.. _stored.Items("frames").Select(ReadFrame)],
    };

    private static (string Name, ParameterRole Role, string? Group) KeyOf(JsonElement unknown) =>
        (unknown.Text("name"), SolutionWords.Roles.Parse(unknown.Text("role")), unknown.Optional("group")?.GetString());

    private static (double Lower, double Upper)? ReadInterval(JsonElement unknown) =>
        unknown.OptionalNumber("lower") is { } lower ? (lower, unknown.Number("upper")) : null;

    private double[] OverUnknowns(JsonElement owner, string name)
    {
        double[] stored = _arrays.Read<double>(owner, name, _places.Length);
        return Array.ConvertAll(_places, place => stored[place]);
    }

    private int[] TimeIndices(JsonElement owner, string name, int experiment) =>
        Array.ConvertAll(_arrays.Read<double>(owner, name), time =>
            Array.BinarySearch(_problem.Experiments[experiment].Times, time) is >= 0 and var index
                ? index
                : throw new InvalidDataException($"'{name}' does not match the data"));

    private double[][][]? ReadStates(string name) => _experiments[0].Optional(name) is null ? null
        : [.. _experiments.Select(
            (stored, index) => _arrays.ReadNamed(stored, name, _states, _problem.Experiments[index].Times.Length))];

    private Optimum ReadOptimum(JsonElement optimum)
    {
        var iterate = new Iterate(
            OverUnknowns(optimum, "point"), OverUnknowns(optimum, "typicalSteps"),
            Array.ConvertAll(_states, state => optimum.Field("stateSizes").Number(state)))
        {
            Nodes = _experiments[0].Optional("nodes") is null ? null : [.. _experiments.Select(ReadNodes)],
        };
        var tolerance = new Tolerance(
            optimum.Number("relativeTolerance"), optimum.OptionalNumber("absoluteTolerance"), optimum.Number("toleranceFloor"));
        return new Optimum(iterate, optimum.Number("cost"), tolerance, SolutionWords.Terminations.Parse(optimum.Text("ending")),
            optimum.Field("iterations").GetInt32())
        {
            PenaltyWeight = optimum.Number("stiffness"),
        };
    }

    private Nodes ReadNodes(JsonElement experiment, int index)
    {
        int[] times = TimeIndices(experiment, "nodeTimes", index);
        double[][] states = _arrays.ReadNamed(experiment, "nodes", _states, times.Length);
        return new Nodes(times, [.. times.SelectMany((_, node) => states.Select(values => values[node]))]);
    }

    private Covariance ReadCovariance(JsonElement covariance)
    {
        int count = _places.Length;
        double[] stored = _arrays.Read<double>(covariance, "matrix", count * count), matrix = new double[count * count];
        for (int cell = 0; cell < matrix.Length; cell++)
            matrix[cell] = stored[(_places[cell / count] * count) + _places[cell % count]];
        return new Covariance(matrix, [.. _unknowns.Select(each => SolutionWords.Statuses.Parse(each.Text("standing")))],
            covariance.Number("degreesOfFreedom"))
        {
            FlatDirections = [.. covariance.Items("flatDirections").Select(direction => OverUnknowns(direction, "values"))],
        };
    }

    private Trace ReadTable(JsonElement stored)
    {
        var table = new Trace([.. stored.Field("columns").EnumerateArray().Select(column => column.GetString()!)]);
        table.Add(_arrays.Read<double>(stored, "rows"));
        return table;
    }

    private Frame ReadFrame(JsonElement frame)
    {
        int[] times = TimeIndices(frame, "times", 0);
        string[] shown = _states[..frame.Items("states").Length];
        return new Frame(
            frame.Field("iteration").GetInt32(), times, _arrays.ReadNamed(frame, "states", shown, times.Length),
            new Lazy<double[][]>(_arrays.ReadNamed(frame, "predicted", shown, times.Length)));
    }
}
