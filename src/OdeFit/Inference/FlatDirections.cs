namespace OdeFit.Inference;

/// <summary>A direction along which the fit does not change: the unknowns that move, and how far in their own units.</summary>
internal sealed record FlatDirection(int[] Unknowns, double[] Values)
{
    /// <summary>From a value for every unknown.</summary>
    public static FlatDirection Of(double[] all)
    {
        int[] moving = [.. Enumerable.Range(0, all.Length).Where(i => all[i] != 0)];
        return new FlatDirection(moving, Array.ConvertAll(moving, i => all[i]));
    }

    public double[] OverAll(int size)
    {
        double[] all = new double[size];
        foreach ((int unknown, double value) in Unknowns.Zip(Values))
            all[unknown] = value;
        return all;
    }
}

/// <summary>A fit's flat directions, found by the unknowns that they move, as each experiment may have some of its own.</summary>
internal sealed class FlatDirections(IReadOnlyList<FlatDirection> all)
{
    private readonly ILookup<int, (int Direction, double Value)> _through = all
        .SelectMany((direction, index) => direction.Unknowns.Zip(direction.Values, (unknown, value) => (unknown, index, value)))
        .ToLookup(each => each.unknown, each => (each.index, each.value));

    public static FlatDirections None { get; } = new([]);

    public IReadOnlyList<FlatDirection> All => all;

    /// <summary>How far one of them moves an unknown.</summary>
    public double this[int direction, int unknown] => _through[unknown].FirstOrDefault(each => each.Direction == direction).Value;

    /// <summary>The places in <see cref="All"/> of those that move an unknown, ascending.</summary>
    public IEnumerable<int> Through(int unknown) => _through[unknown].Select(each => each.Direction);

    /// <summary>Whether any of them changes a function with this gradient by the listed unknowns.</summary>
    public bool Change(ReadOnlySpan<int> unknowns, ReadOnlySpan<double> gradient)
    {
        if (all.Count == 0)
            return false;
        Dictionary<int, (double Change, double Size)> sums = [];
        for (int a = 0; a < unknowns.Length; a++)
        {
            foreach ((int direction, double value) in _through[unknowns[a]])
            {
                (double change, double size) = sums.GetValueOrDefault(direction);
                sums[direction] = (change + (gradient[a] * value), size + Math.Abs(gradient[a] * value));
            }
        }
        return sums.Values.Any(sum => Math.Abs(sum.Change) > 1e-3 * sum.Size);
    }
}
