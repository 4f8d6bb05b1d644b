using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization.Shooting;
using OdeFit.Problems;

namespace OdeFit.Inference;

/// <summary>The measurements whose noise is estimated together, and what they say about the unknowns.</summary>
/// <param name="Count">The values that are not censored.</param>
/// <param name="DegreesOfFreedom">Their number less their leverage, which is how many unknowns they alone determine.</param>
/// <param name="Scales">The unknowns of their noise.</param>
/// <param name="Unknowns">Those that they depend on.</param>
/// <param name="Information">Over those, by rows and in their own units, at the unbiased scale.</param>
internal sealed record NoiseGroup(int Count, double DegreesOfFreedom, int[] Scales, int[] Unknowns, double[] Information)
{
    /// <summary>The factor by which the variance of the noise is underestimated.</summary>
    public double Inflation => Count / DegreesOfFreedom;
}

/// <summary>Gives each estimated noise scale the degrees of freedom of its own measurements.</summary>
internal sealed class NoiseGroups
{
    // With this many values to each scale, its own degrees of freedom would widen an interval by under 1%.
    private const int ManyValues = 200;

    private readonly Problem _problem;

    // For each series of each experiment, a noise unknown that stands for its group; −1 where the noise is known.
    private readonly int[][] _groupOf;
    private readonly Dictionary<int, int> _counts = [];
    private readonly int[] _parent;

    public NoiseGroups(Problem problem)
    {
        (_problem, _parent) = (problem, [.. Enumerable.Range(0, problem.Unknowns.Count)]);
        int[][][] scales =
        [
            .. problem.Experiments.Select(experiment =>
                Array.ConvertAll(
                    experiment.Series, series => SmallSample.EstimatedScales(problem, experiment.Protocol, series.Noise))),
        ];
        foreach (int[] together in scales.SelectMany(each => each))
            Array.ForEach(together, unknown => _parent[Root(unknown)] = Root(together[0]));
        _groupOf =
            Array.ConvertAll(scales, each => Array.ConvertAll(each, together => together is [var first, ..] ? Root(first) : -1));
        foreach ((int group, Series series) in _groupOf.Zip(problem.Experiments)
            .SelectMany(each => each.First.Zip(each.Second.Series)))
            _counts[group] = _counts.GetValueOrDefault(group) + series.UncensoredCount;
    }

    /// <summary>Whether pooling the degrees of freedom would misstate them.</summary>
    public bool Differ => _counts.Count > 1 && _counts.Any(group => group.Key >= 0 && group.Value < ManyValues);

    /// <summary>
    /// The information with each group's share at its unbiased scale, and the groups; null if the model cannot be integrated.
    /// </summary>
    /// <param name="objective">At the optimum, under the criterion of information.</param>
    /// <param name="scales">The units of the derivatives.</param>
    /// <param name="plain">The covariance at the maximum-likelihood scales, in the unknowns' own units.</param>
    /// <param name="workspace">For the problem.</param>
    public (NormalEquations Information, NoiseGroup[] Groups)? Weigh(
        ShootingObjective objective, double[] scales, Covariance plain, Workspace workspace)
    {
        if (Blocks(objective, scales, workspace) is not { } blocks)
            return null;
        var information = new NormalEquations(scales.Length);
        Priors.AddTo(information, _problem, objective.Point, scales, Criterion.Information);
        List<NoiseGroup> groups = [];
        foreach (var members in blocks.GroupBy(block => block.Group))
        {
            int[] unknowns = [.. members.SelectMany(block => block.Unknowns).Distinct()];
            var sum = new NormalEquations(unknowns.Length);
            Dictionary<int, int> places = unknowns.Index().ToDictionary(each => each.Item, each => each.Index);
            foreach ((_, int[] columns, LikelihoodTerm term) in members)
                sum.AddBlock(Array.ConvertAll(columns, unknown => places[unknown]), term.Gradient, term.Curvature, term.Stride);
            int n = unknowns.Length, count = _counts[members.Key];
            double[] own = Dense.Of(n, (a, b) => sum[a, b] / scales[unknowns[a]] / scales[unknowns[b]]);
            double leverage = Enumerable.Range(0, own.Length).Where(k => own[k] != 0 && !_problem.IsNoiseOnly[unknowns[k / n]])
                .Sum(k => own[k] * plain[unknowns[k / n], unknowns[k % n]]);
            double freedom = Math.Max(count - leverage, 1), weight = members.Key < 0 ? 1 : Math.Min(1, freedom / count);
            information.AddBlock(unknowns, new double[n], Dense.Of(n, (a, b) => weight * sum[a, b]), n);
            if (members.Key >= 0)
            {
                int[] ownScales = [.. unknowns.Where(unknown => Root(unknown) == members.Key)];
                groups.Add(
                    new NoiseGroup(Math.Max(count, 1), freedom, ownScales, unknowns, Array.ConvertAll(own, x => weight * x)));
            }
        }
        return (information, [.. groups]);
    }

    private List<(int Group, int[] Unknowns, LikelihoodTerm Term)>? Blocks(
        ShootingObjective at, double[] scales, Workspace workspace)
    {
        List<(int, int[], LikelihoodTerm)> blocks = [];
        foreach ((int e, Experiment experiment) in _problem.Experiments.Index())
        {
            (Columns columns, var bySeries) =
                (_problem.Columns[e], Array.ConvertAll(experiment.Series, _ => LikelihoodTerm.Whole(_problem, e)));
            var options = new PassOptions(new Sensitivity(columns, scales)) { BySeries = bySeries };
            if (!workspace.Main.Run(LikelihoodTerm.Whole(_problem, e), at.Point, at.Settings, options))
                return null;
            foreach ((int s, LikelihoodTerm term) in bySeries.Index())
            {
                if (_problem.Statistics[e][s].PlainScale is { } plain
                    && Array.IndexOf(columns.Unknowns, plain.Unknown) is >= 0 and var column)
                    term.Add(column, 0, 2 * experiment.Series[s].Count * Math.Pow(scales[plain.Unknown] / plain.In(at.Point), 2));
                blocks.Add((_groupOf[e][s], columns.Unknowns, term));
            }
        }
        return blocks;
    }

    private int Root(int unknown)
    {
        while (_parent[unknown] != unknown)
            unknown = _parent[unknown] = _parent[_parent[unknown]];
        return unknown;
    }
}
