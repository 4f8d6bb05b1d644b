using System.Runtime.CompilerServices;
using OdeFit.Compilation;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Problems;

/// <summary>The <see cref="Models.Density"/> of one unknown, with the values or unknowns that its arguments use.</summary>
internal sealed class BoundDensity
{
    private static readonly ConditionalWeakTable<Density, Arguments> Cache = [];

    private readonly Arguments _arguments;

    private BoundDensity(Density density, int target, Binding[] parameters)
    {
        (Density, Target, _arguments) = (density, target, Cache.GetValue(density, key => new Arguments(key)));
        Bindings = Array.ConvertAll(_arguments.Parameters, parameter => parameters[parameter]);
    }

    public Density Density { get; }

    public int Target { get; }

    public Binding[] Bindings { get; }

    /// <summary>For a step of a random walk, the unknown that is its deviation; else −1.</summary>
    public int WalkDeviation { get; private init; }

    /// <summary>The parameters that have such a density, and those that the densities use.</summary>
    public static int[] ParametersOf(OdeSystem system) =>
    [
        .. system.Parameters.Index().Where(each => each.Item.Density is not null)
            .SelectMany(each => Cache.GetValue(each.Item.Density!, key => new Arguments(key)).Parameters.Prepend(each.Index))
            .Distinct(),
    ];

    public static BoundDensity[] Of(OdeSystem system, IReadOnlyList<Experiment> experiments) =>
    [
        .. (from parameter in system.Parameters.Index()
            where parameter.Item.Density is not null
            let scale = parameter.Item.Density!.Second
            let isWalk = scale.IsVariable(VariableKind.Parameter) && system.Parameters[scale.Variable.Index].IsWalkDeviation
            from bindings in experiments.Select(each => each.Protocol.Parameters)
                .DistinctBy(each => each[parameter.Index].Unknown)
            where !bindings[parameter.Index].IsKnown
            select new BoundDensity(parameter.Item.Density!, bindings[parameter.Index].Unknown, bindings)
            {
                WalkDeviation = isWalk ? bindings[scale.Variable.Index].Unknown : -1,
            }),
    ];

    /// <summary>What one of the parameters that the arguments use stands for.</summary>
    public Binding BindingOf(int parameter) => Bindings[Array.IndexOf(_arguments.Parameters, parameter)];

    /// <summary>The two arguments, and then for each binding their two derivatives by it.</summary>
    public double[] Evaluate(ReadOnlySpan<double> point)
    {
        (double[] inputs, double[] values) = (new double[Bindings.Length], new double[_arguments.Kernel.OutputCount]);
        for (int i = 0; i < inputs.Length; i++)
            inputs[i] = Bindings[i].In(point);
        _arguments.Kernel.Evaluate([], inputs, values);
        return values;
    }

    private sealed class Arguments
    {
        public Arguments(Density density)
        {
            Expr[] both = [density.First, density.Second];
            Parameters = Graph.Indices(VariableKind.Parameter, both);
            Kernel = new PointKernel(
                [.. both, .. Parameters.SelectMany(
                    _ => both, (index, each) => Derivatives.Of(each, new(VariableKind.Parameter, index)))],
                variable => new Slot(true, Array.IndexOf(Parameters, variable.Index)));
        }

        public int[] Parameters { get; }

        public PointKernel Kernel { get; }
    }
}
