using OdeFit.Compilation;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Tests.Kernels;

/// <summary>Seeded expressions in three states and two parameters, using every operation inside its domain.</summary>
internal static class RandomExpressions
{
    public const int States = 3,
        Parameters = 2;

    public static Slot Layout(Variable variable) => new(variable.Kind == VariableKind.Parameter, variable.Index);

    public static Expr Make(RandomStream random, int depth)
    {
        if (depth == 0)
            return random.Next(6) switch
            {
                0 => random.Uniform(-2, 2),
                < 4 => Expr.State(random.Next(States)),
                _ => Expr.Parameter(random.Next(Parameters)),
            };
        Expr a = Make(random, depth - 1),
            b = Make(random, random.Next(depth)),
            positive = 0.5 + (a * a),
            small = Expr.Make(Op.Tanh, a) * 0.9;
        var op = (Op)((int)Op.Negate + random.Next(Op.Select - Op.Negate + 1));
        return op switch
        {
            Op.Sqrt or Op.Log or Op.Log10 => Expr.Make(op, positive),
            Op.Asin or Op.Acos or Op.Tan or Op.Exp or Op.Sinh or Op.Cosh => Expr.Make(op, small),
            Op.Factorial => Expr.Make(op, Expr.Make(Op.Floor, 2 + (2 * small))) * b,
            Op.Divide => b / positive,
            Op.Power => random.Next(2) == 0
                ? Expr.Make(op, positive, Expr.Make(Op.Sin, b))
                : Expr.Make(op, 1.5 + small, random.Next(9) - 4),
            Op.Select => Expr.If(Expr.Make(Op.Less, a, b), a, Make(random, depth - 1)),
            _ when op.IsStep() => Expr.Make(op, a, op.Arity() == 2 ? b : null) + b,
            _ => Expr.Make(op, a, op.Arity() == 2 ? b : null),
        };
    }

    public static double[] Point(RandomStream random, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => random.Uniform(-1.5, 1.5))];

    public static double Plain(Expr expression, double[] states, double[] parameters) =>
        Graph.Evaluate(expression, variable => (variable.Kind == VariableKind.State ? states : parameters)[variable.Index]);
}
