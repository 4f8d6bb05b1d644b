using OdeFit.Methods.Discovering.Fitting;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>Every set of terms that has been fitted exactly, each at its best, and where the starts ended.</summary>
internal sealed class CandidatePool(TermSpace space)
{
    // A start that ends this near the best score has found it, or a form of it that the data cannot tell apart.
    private const double Tie = 0.5;

    private readonly Dictionary<string, TermFit> _fits = [];
    private readonly List<TermFit?> _ends = [];

    public TermSpace Space => space;

    /// <summary>The only one that keeps its states.</summary>
    public TermFit? Best { get; private set; }

    /// <summary>A candidate that was not fitted to the end, for a search that has no other.</summary>
    public TermFit? Unfinished { get; set; }

    public int Starts => _ends.Count;

    public int StartsAtBest =>
        Best is null ? 0 : _ends.Count(end => end?.Support.Key == Best.Support.Key || end?.Score < Best.Score + Tie);

    public TermFit? Find(Support support) => _fits.GetValueOrDefault(support.Key);

    public void Add(IEnumerable<TermFit> fits)
    {
        foreach (TermFit fit in fits)
        {
            if (!(Find(fit.Support)?.Score <= fit.Score))
                _fits[fit.Support.Key] = Bare(fit);
            if (!(Best?.Score <= fit.Score))
                Best = fit;
        }
    }

    /// <summary>Null for a start that failed.</summary>
    public void EndStart(TermFit? end) => _ends.Add(end is null ? null : Bare(end));

    /// <summary>Best first, each with its weight, which is proportional to exp(−score/2).</summary>
    public List<(TermFit Fit, double Weight)> Ranked()
    {
        List<TermFit> fits = [.. _fits.Values];
        fits.Sort((a, b) =>
            a.Score != b.Score ? a.Score.CompareTo(b.Score) : string.CompareOrdinal(a.Support.Key, b.Support.Key));
        double Odds(TermFit fit) => Math.Exp((fits[0].Score - fit.Score) / 2);
        double total = fits.Sum(Odds);
        return fits.ConvertAll(fit => (fit, Odds(fit) / total));
    }

    private static TermFit Bare(TermFit fit) => fit with { States = [], Residuals = [] };
}
