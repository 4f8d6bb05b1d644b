using OdeFit.Compilation;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Solvers;

/// <summary>One experiment's states at every time, and their defects under a multistep scheme.</summary>
internal sealed class FidelityRecord
{
    private readonly double[] _parameters;

    /// <param name="experiment">Supplies the parameters and inputs.</param>
    /// <param name="rates">The kernels.</param>
    /// <param name="times">Distinct and ascending.</param>
    /// <param name="states">By state, then time. They are copied.</param>
    /// <param name="order">Of the Adams-Bashforth scheme.</param>
    public FidelityRecord(Experiment experiment, SeriesRates rates, double[] times, double[][] states, int order)
    {
        (Experiment, Kernels, Scheme, StateCount) = (experiment, rates, new AdamsBashforth(times, order), states.Length);
        States = rates.NewBlock(experiment.Protocol, times);
        for (int state = 0; state < StateCount; state++)
            states[state].CopyTo(States[state]);
        Rates = new SeriesBlock(StateCount + Math.Max(rates.StatePartials.Length, rates.ParameterPartials.Length), times.Length);
        Defects = new SeriesBlock(StateCount, times.Length);
        (_parameters, IsPinned, Weights) = (
            new double[experiment.Protocol.Parameters.Length],
            new bool[StateCount],
            [.. states.Select(_ => 1.0)]
        );
    }

    public Experiment Experiment { get; }

    public SeriesRates Kernels { get; }

    public AdamsBashforth Scheme { get; }

    public int StateCount { get; }

    /// <summary>The kernels' input, whose first rows are the states.</summary>
    public SeriesBlock States { get; }

    /// <summary>The output of the kernel last evaluated: f, then its partials.</summary>
    public SeriesBlock Rates { get; }

    public SeriesBlock Defects { get; }

    /// <summary>What each state's defects and steps are multiplied by. The published method leaves them 1.</summary>
    public double[] Weights { get; init; }

    /// <summary>For each state, whether its first value is held.</summary>
    public bool[] IsPinned { get; }

    /// <summary>This experiment's part of E at the last evaluation.</summary>
    public double Fidelity { get; private set; }

    public double[][] CopyStates() => [.. Enumerable.Range(0, StateCount).Select(state => States[state].ToArray())];

    /// <summary>Takes its parameters from a point, and evaluates E there.</summary>
    public double Measure(ReadOnlySpan<double> point, SeriesKernel? kernel = null)
    {
        Experiment.FillParameters(point, _parameters);
        return Evaluate(kernel ?? Kernels.Values);
    }

    /// <summary>Evaluates E at the present states.</summary>
    public double Evaluate(SeriesKernel kernel)
    {
        kernel.Evaluate(States, _parameters, Rates);
        double sum = 0;
        for (int state = 0; state < StateCount; state++)
            sum += Scheme.Defects(ref States.Start(state), ref Rates.Start(state), Weights[state], ref Defects.Start(state));
        return Fidelity = sum;
    }
}
