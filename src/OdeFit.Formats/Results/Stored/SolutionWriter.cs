using System.Text.Json;
using OdeFit.Inference;
using OdeFit.Methods;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Formats.Results.Stored;

/// <summary>Stores what a method found. Its parts go by name, and an array over the unknowns follows their list.</summary>
internal sealed class SolutionWriter(ArrayWriter output, FitResult result)
{
    private readonly Utf8JsonWriter _json = output.Json;
    private readonly Solution _solution = result.Solution;
    private readonly Problem _problem = result.Problem;
    private readonly string[] _states = [.. result.Problem.System.States.Select(state => state.Name)];

    public void Write()
    {
        _json.WriteObjects("unknowns", Enumerable.Range(0, _problem.Unknowns.Count), WriteUnknown);
        _json.WriteObjects("experiments", Enumerable.Range(0, _problem.Experiments.Count), WriteExperiment);
        if (_solution.Optimum is { } optimum)
            _json.WriteObject("optimum", () => WriteOptimum(optimum));
        if (result.Covariance is { } covariance)
            _json.WriteObject("covariance", () => WriteCovariance(covariance));
        _json.WriteObjects("rivals", _solution.Rivals, rival => output.Write("values", rival));
        _json.WriteObjects("starts", _solution.Starts, start =>
        {
            _json.WriteString("strategy", start.Strategy);
            _json.WriteExact("logPosterior", start.LogPosterior);
            _json.WriteBoolean("reachedBest", start.ReachedBest);
        });
        if (_solution.Trace is { } trace)
            _json.WriteObject("trace", () => WriteTable(trace));
        _json.WriteObjects("tables", _solution.Tables, table =>
        {
            _json.WriteString("name", table.Key);
            WriteTable(table.Value);
        });
        WriteFrames();
    }

    private void WriteUnknown(int index)
    {
        Unknown unknown = _problem.Unknowns[index];
        _json.WriteString("name", unknown.Name);
        _json.WriteString("role", SolutionWords.Roles.Of(unknown.Role));
        _json.WriteString("group", unknown.Group);
        _json.WriteExact("value", _solution.Point[index]);
        if (result.Covariance is { } covariance)
            _json.WriteString("standing", SolutionWords.Statuses.Of(covariance.Statuses[index]));
        if (_solution.Intervals?[index] is var (lower, upper))
        {
            _json.WriteExact("lower", lower);
            _json.WriteExact("upper", upper);
        }
        if (_solution.Diagnostics.Count > 0)
            _json.WriteNumbers(
                "diagnostics", _solution.Diagnostics.Select(each => KeyValuePair.Create(each.Key, each.Value[index])));
    }

    private void WriteExperiment(int index)
    {
        _json.WriteString("name", _problem.Experiments[index].Name);
        output.WriteNamed("states", _states, _solution.States?[index]);
        output.WriteNamed("predicted", _states, _solution.Predicted?[index]);
        if (_solution.Optimum?.Iterate.Nodes?[index] is not { } nodes)
            return;
        output.Write("nodeTimes", Array.ConvertAll(nodes.TimeIndices, time => _problem.Experiments[index].Times[time]));
        output.WriteNamed("nodes", _states, _states.Select((_, state) =>
            nodes.TimeIndices.Select((_, node) => nodes.States[(node * _states.Length) + state]).ToArray()));
    }

    private void WriteOptimum(Optimum optimum)
    {
        _json.WriteExact("cost", optimum.Cost);
        _json.WriteString("ending", SolutionWords.Terminations.Of(optimum.Termination));
        _json.WriteNumber("iterations", optimum.Iterations);
        _json.WriteExact("relativeTolerance", optimum.Tolerance.Relative);
        _json.WriteExact("absoluteTolerance", optimum.Tolerance.Absolute);
        _json.WriteExact("toleranceFloor", optimum.Tolerance.Floor);
        _json.WriteExact("stiffness", optimum.PenaltyWeight);
        output.Write("point", optimum.Point);
        output.Write("typicalSteps", optimum.Iterate.Typical);
        _json.WriteNumbers("stateSizes", _states.Zip(optimum.Iterate.Sizes, KeyValuePair.Create));
    }

    private void WriteCovariance(Covariance covariance)
    {
        _json.WriteExact("degreesOfFreedom", covariance.DegreesOfFreedom);
        output.Write("matrix", covariance.Matrix);
        _json.WriteObjects("flatDirections", covariance.FlatDirections, direction => output.Write("values", direction));
    }

    private void WriteTable(Trace table)
    {
        _json.WriteTexts("columns", table.Columns);
        int width = table.Columns.Count;
        output.Write(
            "rows", Enumerable.Range(0, table.RowCount * width).Select(cell => table[cell / width, cell % width]).ToArray());
    }

    private void WriteFrames() => _json.WriteObjects("frames", _solution.Frames, frame =>
    {
        _json.WriteNumber("iteration", frame.Iteration);
        output.Write("times", Array.ConvertAll(frame.TimeIndices, time => _problem.Experiments[0].Times[time]));
        output.WriteNamed("states", _states, frame.Filtered);
        output.WriteNamed("predicted", _states, frame.Predicted.Value);
    });
}
