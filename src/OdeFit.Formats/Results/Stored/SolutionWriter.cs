using OdeFit.Formats.Results.Json;
using OdeFit.Inference;
using OdeFit.Methods;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Stores what a method found. Its parts go by name, and an array over the unknowns follows their list.</summary>
internal sealed class SolutionWriter(ArrayWriter arrays, FitResult result)
{
    private readonly Solution _solution = result.Solution;
    private readonly Problem _problem = result.Problem;
    private readonly string[] _states = [.. result.Problem.System.States.Select(state => state.Name)];

    public SolutionEntry Write() => new(
        [.. _problem.Unknowns.Select(WriteUnknown)],
        [.. _problem.Experiments.Select(WriteExperiment)],
        _solution.Optimum is { } optimum ? WriteOptimum(optimum) : null,
        result.Covariance is { } covariance ? WriteCovariance(covariance) : null,
        WriteVectors(_solution.Rivals),
        [.. _solution.Starts.Select(start => new StartEntry(start.Strategy, start.LogPosterior, start.ReachedBest))],
        _solution.Trace is { } trace ? new([.. trace.Columns], WriteRows(trace)) : null,
        [.. _solution.Tables.Select(table => new NamedTraceEntry(table.Key, [.. table.Value.Columns], WriteRows(table.Value)))],
        [.. _solution.Frames.Select(WriteFrame)],
        _solution.LesserOptima.Count == 0 ? null : WriteVectors(_solution.LesserOptima));

    private UnknownEntry WriteUnknown(Unknown unknown, int index) => new(
        unknown.Name, SolutionWords.Roles.Of(unknown.Role), unknown.Group, _solution.Point[index],
        result.Covariance is { } covariance ? SolutionWords.Statuses.Of(covariance.Statuses[index]) : null,
        _solution.Intervals?[index]?.Lower, _solution.Intervals?[index]?.Upper,
        _solution.Diagnostics.Count > 0 ? _solution.Diagnostics.Map((_, values) => values[index]) : null);

    private StatesEntry WriteExperiment(Experiment experiment, int index)
    {
        var entry = new StatesEntry(
            experiment.Name,
            arrays.WriteNamed(_states, _solution.States?[index]),
            arrays.WriteNamed(_states, _solution.Predicted?[index]));
        return _solution.Optimum?.Iterate.Nodes?[index] is not { } nodes ? entry : entry with
        {
            NodeTimes = arrays.Write(Array.ConvertAll(nodes.TimeIndices, time => experiment.Times[time])),
            Nodes = arrays.WriteNamed(_states, _states.Select((_, state) =>
                nodes.TimeIndices.Select((_, node) => nodes.States[(node * _states.Length) + state]).ToArray())),
        };
    }

    private OptimumEntry WriteOptimum(Optimum optimum) => new(
        optimum.Cost, SolutionWords.Terminations.Of(optimum.Termination), optimum.Iterations,
        optimum.Tolerance.Relative, optimum.Tolerance.Absolute, optimum.Tolerance.Floor, optimum.PenaltyWeight,
        arrays.Write(optimum.Point), arrays.Write(optimum.Iterate.Typical),
        new(_states.Zip(optimum.Iterate.Sizes, KeyValuePair.Create)));

    private CovarianceEntry WriteCovariance(Covariance covariance) => new(
        covariance.DegreesOfFreedom, arrays.Write(covariance.Matrix),
        covariance.Pattern is null
            ? WriteVectors(covariance.FlatDirections.All.Select(each => each.OverAll(_problem.Unknowns.Count)))
            : [.. covariance.FlatDirections.All
                .Select(each => new VectorEntry(arrays.Write(each.Values), arrays.Write(each.Unknowns)))],
        covariance.Unheld is { } unheld ? WriteCovariance(unheld) : null,
        covariance.NoiseGroups.Count == 0 ? null : [.. covariance.NoiseGroups.Select(WriteNoiseGroup)],
        covariance.Pattern is { } pattern ? WritePattern(pattern) : null);

    private NoiseGroupEntry WriteNoiseGroup(NoiseGroup group) => new(
        group.Count, group.DegreesOfFreedom, arrays.Write(group.Scales), WriteJoined(group.Parts, part => part.Unknowns),
        WriteJoined(group.Parts, part => part.Matrix),
        group.Parts.Length == 1 ? null : WriteJoined(group.Parts, part => (int[])[part.Unknowns.Length]));

    private PatternEntry WritePattern(BlockPattern pattern) => new(
        arrays.Write(pattern.Shared),
        WriteJoined(pattern.Blocks, block => block.Own), WriteJoined(pattern.Blocks, block => (int[])[block.Own.Length]),
        WriteJoined(pattern.Blocks, block => block.Links), WriteJoined(pattern.Blocks, block => (int[])[block.Links.Length]));

    private ArrayEntry WriteJoined<TPart, T>(TPart[] parts, Func<TPart, T[]> values)
        where T : unmanaged => arrays.Write(parts.SelectMany(values).ToArray());

    private VectorEntry[] WriteVectors(IEnumerable<double[]> vectors) =>
        [.. vectors.Select(each => new VectorEntry(arrays.Write(each)))];

    private ArrayEntry WriteRows(Trace table)
    {
        int width = table.Columns.Count;
        return arrays.Write(
            Enumerable.Range(0, table.RowCount * width).Select(cell => table[cell / width, cell % width]).ToArray());
    }

    private FrameEntry WriteFrame(Frame frame) => new(
        frame.Iteration, arrays.Write(Array.ConvertAll(frame.TimeIndices, time => _problem.Experiments[0].Times[time])),
        arrays.WriteNamed(_states, frame.Filtered), arrays.WriteNamed(_states, frame.Predicted.Value));
}
