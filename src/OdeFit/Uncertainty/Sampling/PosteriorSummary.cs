using MathNet.Numerics.Statistics;
using OdeFit.Contracts;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// What finished chains say of each value, and whether they have mixed. Longer chains are thinned to the shortest.
/// </summary>
internal sealed class PosteriorSummary
{
    /// <summary>The most that R-hat may be. Among the subjects' many values chance alone would pass the first.</summary>
    public const double MaxRHat = 1.01, MaxOwnRHat = 1.05;

    // The draws without a value are those of one tail, so more than this share would take an end of the interval with them.
    private const double MostMissing = 0.02;

    // Chains that differ by this R-hat after so many draws are in separate places, and more draws will not bring them together.
    private const double HopelessRHat = 1.3, HopelessLength = 2000;

    // Over this share of divergent iterations, the posterior counts as not converged.
    private const double MostDivergent = 0.002;

    private readonly Target _target;
    private readonly ChainState[] _chains;

    public PosteriorSummary(Target target, ChainState[] chains)
    {
        (_target, _chains, Length) = (target, chains, chains.Min(chain => chain.Draws.Count));
        (Draws, Estimates) = (new double[Columns.Names.Length][], new PosteriorEstimate[Columns.Names.Length]);
        Threads.Share(target.Options.Threads ?? Environment.ProcessorCount, Draws.Length, (_, column) =>
        {
            double[][] byChain = Array.ConvertAll(chains, chain => DrawColumns.Column(chain.Draws, column, Length));
            Draws[column] = [.. byChain.SelectMany(each => each)];
            if (column >= DrawColumns.FirstValue)
                Estimates[column] = Summarize(Draws[column], RankMixing.Of(byChain), Columns.IsDerived(column));
        });
        int[] values = [.. Enumerable.Range(DrawColumns.FirstValue, Draws.Length - DrawColumns.FirstValue)];
        // A reported quantity may be constant. A parameter whose draws are has a chain that is stuck.
        int[] judged = Array.FindAll(values, column => !Columns.IsDerived(column) || Estimates[column].RHat is not null);
        Unmixed =
            Array.FindAll(judged, column => !(Estimates[column].RHat <= (column < Columns.FirstOwn ? MaxRHat : MaxOwnRHat)));
        Sparse = Array.FindAll(judged, column => !(LeastEffective(column) >= StoppingRule.EnoughEffective));
    }

    /// <summary>The draws that are kept of each chain.</summary>
    public int Length { get; }

    /// <summary>By column, chain after chain.</summary>
    public double[][] Draws { get; }

    /// <summary>By column.</summary>
    public PosteriorEstimate[] Estimates { get; }

    /// <summary>The columns whose R-hat is too high.</summary>
    public int[] Unmixed { get; }

    /// <summary>The columns with too few effective draws.</summary>
    public int[] Sparse { get; }

    public bool WouldGainFromMore => Unmixed.Length + Sparse.Length > 0
        && !(Length >= HopelessLength && Array.Exists(Unmixed, column => Estimates[column].RHat > HopelessRHat));

    private DrawColumns Columns => _target.Columns;

    public double LeastEffective(int column) =>
        double.MinNumber(Estimates[column].BulkEss ?? double.NaN, Estimates[column].TailEss ?? double.NaN);

    /// <summary>How many iterations after the warm-up pass a test, whether or not thinning kept them.</summary>
    public int Count(Func<double[], bool> test) => _chains.Sum(chain => chain.Draws.Count(test));

    public PosteriorResult Result()
    {
        OrderedDictionary<string, T> Named<T>(int from, int to, Func<int, T> value) =>
            new(Enumerable.Range(from, to - from).Select(column => KeyValuePair.Create(Columns.Names[column], value(column))));
        int divergences = Count(draw => draw[DrawColumns.Divergence] != 0);
        return new PosteriorResult
        {
            Parameters = Named(DrawColumns.FirstValue, Columns.FirstDerived, column => Estimates[column]),
            Derived = Named(Columns.FirstDerived, Columns.FirstOwn, column => Estimates[column]),
            Subjects = Named(Columns.FirstOwn, Draws.Length, column => Estimates[column]),
            Draws = Named<IReadOnlyList<double>>(DrawColumns.FirstValue, Draws.Length, column => Draws[column]),
            Chains = _chains.Length,
            Divergences = divergences,
            IsConverged = Unmixed.Length + Sparse.Length == 0 && divergences <= MostDivergent * Count(_ => true)
                && _target.Landscape.ModesLeftOut == 0,
            Warnings = [.. new PosteriorWarnings(_target, _chains, this).All()],
            Run = new SamplerRun(
                _target.Options.Seed, _chains.Sum(chain => chain.Gradients), _chains.Min(chain => chain.Tolerance),
                Draws[DrawColumns.LogDensity], Draws[DrawColumns.Depth],
                Array.ConvertAll(Draws[DrawColumns.Divergence], each => Math.Min(each, 1))),
        };
    }

    private static PosteriorEstimate Summarize(double[] draws, RankMixing mixing, bool isDerived)
    {
        double[] sorted = Array.FindAll(draws, double.IsFinite);
        if (sorted.Length < (1 - MostMissing) * draws.Length)
            return new PosteriorEstimate();
        Array.Sort(sorted);
        double Quantile(double share) => SortedArrayStatistics.QuantileCustom(sorted, share, QuantileDefinition.R7);
        // A quantity that no parameter changes still varies by rounding.
        bool varies = sorted[^1] - sorted[0] > (isDerived ? 1e-13 * Math.Abs(sorted[0]) : 0);
        double? Figure(double value) => varies && double.IsFinite(value) ? value : null;
        return new PosteriorEstimate
        {
            Mean = ArrayStatistics.Mean(sorted),
            StandardDeviation = varies ? ArrayStatistics.StandardDeviation(sorted) : 0,
            Median = Quantile(0.5),
            Lower = Quantile(Confidence.LowerProbability),
            Upper = Quantile(Confidence.UpperProbability),
            RHat = Figure(mixing.RHat),
            BulkEss = Figure(mixing.Bulk),
            TailEss = Figure(mixing.Tail),
        };
    }
}
