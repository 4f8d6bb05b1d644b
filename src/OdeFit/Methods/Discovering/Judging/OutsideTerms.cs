using System.Globalization;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Searching;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Judging;

/// <summary>
/// Tests whether the truth lies outside the library. A polynomial can follow a saturating rate to within the noise, and leave
/// residuals that show nothing. So the search goes on from the best candidate with terms that the library lacks.
/// </summary>
internal static class OutsideTerms
{
    // They may bring the columns to this number, or to twice what they were.
    private const int MaxColumns = 400;

    // With no fewer terms than the best has, a rival must win by this much: it had many more to choose from.
    private const double ClearMargin = 10;

    /// <summary>The terms from outside that a better candidate has; none if there is no such candidate.</summary>
    public static Term[] Preferred(TermSpace space, TermFit best, TermLibrary library, int degree, CancellationToken stop)
    {
        int room = Math.Min(Math.Max(MaxColumns, 2 * space.Count), DiscoveryLimits.MaxCoefficients) / space.Equations.Length;
        (List<Term> terms, int level) = ([.. space.Terms], space.Terms.Max(term => term.Level) + 1);
        foreach (Term[] family in Families(space, best, library, degree))
        {
            if (terms.Count + family.Length <= room)
                terms.AddRange(family.Where(term => !terms.Exists(old => old.Name == term.Name))
                    .Select(term => term with { Level = level }));
        }
        var wide = new TermSpace(space.Grid, space.Known, new TermKernels(space.Data, space.Known, [.. terms]));
        TermFit rival = new Descent(new TermFitter(wide, stop)).Improve(wide.Widen(best, space), TermFitter.Exact);
        return rival.Score < best.Score - (rival.Support.Count < best.Support.Count ? 0 : ClearMargin)
            ? [.. rival.Support.Columns.Select(wide.TermOf).Where(term => term >= space.Terms.Length).Distinct()
                .Select(term => terms[term])]
            : [];
    }

    /// <summary>The likeliest first.</summary>
    private static IEnumerable<Term[]> Families(TermSpace space, TermFit best, TermLibrary library, int degree)
    {
        (int[] states, int nodes) = ([.. Enumerable.Range(0, space.StateCount)], space.Grid.Count);
        string NameOf(int state) => space.Data.Problem.System.States[state].Name;
        double[] lowest = Array.ConvertAll(states, i => new ArraySegment<double>(best.States, i * nodes, nodes).Min());
        double[] largest = Array.ConvertAll(states, i => new ArraySegment<double>(best.States, i * nodes, nodes).Max(Math.Abs));
        Term Saturating(int state, double share)
        {
            string half = (share * largest[state]).ToString("g2", CultureInfo.InvariantCulture), name = NameOf(state);
            string size = lowest[state] > -0.05 * largest[state] ? name : $"abs({name})";
            Expr x = Expr.State(state);
            return new Term(
                $"{name}/({half} + {size})", x / (double.Parse(half, CultureInfo.InvariantCulture) + Expr.Make(Op.Abs, x)), 0);
        }
        Term Power(int state, int power) =>
            new(power == 1 ? NameOf(state) : $"{NameOf(state)}^{power}", Expr.Make(Op.Power, Expr.State(state), power), 0);
        Term[] Saturations(params double[] shares) => [.. states.SelectMany(i => shares.Select(share => Saturating(i, share)))];

        yield return Saturations(0.06, 0.25, 1);
        yield return [.. states.SelectMany(i => (Term[])[Power(i, degree + 1), Power(i, degree + 2)])];
        yield return Saturations(0.03, 0.12, 0.5);
        // An angle shows by its range in radians.
        yield return
            [.. states.Where(i => largest[i] is > 1 and < 30)
                .Select(i => new Term($"sin({NameOf(i)})", Expr.Make(Op.Sin, Expr.State(i)), 0))];
        yield return
        [
            .. from i in states
               from j in states
               where i != j
               from term in (Term[])[Saturating(i, 0.06), Saturating(i, 0.25), Saturating(i, 1)]
               select new Term($"{NameOf(j)}*{term.Name}", Expr.State(j) * term.Formula, 0),
        ];
        if (library.Count(degree + 1) * space.Equations.Length <= 2 * MaxColumns)
            yield return [.. library.Monomials(degree + 1)];
    }
}
