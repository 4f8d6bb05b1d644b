using OdeFit.Integration;
using OdeFit.Problems;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>
/// The times at which the states are unknowns, one Runge-Kutta step apart, for all the experiments in a row. Each sample and each
/// bend of an input is a node. An array of states holds each state's value at every node, one state after another.
/// </summary>
internal sealed class NodeGrid
{
    // Before any halving: the steps in a record, unless that gives more than so many between two samples.
    public const int FewestSteps = 140, MostPerSample = 8;

    // The longest step, as a share of the states' time scale.
    private const double LongestStep = 0.25;

    /// <param name="data">The experiments.</param>
    /// <param name="halvings">How many times every step is halved.</param>
    public NodeGrid(SmoothedData data, int halvings)
    {
        Problem problem = data.Problem;
        (Data, Halvings, FirstNode) = (data, halvings, new int[problem.Experiments.Count + 1]);
        List<double> times = [];
        foreach ((int e, Experiment experiment) in problem.Experiments.Index())
        {
            AddNodes(times, experiment);
            FirstNode[e + 1] = times.Count;
        }
        (Times, Steps, ExperimentOf) = ([.. times], new double[times.Count], new int[times.Count]);
        Inputs = [.. problem.System.Inputs.Select(_ => new double[Count])];
        InputSlopes = [.. Inputs.Select(_ => new double[Count])];
        for (int node = 0, e = 0; node < Count; node++)
        {
            ExperimentOf[node] = e += node == FirstNode[e + 1] ? 1 : 0;
            Steps[node] = node + 1 < FirstNode[e + 1] ? Times[node + 1] - Times[node] : 0;
            for (int i = 0; i < Inputs.Length; i++)
                (Inputs[i][node], InputSlopes[i][node], _) = problem.Experiments[e].Protocol.Inputs[i].From(Times[node]);
        }
        (FirstMeasurement, ChannelOf, Targets) =
            (new int[Count + 1], new int[problem.MeasurementCount], new double[problem.MeasurementCount]);
        PlaceMeasurements();
    }

    public SmoothedData Data { get; }

    public int Halvings { get; }

    public int Count => Times.Length;

    public double[] Times { get; }

    /// <summary>From each node to the next; 0 from an experiment's last.</summary>
    public double[] Steps { get; }

    /// <summary>For each experiment, and then the count.</summary>
    public int[] FirstNode { get; }

    public int[] ExperimentOf { get; }

    /// <summary>By input and node: the value with which the step begins.</summary>
    public double[][] Inputs { get; }

    public double[][] InputSlopes { get; }

    /// <summary>For each node, and then the count. The measurements are in the order of their nodes.</summary>
    public int[] FirstMeasurement { get; }

    public int[] ChannelOf { get; }

    /// <summary>The measured values, or their logarithms.</summary>
    public double[] Targets { get; }

    public double[] SmoothedStates()
    {
        double[] states = new double[Data.Problem.StateCount * Count];
        for (int e = 0; e + 1 < FirstNode.Length; e++)
        {
            double[] times = Times.AsSpan(FirstNode[e], FirstNode[e + 1] - FirstNode[e]).ToArray();
            for (int state = 0; state < Data.Problem.StateCount; state++)
                Data.StateAt(e, state, times).CopyTo(states, (state * Count) + FirstNode[e]);
        }
        return states;
    }

    /// <summary>States on the grid with one halving fewer, joined by straight lines.</summary>
    public double[] Interpolate(NodeGrid coarse, double[] states)
    {
        double[] fine = new double[Data.Problem.StateCount * Count];
        for (int state = 0; state < Data.Problem.StateCount; state++)
        {
            for (int node = 0; node < Count; node++)
            {
                int e = ExperimentOf[node], place = node - FirstNode[e], first = (state * coarse.Count) + coarse.FirstNode[e];
                fine[(state * Count) + node] = (states[first + (place / 2)] + states[first + ((place + 1) / 2)]) / 2;
            }
        }
        return fine;
    }

    private void AddNodes(List<double> nodes, Experiment experiment)
    {
        (double start, double end) = (experiment.Protocol.Start, experiment.Times[^1]);
        List<double> stops = [start, .. experiment.Times];
        foreach (InputSignal input in experiment.Protocol.Inputs)
            stops.AddRange(input.Knots);
        stops.Sort();
        double longest = Math.Max(Math.Min(Data.Span / FewestSteps, LongestStep * Data.TimeScale), Data.Spacing / MostPerSample);
        double last = start;
        foreach (double stop in stops)
        {
            if (stop <= last || stop > end)
                continue;
            int steps = (int)Math.Ceiling((stop - last) / longest * (1 - 1e-6)) << Halvings;
            for (int step = 0; step < steps; step++)
                nodes.Add(last + ((stop - last) * step / steps));
            last = stop;
        }
        nodes.Add(end);
    }

    private void PlaceMeasurements()
    {
        int placed = 0;
        foreach ((int e, Experiment experiment) in Data.Problem.Experiments.Index())
        {
            int[] rows = new int[experiment.Series.Length];
            int[] channels = Array.ConvertAll(experiment.Series, series =>
                Array.FindIndex(Data.Channels, channel => channel.Observable.Name == series.Observable.Name));
            for (int node = FirstNode[e]; node < FirstNode[e + 1]; FirstMeasurement[++node] = placed)
            {
                for (int s = 0; s < rows.Length; s++)
                {
                    Series series = experiment.Series[s];
                    for (; rows[s] < series.Count && experiment.Times[series.TimeIndices[rows[s]]] <= Times[node]; placed++)
                        (ChannelOf[placed], Targets[placed]) = (channels[s], series.Targets[rows[s]++]);
                }
            }
        }
    }
}
