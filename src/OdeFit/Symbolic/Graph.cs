namespace OdeFit.Symbolic;

/// <summary>Walks and rewrites expression graphs. Nothing here recurses, so a graph may be of any depth.</summary>
internal static class Graph
{
    /// <summary>Every node under <paramref name="roots"/> once, operands before the nodes that use them.</summary>
    public static List<Expr> Nodes(params IEnumerable<Expr> roots)
    {
        var order = new List<Expr>();
        var done = new HashSet<Expr>();
        var pending = new Stack<Expr>();
        foreach (Expr root in roots)
        {
            pending.Push(root);
            while (pending.TryPeek(out Expr? node))
            {
                if (done.Contains(node))
                    pending.Pop();
                else if ((Undone(node.A) ?? Undone(node.B) ?? Undone(node.C)) is { } operand)
                    pending.Push(operand);
                else if (done.Add(node))
                    order.Add(node);
            }
        }
        return order;

        Expr? Undone(Expr? operand) => operand is null || done.Contains(operand) ? null : operand;
    }

    /// <summary>The indices of the variables of one kind that occur, ascending.</summary>
    public static int[] Indices(VariableKind kind, params IEnumerable<Expr> roots) =>
        [
            .. Nodes(roots.Where(root => root.Uses(kind)))
                .Where(node => node.IsVariable(kind))
                .Select(node => node.Variable.Index)
                .Distinct()
                .Order(),
        ];

    /// <summary>Rebuilds from the leaves up, passing each rebuilt node through <paramref name="change"/>.</summary>
    /// <param name="roots">The expressions.</param>
    /// <param name="change">Is given a node whose operands have been changed already.</param>
    /// <param name="replace">Is given each node as it was. If it has a replacement, that is taken as it stands.</param>
    public static Expr[] Rewrite(IReadOnlyList<Expr> roots, Func<Expr, Expr> change, Func<Expr, Expr?>? replace = null)
    {
        var rebuilt = new Dictionary<Expr, Expr>();
        foreach (Expr node in Nodes(roots))
        {
            (Expr? a, Expr? b, Expr? c) = (Rebuilt(node.A), Rebuilt(node.B), Rebuilt(node.C));
            rebuilt[node] = replace?.Invoke(node)
                ?? change(a == node.A && b == node.B && c == node.C ? node : Expr.Make(node.Op, a!, b, c));
        }
        return [.. roots.Select(root => rebuilt[root])];

        Expr? Rebuilt(Expr? operand) => operand is null ? null : rebuilt[operand];
    }

    /// <summary>The same expressions, with one node for each set of subexpressions that are written alike.</summary>
    public static Expr[] Merge(IReadOnlyList<Expr> roots)
    {
        Dictionary<(Op, Expr?, Expr?, Expr?, long, Variable), Expr> known = [];
        return Rewrite(roots, node =>
            (node.Op, node.A, node.B, node.C, BitConverter.DoubleToInt64Bits(node.Value), node.Variable) is var key
            && known.TryAdd(key, node) ? node : known[key]);
    }

    /// <summary>Replaces each variable for which <paramref name="replacement"/> gives an expression.</summary>
    public static Expr Substitute(Expr root, Func<Variable, Expr?> replacement) =>
        Rewrite([root], node => node.Op == Op.Variable ? replacement(node.Variable) ?? node : node)[0];

    /// <summary>The plain evaluator: slow, simple, and the reference for the compiled kernels.</summary>
    public static double Evaluate(Expr root, Func<Variable, double> valueOf)
    {
        if (root.IsConstant)
            return root.Value;
        var values = new Dictionary<Expr, double>();
        foreach (Expr node in Nodes(root))
        {
            values[node] = node.Op switch
            {
                Op.Constant => node.Value,
                Op.Variable => valueOf(node.Variable),
                _ => Operations.Apply(node.Op, Of(node.A), Of(node.B), Of(node.C)),
            };
        }
        return values[root];

        double Of(Expr? operand) => operand is null ? 0 : values[operand];
    }
}
