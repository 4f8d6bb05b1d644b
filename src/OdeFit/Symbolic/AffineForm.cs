namespace OdeFit.Symbolic;

/// <summary>An expression as Slope·u + Intercept, where neither depends on u.</summary>
internal sealed record AffineForm(Expr Slope, Expr Intercept)
{
    /// <summary>The nodes that depend on u, each with its form, or with null if it is not affine in u.</summary>
    /// <param name="nodes">Operands before the nodes that use them.</param>
    /// <param name="isU">Picks u.</param>
    /// <param name="isCoefficient">Whether a node without u may stand in a slope or an intercept.</param>
    public static Dictionary<Expr, AffineForm?> Of(List<Expr> nodes, Predicate<Expr> isU, Predicate<Expr> isCoefficient)
    {
        Dictionary<Expr, AffineForm?> forms = [];
        bool Depends(Expr? operand) => operand is not null && forms.ContainsKey(operand);
        AffineForm? FormOf(Expr? operand) =>
            Depends(operand) ? forms[operand!] : operand is not null && isCoefficient(operand) ? new(Expr.Zero, operand) : null;
        foreach (Expr node in nodes)
        {
            if (isU(node))
                forms[node] = new AffineForm(Expr.One, Expr.Zero);
            else if (Depends(node.A) || Depends(node.B) || Depends(node.C))
                forms[node] = Combine(node.Op, FormOf(node.A), FormOf(node.B));
        }
        return forms;
    }

    private static AffineForm? Combine(Op op, AffineForm? a, AffineForm? b) => (op, a, b) switch
    {
        (Op.Negate, not null, _) => new(-a.Slope, -a.Intercept),
        (_, null, _) or (_, _, null) => null,
        (Op.Add, _, _) => new(a.Slope + b.Slope, a.Intercept + b.Intercept),
        (Op.Subtract, _, _) => new(a.Slope - b.Slope, a.Intercept - b.Intercept),
        (Op.Multiply, _, _) when a.Slope.Is(0) || b.Slope.Is(0) =>
            new((a.Slope * b.Intercept) + (a.Intercept * b.Slope), a.Intercept * b.Intercept),
        (Op.Divide, _, _) when b.Slope.Is(0) => new(a.Slope / b.Intercept, a.Intercept / b.Intercept),
        _ => null,
    };
}
