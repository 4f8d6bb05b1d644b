using OdeFit.Inference;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Methods.Bayes;

/// <summary>The draws of several chains, and what they say about each unknown.</summary>
/// <param name="problem">The problem.</param>
/// <param name="chains">By chain, then draw: the unknowns, then each equation's γ. All are equally long.</param>
internal sealed class Draws(Problem problem, List<double[]>[] chains)
{
    private readonly double[][] _pooled =
        [.. problem.Unknowns.Select((_, i) => chains.SelectMany(chain => chain.Select(draw => draw[i])).ToArray())];

    /// <summary>The unknowns that were sampled.</summary>
    public int[] Free { get; } = [.. problem.Columns.SelectMany(columns => columns.Unknowns).Distinct().Order()];

    public double[] Means => field ??= [.. _pooled.Select((values, i) => Free.Contains(i) ? values.Average() : values[0])];

    public Mixing[] Mixings => field ??=
        [.. _pooled.Select((values, i) => Free.Contains(i) ? Mixing.Of([.. values.Chunk(chains[0].Count)]) : Mixing.Unknown)];

    public (double Lower, double Upper)?[] Intervals() =>
        [.. _pooled.Select((values, i) => Free.Contains(i) ? Middle([.. values.Order()]) : null)];

    public Covariance Covariance()
    {
        double[][] centered = [.. _pooled.Select((values, i) => Array.ConvertAll(values, value => value - Means[i]))];
        return new Covariance(
            Dense.Of(centered.Length, (i, j) => Numerics.Dense.Dot(centered[i], centered[j]) / (centered[i].Length - 1)),
            [.. centered.Select((_, i) => Free.Contains(i) ? EstimateStatus.Estimated : EstimateStatus.Fixed)],
            double.PositiveInfinity);
    }

    public Trace Table()
    {
        var table = new Trace(
            ["chain", "draw", .. Free.Select(i => HeaderOf(problem.Unknowns[i])),
                .. problem.System.States.Select(state => $"mismatch({state.Name})")]);
        foreach ((int index, List<double[]> chain) in chains.Index())
        {
            foreach ((int number, double[] draw) in chain.Index())
                table.Add([index + 1, number + 1, .. Free.Select(i => draw[i]), .. draw.AsSpan(problem.Unknowns.Count)]);
        }
        return table;
    }

    private static string HeaderOf(Unknown unknown) =>
        (unknown.Role == ParameterRole.NoiseScale ? unknown with { Name = $"sigma({unknown.Name})", Role = ParameterRole.Named }
            : unknown)
            .Key;

    private static (double, double)? Middle(double[] sorted) =>
        (sorted[(int)(Confidence.LowerProbability * sorted.Length)],
            sorted[^(1 + (int)(Confidence.LowerProbability * sorted.Length))]);
}
