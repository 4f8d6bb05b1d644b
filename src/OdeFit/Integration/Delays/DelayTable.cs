using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Integration.Delays;

/// <summary>A state or an input at an earlier time.</summary>
/// <param name="Source">Which.</param>
/// <param name="Lag">Its place among the table's lags.</param>
/// <param name="IsDynamic">Whether it acts on the run, and is not only observed.</param>
internal readonly record struct DelayTerm(Variable Source, int Lag, bool IsDynamic)
{
    public bool IsState => Source.Kind == VariableKind.State;
}

/// <summary>A system's distinct delays and delayed quantities. Kernels read each quantity as a variable of its own.</summary>
internal sealed class DelayTable
{
    private readonly Dictionary<Expr, int> _termOf = [];

    public DelayTable(OdeSystem system)
    {
        static Expr[] DelaysIn(IEnumerable<Expr> roots) =>
            [.. Graph.Nodes(roots.Where(root => root.Uses(VariableKind.Delayed))).Where(node => node.Op == Op.Delay)];
        Expr[] dynamic = DelaysIn(system.Dynamics());
        Expr[] all = [.. dynamic, .. DelaysIn(system.Observables.SelectMany(each => (Expr[])[each.Formula, each.Noise.Scale]))];
        (Dictionary<Expr, int> lags, Dictionary<Expr, int> terms) = ([], []);
        foreach ((int i, Expr merged) in all.Length == 0 ? [] : Graph.Merge(all).Index())
        {
            if (lags.TryAdd(merged.B!, lags.Count))
                Lags.Add(merged.B!);
            if (terms.TryAdd(merged, terms.Count))
                Terms.Add(new DelayTerm(merged.A!.Variable, lags[merged.B!], IsDynamic: i < dynamic.Length));
            _termOf[all[i]] = _termOf[merged] = terms[merged];
        }
    }

    /// <summary>One that uses a delayed quantity comes after that quantity's own.</summary>
    public List<Expr> Lags { get; } = [];

    public List<DelayTerm> Terms { get; } = [];

    /// <summary>Whether a lag changes during a run, which one that acts on the run may not.</summary>
    public static bool Varies(Expr lag) =>
        lag.Uses(VariableKind.Time) || lag.Uses(VariableKind.State) || lag.Uses(VariableKind.Delayed);

    /// <summary>The formulas with a variable in the place of each delay.</summary>
    public IReadOnlyList<Expr> Lower(IReadOnlyList<Expr> formulas) => Terms.Count == 0
        ? formulas
        : Graph.Rewrite(
            formulas, node => node,
            node => node.Op == Op.Delay ? Expr.Of(new Variable(VariableKind.Delayed, _termOf[node])) : null);
}
