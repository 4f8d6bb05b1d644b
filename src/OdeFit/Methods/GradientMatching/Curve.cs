using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Methods.GradientMatching;

/// <summary>One experiment's states at a list of times, with what the equations make of them.</summary>
internal sealed class Curve
{
    private readonly double[] _parameters;

    public Curve(Problem problem, Experiment experiment, double[] times)
    {
        (Experiment, Kernels, _parameters) =
            (experiment, problem.Compiled.AcrossTime(), new double[problem.System.Parameters.Count]);
        States = Kernels.NewBlock(experiment.Protocol, times);
        Rates = new SeriesBlock(
            problem.StateCount + Kernels.StatePartials.Length + Kernels.ParameterPartials.Length, times.Length);
        ParameterUnknowns = Array.ConvertAll(Kernels.ParameterPartials, partial =>
            experiment.Protocol.Parameters[partial.By.Index] is { IsKnown: false, Unknown: var i }
                && !problem.Unknowns[i].IsFixed ? i : -1);
    }

    public Experiment Experiment { get; }

    public SeriesRates Kernels { get; }

    /// <summary>The first rows are the states, for the owner to fill in.</summary>
    public SeriesBlock States { get; }

    /// <summary>The first rows are the right-hand sides, as last evaluated.</summary>
    public SeriesBlock Rates { get; }

    /// <summary>For each of the kernels' parameter partials, the free unknown that it is by, or −1.</summary>
    public int[] ParameterUnknowns { get; }

    public Span<double> ByState(int partial) => Rates[Kernels.StateCount + partial];

    public Span<double> ByParameter(int partial) => Rates[Kernels.StateCount + Kernels.StatePartials.Length + partial];

    public void Evaluate(ReadOnlySpan<double> point, bool withPartials)
    {
        Experiment.FillParameters(point, _parameters);
        (withPartials ? Kernels.WithAllPartials : Kernels.Values).Evaluate(States, _parameters, Rates);
    }
}
