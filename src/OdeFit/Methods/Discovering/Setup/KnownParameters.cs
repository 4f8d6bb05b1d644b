using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>The free parameters of the known part. They are the first columns of every candidate.</summary>
internal sealed class KnownParameters
{
    private readonly Problem _problem;
    private readonly StartSampler? _sampler;
    private readonly double[] _typical = [], _point;

    /// <param name="problem">The known part, bound to the data.</param>
    /// <param name="fitted">Its unknowns as a fit of it alone gives them; null if there is none.</param>
    public KnownParameters(Problem problem, double[]? fitted)
    {
        OdeSystem system = problem.System;
        IEnumerable<Expr> measured = problem.Experiments.SelectMany(each => each.Series).Select(each => each.Observable.Formula);
        bool IsOwnStart(State state) => state.Initial.IsVariable(VariableKind.Parameter)
            && system.Parameters[state.Initial.Variable.Index] is { Role: ParameterRole.InitialValue } own
            && own.Per == Parameter.PerExperiment && own.Name == state.Name;
        int[] used = Graph.Indices(
            VariableKind.Parameter,
            [.. system.States.Select(state => IsOwnStart(state) ? Expr.Zero : state.Initial), .. system.Dynamics(), .. measured]);
        HasFreeStart = [.. system.States.Select(state => IsOwnStart(state) && !used.Contains(state.Initial.Variable.Index))];

        (_problem, List<int> unknowns) = (problem, []);
        ColumnOf = [.. problem.Experiments.Select(experiment => Array.ConvertAll(experiment.Protocol.Parameters, _ => -1))];
        for (int e = 0; e < ColumnOf.Length; e++)
        {
            foreach (int parameter in used)
            {
                Binding binding = problem.Experiments[e].Protocol.Parameters[parameter];
                if (binding.IsKnown || problem.Unknowns[binding.Unknown].IsFixed)
                    continue;
                if (!unknowns.Contains(binding.Unknown))
                    unknowns.Add(binding.Unknown);
                ColumnOf[e][parameter] = unknowns.IndexOf(binding.Unknown);
            }
        }
        (Unknowns, _point) = ([.. unknowns], [.. problem.Unknowns.Select(each => each.Guess ?? double.NaN)]);
        if (Count == 0)
            return;
        _sampler = new StartSampler(problem);
        Iterate first = _sampler.First();
        (_typical, Guessed) = (Pick(first.Typical), Pick(first.Point));
        Fitted = fitted is not null && Array.TrueForAll(Pick(fitted), double.IsFinite) ? Pick(fitted) : Guessed;
    }

    public int Count => Unknowns.Length;

    /// <summary>For each column, its place among the problem's unknowns.</summary>
    public int[] Unknowns { get; }

    /// <summary>By experiment and by parameter of the system: its column, or −1.</summary>
    public int[][] ColumnOf { get; }

    /// <summary>For each state, whether its initial value is tied to nothing, and so needs no column.</summary>
    public bool[] HasFreeStart { get; }

    /// <summary>As the known part alone fits them. The missing terms may have biased them.</summary>
    public double[] Fitted { get; } = [];

    /// <summary>The model's guesses, or the sizes that balance its terms.</summary>
    public double[] Guessed { get; } = [];

    public double[] Draw(RandomStream random) => _sampler is null ? [] : Pick(_sampler.Draw(random, 1).Point);

    public Bounds BoundsOf(int column) => _problem.Unknowns[Unknowns[column]].Bounds;

    /// <summary>The size of a step that counts as large.</summary>
    public double ScaleOf(int column, double value) => Math.Max(Math.Abs(value), Math.Max(_typical[column], 1e-100));

    public double ValueOf(int experiment, int parameter, double[] coefficients) =>
        ColumnOf[experiment][parameter] is >= 0 and var column
            ? coefficients[column]
            : _problem.Experiments[experiment].Protocol.Parameters[parameter].In(_point);

    private double[] Pick(double[] point) => Array.ConvertAll(Unknowns, unknown => point[unknown]);
}
