using OdeFit.Diagnostics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Decides how long chains run when no length is given. Each first doubles until it has its share of the effective draws by
/// itself, which needs no other chain and so suits shards. Budgets count operations, so the clock decides nothing.
/// </summary>
internal sealed class StoppingRule(PosteriorOptions options, DrawColumns columns)
{
    public const int FirstLength = 250, EnoughEffective = 400;

    // A chain goes on to the usual length whatever it has, while that takes no more than about a second.
    private const int UsualLength = 2000, MaxLength = 16_000;
    private const double CheapWork = 1e9;

    // A chain's budget is the more generous of these: about half a minute, or so many gradients.
    private const double MaxWork = 3e10, MaxGradients = 50_000;

    /// <summary>The share of its budget that a chain has used. A time limit takes the budget's place.</summary>
    public double Spent(ChainState chain) =>
        options.TimeLimit is null ? Math.Min(chain.Work / MaxWork, chain.Gradients / MaxGradients) : 0;

    public bool CanDouble(ChainState chain) => options.Draws is null && !chain.RanOutOfTime && chain.Length < MaxLength
        && 2.0 * chain.Length * options.Chains * columns.Names.Length <= Limits.SimulatedValues
        && (2 * Spent(chain)) - chain.SpentOnWarmUp <= 1;

    public bool WantsMore(ChainState chain) => CanDouble(chain)
        && ((chain.Length < UsualLength && 2 * chain.Work < CheapWork)
            || Enumerable.Range(DrawColumns.FirstValue, columns.FirstOwn - DrawColumns.FirstValue).Any(column =>
                RankMixing.Of([DrawColumns.Column(chain.Draws, column, chain.Length)]).Least < EnoughEffective / options.Chains));
}
