using OdeFit.Symbolic;

namespace OdeFit.Integration;

/// <summary>
/// ∂f/∂x across time, with each entry written as a factor that depends on the parameters alone times a series. In mass-action
/// models most of those series are 1 or a state, and need be neither evaluated nor stored.
/// </summary>
internal sealed class FactoredJacobian
{
    /// <summary>The series that is 1 at every time.</summary>
    public const int Ones = -1;

    public FactoredJacobian(Partial[] partials, int stateCount)
    {
        (Entries, Factors) = (new Entry[partials.Length], new Expr[partials.Length]);
        for (int k = 0; k < partials.Length; k++)
        {
            (Factors[k], Expr rest) = Split(partials[k].Value);
            int series = rest.IsConstant ? Ones
                : rest.IsVariable(VariableKind.State) ? rest.Variable.Index : stateCount + Stored.Count;
            if (series >= stateCount)
                Stored.Add(rest);
            Entries[k] = new Entry(partials[k].Row, partials[k].By.Index, series);
        }
    }

    /// <summary>By row, then column.</summary>
    public Entry[] Entries { get; }

    public Expr[] Factors { get; }

    /// <summary>The series that are numbered after the states.</summary>
    public List<Expr> Stored { get; } = [];

    private static (Expr Factor, Expr Series) Split(Expr value)
    {
        Expr factor = Expr.One;
        while (!value.UsesOnlyParameters)
        {
            if (value.Op == Op.Negate)
                (factor, value) = (-factor, value.A!);
            else if (value.Op == Op.Multiply && value.A!.UsesOnlyParameters)
                (factor, value) = (factor * value.A, value.B!);
            else if (value.Op is Op.Multiply or Op.Divide && value.B!.UsesOnlyParameters)
                (factor, value) = (Expr.Make(value.Op, factor, value.B), value.A!);
            else
                return (factor, value);
        }
        return (factor * value, Expr.One);
    }

    /// <summary>∂f[Row]/∂x[Column] is its factor times this series: ones, a state, or one that is stored.</summary>
    public readonly record struct Entry(int Row, int Column, int Series);
}
