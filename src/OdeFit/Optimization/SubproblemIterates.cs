using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>Carries iterates between a problem and its subproblems.</summary>
internal static class SubproblemIterates
{
    public static Iterate Within(this Iterate whole, Subproblem part) =>
        new(part.Take(whole.Point), part.Take(whole.Typical), whole.Sizes)
        {
            Nodes = whole.Nodes is null ? null : IfAny(Array.ConvertAll(part.Experiments, index => whole.Nodes[index])),
        };

    /// <summary>The whole with these parts' free unknowns and nodes in place of its own.</summary>
    public static Iterate With(this Iterate whole, Problem problem, IEnumerable<(Subproblem Part, Iterate Iterate)> parts)
    {
        var none = new Nodes([], []);
        (double[] point, Nodes[] nodes) = ([.. whole.Point], [.. whole.Nodes ?? problem.Experiments.Select(_ => none)]);
        foreach ((Subproblem part, Iterate iterate) in parts)
        {
            part.Put(iterate.Point, point);
            foreach ((int place, int experiment) in part.Experiments.Index())
                nodes[experiment] = iterate.Nodes?[place] ?? none;
        }
        return whole with { Point = point, Nodes = IfAny(nodes) };
    }

    private static Nodes[]? IfAny(Nodes[] nodes) => Array.Exists(nodes, each => each.TimeIndices.Length > 0) ? nodes : null;
}
