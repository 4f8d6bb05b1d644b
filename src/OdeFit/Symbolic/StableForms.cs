namespace OdeFit.Symbolic;

/// <summary>
/// Rewrites exp(z)/(1 + exp(z)), log(1 + exp(z)) and their kin so that they stay finite where exp(z) overflows. With
/// m = max(z, 0), a sum a + b·exp(z) is exp(m)·(a·exp(−m) + b·exp(z − m)), and exp(m) cancels or leaves the logarithm.
/// </summary>
internal static class StableForms
{
    public static IReadOnlyList<Expr> Of(IReadOnlyList<Expr> outputs)
    {
        if (!Graph.Nodes(outputs).Exists(node => node.Op == Op.Exp))
            return outputs;
        // The distinct exponentials that each node is built from by sums and products.
        Dictionary<Expr, Expr[]> exponentials = [];
        Expr[] In(Expr? node) => node is null ? [] : exponentials.GetValueOrDefault(node, []);
        return Graph.Rewrite(Graph.Merge(outputs), node =>
        {
            if (node.Op == Op.Exp)
                exponentials[node] = [node];
            else if (node.Op is Op.Add or Op.Subtract or Op.Negate or Op.Multiply or Op.Divide)
                exponentials[node] = [.. In(node.A).Union(node.Op == Op.Divide ? [] : In(node.B)).Take(4)];
            return node.Op switch
            {
                Op.Divide => Quotient(node, In(node.A).Intersect(In(node.B))),
                Op.Log when node.A!.Op is Op.Add or Op.Subtract && In(node.A) is [var only] => Logarithm(node, only),
                _ => node,
            };
        });
    }

    private static Expr Quotient(Expr node, IEnumerable<Expr> shared)
    {
        (Expr top, Expr bottom) = (node.A!, node.B!);
        foreach (Expr exponential in shared)
        {
            if (Scaled(top, exponential) is { } scaledTop && Scaled(bottom, exponential) is { } scaledBottom)
                (top, bottom) = (scaledTop, scaledBottom);
        }
        return top == node.A ? node : top / bottom;
    }

    private static Expr Logarithm(Expr node, Expr exponential) =>
        Scaled(node.A!, exponential) is { } scaled ? Expr.Make(Op.Max, exponential.A!, 0) + Expr.Make(Op.Log, scaled) : node;

    /// <summary>The sum over exp(m); null unless it is affine in the exponential.</summary>
    private static Expr? Scaled(Expr sum, Expr exponential)
    {
        Expr shift = Expr.Make(Op.Max, exponential.A!, 0);
        return AffineForm.Of(Graph.Nodes(sum), node => node == exponential, _ => true).GetValueOrDefault(sum) is { } form
            ? (form.Intercept * Expr.Make(Op.Exp, -shift)) + (form.Slope * Expr.Make(Op.Exp, exponential.A! - shift))
            : null;
    }
}
