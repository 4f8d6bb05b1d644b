using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Optimization.Starts;

/// <summary>Finds long arrays of states, such as cells along a line, whose scales no one equation shows.</summary>
internal static class StateArrays
{
    private const int MinLength = 10;

    /// <summary>The indices of each long array's states.</summary>
    public static IEnumerable<int[]> In(OdeSystem system) => system.States.Index()
        .Where(each => each.Item.Name.Contains('[', StringComparison.Ordinal))
        .GroupBy(each => each.Item.Name.Split('[')[0], each => each.Index)
        .Select(array => array.ToArray()).Where(array => array.Length >= MinLength);

    /// <summary>
    /// The terms that tie a middle element to others, and how many times faster than 1/τ they must be for a signal to cross the
    /// array in τ: its length for a flow from one neighbour, and the square of that for diffusion between several.
    /// </summary>
    public static (Expr[] Terms, double Speed) Transport(int[] array, Func<int, List<Expr>> termsOf)
    {
        int middle = array[array.Length / 2];
        IEnumerable<int> Neighbours(Expr term) => Graph.Indices(VariableKind.State, term).Intersect(array).Except([middle]);
        Expr[] terms = [.. termsOf(middle).Where(term => Neighbours(term).Any())];
        int count = terms.SelectMany(Neighbours).Distinct().Count();

        // A grid has two neighbours in each dimension, and is only as long as one side.
        return (terms, count <= 1 ? array.Length : Math.Pow(array.Length, 2.0 / Math.Max(1, count / 2)));
    }
}
