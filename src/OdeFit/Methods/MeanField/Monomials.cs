using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.MeanField;

/// <summary>A known function of time, times at most one parameter, times a product of distinct states.</summary>
/// <param name="Factor">From time, inputs and known or fixed parameters.</param>
/// <param name="Unknown">The parameter, as one of the problem's unknowns, or −1.</param>
/// <param name="States">Ascending.</param>
internal sealed record Monomial(Expr Factor, int Unknown, int[] States);

/// <summary>Multiplies equations out into monomials, or names the term that stands in the way.</summary>
internal sealed class Monomials(Problem problem, Experiment experiment, string method)
{
    private const int MaxTerms = 200;

    public Monomial[] Of(Models.State state)
    {
        var expanded = new Dictionary<Expr, Monomial[]>();
        foreach (Expr node in Graph.Nodes(state.Rate))
        {
            Monomial[] terms = Expand(node, operand => operand is null ? [] : expanded[operand], reason =>
                CompleteData.Refusal(method, "it needs equations that are linear in the parameters and in each single state, and "
                    + $"'{problem.System.Print(node)}' in the equation of '{state.Name}' {reason}"));
            expanded[node] = terms.Length <= MaxTerms ? terms
                : throw CompleteData.Refusal(
                    method, $"the equation of '{state.Name}' multiplies out to more than {MaxTerms} terms");
        }
        return expanded[state.Rate];
    }

    private static bool IsKnown(Monomial[] terms) => Array.TrueForAll(terms, term => term is { Unknown: < 0, States: [] });

    private static Monomial[] Collect(IEnumerable<Monomial> terms) =>
    [
        .. terms.GroupBy(term => (term.Unknown, string.Join(' ', term.States)))
            .Select(alike => alike.Aggregate((sum, term) => sum with { Factor = sum.Factor + term.Factor })),
    ];

    private static IEnumerable<Monomial> Negated(Monomial[] terms) => terms.Select(term => term with { Factor = -term.Factor });

    private Monomial[] Expand(Expr node, Func<Expr?, Monomial[]> termsOf, Func<string, Exception> refusal)
    {
        if (node.IsVariable(VariableKind.State))
            return [new Monomial(1, -1, [node.Variable.Index])];
        if (node.IsVariable(VariableKind.Parameter)
            && experiment.Protocol.Parameters[node.Variable.Index] is { IsKnown: false } binding)
            return [problem.Unknowns[binding.Unknown].IsFixed ? new Monomial(node, -1, [])
                : new Monomial(1, binding.Unknown, [])];
        (Monomial[] a, Monomial[] b, Monomial[] c) = (termsOf(node.A), termsOf(node.B), termsOf(node.C));
        return IsKnown([.. a, .. b, .. c]) ? [new Monomial(node, -1, [])] : node.Op switch
        {
            Op.Negate => [.. Negated(a)],
            Op.Add => Collect([.. a, .. b]),
            Op.Subtract => Collect([.. a, .. Negated(b)]),
            Op.Multiply => Collect(a.SelectMany(left => b.Select(right => Product(left, right, refusal)))),
            Op.Divide when IsKnown(b) => [.. a.Select(term => term with { Factor = term.Factor / node.B! })],
            Op.Select when IsKnown(a) => Collect([
                .. b.Select(term => term with { Factor = Expr.If(node.A!, term.Factor, 0) }),
                .. c.Select(term => term with { Factor = Expr.If(node.A!, 0, term.Factor) })]),
            _ => throw refusal($"is not linear in '{NameIn(node.Op == Op.Divide ? b : [.. a, .. b, .. c])}'"),
        };
    }

    private Monomial Product(Monomial left, Monomial right, Func<string, Exception> refusal)
    {
        if (left.States.Intersect(right.States).ToArray() is [var twice, ..])
            throw refusal($"is not linear in '{problem.System.States[twice].Name}'");
        if (left.Unknown >= 0 && right.Unknown >= 0)
            throw refusal($"multiplies '{problem.Unknowns[left.Unknown].Name}' by '{problem.Unknowns[right.Unknown].Name}'");
        int[] states = [.. left.States.Concat(right.States).Order()];
        return new Monomial(left.Factor * right.Factor, Math.Max(left.Unknown, right.Unknown), states);
    }

    private string NameIn(Monomial[] terms)
    {
        Monomial first = terms.First(term => !IsKnown([term]));
        return first.States is [var state, ..] ? problem.System.States[state].Name : problem.Unknowns[first.Unknown].Name;
    }
}
