using OdeFit.Compilation;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Proximal;

/// <summary>One experiment's states at every time, or a tile of them, and their defects under a multistep scheme.</summary>
internal sealed class FidelityRecord
{
    private readonly double[] _parameters;
    private readonly FidelityRecord? _whole;

    /// <param name="experiment">Supplies the parameters and inputs.</param>
    /// <param name="rates">The kernels.</param>
    /// <param name="times">Distinct and ascending.</param>
    /// <param name="states">By state, then time. They are copied.</param>
    /// <param name="order">Of the Adams-Bashforth scheme.</param>
    /// <param name="units">Of each state's defects and steps. The published method has none.</param>
    public FidelityRecord(
        Experiment experiment,
        SeriesRates rates,
        double[] times,
        double[][] states,
        int order,
        double[]? units = null
    )
    {
        (Experiment, Kernels, Scheme, StateCount) = (experiment, rates, new AdamsBashforth(times, order), states.Length);
        States = rates.NewBlock(experiment.Protocol, times);
        for (int state = 0; state < StateCount; state++)
            states[state].CopyTo(States[state]);
        (_parameters, IsPinned, Weights) = (
            new double[experiment.Protocol.Parameters.Length],
            new bool[StateCount],
            units is null ? [.. states.Select(_ => 1.0)] : Array.ConvertAll(units, unit => 1 / unit)
        );
    }

    /// <summary>A tile of a longer record, which shares its parameters and weights.</summary>
    public FidelityRecord(FidelityRecord whole, int length)
    {
        (_whole, _parameters, Weights, IsPinned) = (whole, whole._parameters, whole.Weights, new bool[whole.StateCount]);
        (Experiment, Kernels, StateCount) = (whole.Experiment, whole.Kernels, whole.StateCount);
        (Scheme, States) = (new AdamsBashforth(length, whole.Scheme.Order), new SeriesBlock(whole.States.Rows, length));
    }

    public Experiment Experiment { get; }

    public SeriesRates Kernels { get; }

    public AdamsBashforth Scheme { get; }

    public int StateCount { get; }

    /// <summary>The kernels' input, whose first rows are the states.</summary>
    public SeriesBlock States { get; }

    /// <summary>The output of the kernel last evaluated: f, then its partials.</summary>
    public SeriesBlock Rates =>
        field ??= new SeriesBlock(
            StateCount + Math.Max(Kernels.Jacobian.Stored.Count, Kernels.ParameterPartials.Length),
            States.Length
        );

    public SeriesBlock Defects => field ??= new SeriesBlock(StateCount, States.Length);

    /// <summary>What each state's defects and steps are multiplied by.</summary>
    public double[] Weights { get; }

    /// <summary>For each state, whether its first value is held.</summary>
    public bool[] IsPinned { get; }

    /// <summary>This experiment's part of E at the last evaluation.</summary>
    public double Fidelity { get; private set; }

    public double[][] CopyStates() => [.. Enumerable.Range(0, StateCount).Select(state => States[state].ToArray())];

    /// <summary>How many threads may share the work on a long record.</summary>
    public int MaxThreads { get; init; } = 1;

    public RecordParts Parts => field ??= new RecordParts(this);

    /// <summary>Makes this tile the interval from time number <paramref name="from"/>, without its first steps.</summary>
    public void Load(int from, int firstStep)
    {
        States.Load(_whole!.States, from, States.Rows);
        Scheme.Load(_whole.Scheme, from, firstStep);
        for (int state = 0; state < StateCount; state++)
            IsPinned[state] = from == 0 && _whole.IsPinned[state];
    }

    public void TakeParameters(ReadOnlySpan<double> point) => Experiment.FillParameters(point, _parameters);

    public void EvaluateFactors(Span<double> factors) => Kernels.JacobianFactors.Evaluate([], _parameters, factors);

    /// <summary>Takes its parameters from a point, and evaluates E there.</summary>
    public double Measure(ReadOnlySpan<double> point)
    {
        TakeParameters(point);
        return Measure();
    }

    /// <summary>Evaluates E at the present states and parameters.</summary>
    public double Measure() => Fidelity = Parts.Sum(static (part, _, _) => part.Evaluate(part.Kernels.Values));

    /// <summary>Evaluates E, and fills the rates and defects, all in one piece.</summary>
    public double Evaluate(SeriesKernel kernel)
    {
        kernel.Evaluate(States, _parameters, Rates);
        double sum = 0;
        for (int state = 0; state < StateCount; state++)
            sum += Scheme.Defects(ref States.Start(state), ref Rates.Start(state), Weights[state], ref Defects.Start(state));
        return Fidelity = sum;
    }
}
