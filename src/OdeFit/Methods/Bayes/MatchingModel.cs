using OdeFit.Methods.GradientMatching;
using OdeFit.Models;
using OdeFit.Optimization;
using OdeFit.Problems;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// What the walkers of adaptive gradient matching share: the data, the priors, the layout of a position, and a first position.
/// A position is each experiment's states, time after time, and then the parameters.
/// </summary>
internal sealed class MatchingModel
{
    private readonly int[] _offsets;

    public MatchingModel(Problem problem, Iterate start, DirectData[] data, CancellationToken stop)
    {
        (Problem, Data, Parameters) = (problem, data, DirectData.Dynamic(problem));
        _offsets = new int[data.Length + 1];
        for (int e = 0; e < data.Length; e++)
            _offsets[e + 1] = _offsets[e] + (data[e].Times.Length * problem.StateCount);
        MaternRegression[][] regressions =
            [.. data.Select(each => each.States.Select(state => new MaternRegression(each, state)).ToArray())];
        Fits = [.. data.Select((each, e) =>
            each.States.Select((state, s) => Regress(each, state, regressions[e][s], start.Point, stop)).ToArray())];
        ProcessFit.SetNoise(problem, start.Point, Fits);
        Mismatches = [.. Enumerable.Range(0, problem.StateCount)
            .Select(s => data.Select((_, e) => NewProcess(e, s, 1).SlopeVariance).Average())];
        Point = MatchSlopes(start, regressions, stop);
        Priors =
            [.. problem.Unknowns.Select((unknown, i) => unknown.Prior is { } given ? given with { IsDensityOfLogarithm = false }
            : problem.IsNoiseOnly[i] ? new Prior(false, true, Math.Log(Point[i]), 0.7)
            : new Prior(false, false, Point[i], 100 * Math.Max(Math.Abs(Point[i]), start.Typical[i])))];

        int size = StateCount + Parameters.Length;
        Position = new double[size];
        Lower = [.. Enumerable.Repeat(double.NegativeInfinity, size)];
        Upper = [.. Enumerable.Repeat(double.PositiveInfinity, size)];
        List<(int Place, int Unknown)> coordinates = [.. Parameters.Select((unknown, a) => (StateCount + a, unknown))];
        for (int e = 0; e < data.Length; e++)
            PlaceStates(e, regressions[e], coordinates);
        Coordinates = [.. coordinates];
        foreach ((int place, int unknown) in Coordinates)
        {
            Bounds bounds = problem.Unknowns[unknown].Bounds;
            Lower[place] = bounds.Clamp(Priors[unknown].IsOfLogarithm ? 1e-300 : double.NegativeInfinity);
            Upper[place] = bounds.Upper;
            Position[place] = Math.Clamp(place < StateCount ? Position[place] : Point[unknown], Lower[place], Upper[place]);
        }
        Scales = [.. data.SelectMany(each => each.States).Select(state => state.Scale.Unknown)
            .Where(unknown => unknown >= 0).Distinct()];
    }

    public Problem Problem { get; }

    public DirectData[] Data { get; }

    /// <summary>The unknowns that end a position.</summary>
    public int[] Parameters { get; }

    /// <summary>The unknown noise scales.</summary>
    public int[] Scales { get; }

    /// <summary>The places of a position that are unknowns of the problem: parameters and initial values.</summary>
    public (int Place, int Unknown)[] Coordinates { get; }

    /// <summary>By experiment and state, what the data alone says of the hyperparameters.</summary>
    public ProcessFit[][] Fits { get; }

    /// <summary>For each equation, the median of the prior on γ: as large as the process's own variance of a slope.</summary>
    public double[] Mismatches { get; }

    /// <summary>For each unknown, the model's prior or a vague one.</summary>
    public Prior[] Priors { get; }

    public double[] Point { get; }

    public double[] Position { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The number of places that states take up.</summary>
    public int StateCount => _offsets[^1];

    public int Place(int experiment, int time, int state) => _offsets[experiment] + (time * Problem.StateCount) + state;

    public MaternProcess NewProcess(int experiment, int state, double mismatch)
    {
        var process = new MaternProcess(Data[experiment].Times, Data[experiment].States[state].Values.Average());
        process.Set(Fits[experiment][state].Shape, mismatch);
        return process;
    }

    /// <summary>
    /// The standard deviation of the prior on each log hyperparameter. The product of experts gains about T from each halving
    /// of a process's size, whatever the data, so a prior that does not tighten with T lets the states flatten.
    /// </summary>
    public double ShapeWidth(int experiment) => 0.15 / Math.Sqrt(Data[experiment].Times.Length);

    /// <summary>A position's states at the data's times, by experiment, state, then time.</summary>
    public double[][][] States(double[] position) =>
    [
        .. Data.Select((data, e) => data.States.Select((_, s) =>
            data.Experiment.Times.Select((_, i) => position[Place(e, i + data.Offset, s)]).ToArray()).ToArray()),
    ];

    private static ProcessFit Regress(
        DirectData data, StateData state, MaternRegression regression, double[] point, CancellationToken stop)
    {
        var fit = ProcessFit.Of(data, state, point, regression.Solve, stop);
        regression.Solve(fit.Shape, fit.Noise);
        return fit;
    }

    private double[] MatchSlopes(Iterate start, MaternRegression[][] regressions, CancellationToken stop)
    {
        var match = new SlopeMatch(Problem, start, [.. Data.Select(SlopesOf)], stop);
        return match.Minimize() == Termination.Failed ? throw SlopeMatch.NotFinite() : match.Point;

        Slopes SlopesOf(DirectData data, int e)
        {
            var curve = new Curve(Problem, data.Experiment, data.Times);
            for (int s = 0; s < Problem.StateCount; s++)
                regressions[e][s].Values.CopyTo(curve.States[s]);
            return new Slopes(
                curve, [.. regressions[e].Select(each => each.Slopes)],
                    [.. Mismatches.Select(each => Array.ConvertAll(data.Times, _ => 0.1 / each))]);
        }
    }

    private void PlaceStates(int e, MaternRegression[] regressions, List<(int Place, int Unknown)> coordinates)
    {
        foreach ((int s, StateData state) in Data[e].States.Index())
        {
            for (int i = 0; i < Data[e].Times.Length; i++)
                Position[Place(e, i, s)] = i == 0 && state.HasInitial ? state.Initial : regressions[s].Values[i];
            if (state.IsPinned)
                Lower[Place(e, 0, s)] = Upper[Place(e, 0, s)] = state.Initial;
            else
                coordinates.Add((Place(e, 0, s), state.InitialUnknown));
        }
    }
}
