using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Methods.GradientMatching;

/// <summary>
/// One experiment as the methods that match slopes need it: states measured as they are, with normal noise, and nothing
/// that jumps. Values may be missing or repeated.
/// </summary>
internal sealed class DirectData
{
    private DirectData(Problem problem, int index, string method, double[] point)
    {
        Experiment = problem.Experiments[index];
        Offset = Experiment.Times[0] > Experiment.Protocol.Start ? 1 : 0;
        Times = Offset == 0 ? Experiment.Times : [Experiment.Protocol.Start, .. Experiment.Times];
        if (Times.Length < 2)
            throw CompleteData.Refusal(method, $"there is only one time in '{Experiment.Name}'");
        States = [.. problem.System.States.Select(_ => new StateData())];
        foreach ((int s, Series series) in Experiment.Series.Index())
        {
            string name = series.Observable.Name;
            UnsupportedStatements.RequireNormalNoise(series, method, allowsLogarithm: false);
            if (series.DirectState < 0)
                throw CompleteData.Refusal(method, $"'{name}' is a formula rather than a state");
            if (States[series.DirectState].Values.Length > 0)
                throw CompleteData.Refusal(
                    method, $"'{problem.System.States[series.DirectState].Name}' is measured by several columns");
            States[series.DirectState] = new StateData
            {
                Nodes = Array.ConvertAll(series.TimeIndices, at => at + Offset),
                Values = series.Values,
                Spread = problem.Statistics[index][s].Spread,
                Scale = UnsupportedStatements.LoneScale(problem, Experiment, series)
                    ?? throw CompleteData.Refusal(method, $"the noise scale of '{name}' is a formula"),
            };
        }
        ReadInitialValues(problem, index, method, point);
    }

    public Experiment Experiment { get; }

    /// <summary>The start and the data's times.</summary>
    public double[] Times { get; }

    /// <summary>Where the data's times begin among <see cref="Times"/>.</summary>
    public int Offset { get; }

    public StateData[] States { get; }

    public double Spacing => (Times[^1] - Times[0]) / (Times.Length - 1);

    /// <param name="problem">The problem.</param>
    /// <param name="method">Its name, for a refusal.</param>
    /// <param name="point">The start, which gives the initial values.</param>
    /// <param name="fewest">The fewest measurements that each state must have in each experiment.</param>
    public static DirectData[] Require(Problem problem, string method, double[] point, int fewest)
    {
        if (problem.HasJumps)
            throw CompleteData.Refusal(method, "the model has doses or jumps");
        UnsupportedStatements.RefuseSteadyStates(problem, method);
        DirectData[] all = [.. problem.Experiments.Select((_, index) => new DirectData(problem, index, method, point))];
        var states = all.SelectMany(
            data => data.States.Select((state, s) => (data.Experiment, Data: state, problem.System.States[s].Name))).ToList();
        if (states.Find(each => each.Data.Nodes.Distinct().Count() < fewest) is { Name: not null } sparse)
        {
            throw CompleteData.Refusal(method, $"it needs every state measured at {fewest} times or more, and '{sparse.Name}' is "
                + $"{(sparse.Data.Values.Length == 0 ? "not measured" : "measured at fewer")} in '{sparse.Experiment.Name}'");
        }
        HashSet<int> used = [.. Dynamic(problem)];
        if (states.Find(
            each => each.Data.InitialUnknown >= 0 && !used.Add(each.Data.InitialUnknown)) is { Name: not null } shared)
            throw CompleteData.Refusal(method, $"the initial value of '{shared.Name}' is used elsewhere too");
        return all;
    }

    /// <summary>The free unknowns that the equations use, ascending.</summary>
    public static int[] Dynamic(Problem problem) =>
        [.. problem.Columns.SelectMany(columns => columns.Unknowns.Take(columns.DynamicCount)).Distinct().Order()];

    private void ReadInitialValues(Problem problem, int index, string method, double[] point)
    {
        var simulator = new Simulator(problem.Compiled);
        if (!simulator.Initialize(
            Experiment.Protocol, point, new Sensitivity(problem.Columns[index], [.. point.Select(_ => 1.0)])))
            throw new OdeFitException($"The initial values in '{Experiment.Name}' are not finite numbers. Check their formulas.");
        for (int s = 0; s < States.Length; s++)
        {
            int? unknown = CompleteData.InitialUnknown(problem, Experiment, s);
            if (unknown is null && simulator.Rhs.Row(simulator.State, s).Numbers().ContainsAnyExcept(0.0))
                throw CompleteData.Refusal(
                    method, $"the initial value of '{problem.System.States[s].Name}' depends on a parameter");
            bool isFree = unknown is not null && !problem.Unknowns[unknown.Value].IsFixed;
            States[s] = States[s] with
            {
                InitialUnknown = isFree ? unknown!.Value : -1,
                Initial = simulator.State.Numbers()[s],
                HasInitial = !isFree || problem.Unknowns[unknown!.Value].Guess is not null,
                InitialBounds = isFree ? problem.Unknowns[unknown!.Value].Bounds : Models.Bounds.None,
            };
        }
    }
}

/// <summary>What is known of one state in one experiment.</summary>
internal sealed record StateData
{
    /// <summary>For each measurement, its place in <see cref="DirectData.Times"/>.</summary>
    public int[] Nodes { get; init; } = [];

    public double[] Values { get; init; } = [];

    public double Spread { get; init; }

    public Binding Scale { get; init; } = Binding.Known(double.NaN);

    /// <summary>The free unknown that is its initial value, or −1 if that is given.</summary>
    public int InitialUnknown { get; init; }

    /// <summary>The initial value at the starting point.</summary>
    public double Initial { get; init; }

    /// <summary>Whether the user gave or guessed <see cref="Initial"/>.</summary>
    public bool HasInitial { get; init; }

    public Models.Bounds InitialBounds { get; init; } = Models.Bounds.None;

    public bool IsPinned => InitialUnknown < 0;
}
