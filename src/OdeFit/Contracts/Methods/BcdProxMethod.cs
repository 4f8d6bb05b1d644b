using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// BCD-prox as Raziperchikolaei and Bhat published it (ICML 2019), and nothing else. It needs every state measured at every
/// time, on a grid fine enough for its multistep scheme, and it gives no standard errors.
/// </summary>
public sealed record BcdProxMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "bcd-prox";

    /// <summary>
    /// The weight λ that holds each state step near the last. Larger is slower, and meets the stop rule further from the
    /// answer.
    /// </summary>
    public double Lambda { get; init; } = 1;

    /// <summary>The order of the Adams-Bashforth scheme, from 1 (Euler) to 5.</summary>
    public int Order { get; init; } = 3;

    /// <summary>It has converged when |E − E of the iteration before| &lt; Tolerance.</summary>
    public double Tolerance { get; init; } = 1e-8;

    /// <summary>
    /// Whether to update the second half of the states and then the first, as the paper's convergence theorem does.
    /// </summary>
    public bool Split { get; init; }

    /// <summary>The width of the kernels, for tests and benchmarks; null for the widest.</summary>
    internal int? Lanes { get; init; }

    internal override void Validate()
    {
        OptionChecks.Require(Lambda is >= 0 and < double.PositiveInfinity, Setting.Lambda, Lambda, "0 or more");
        OptionChecks.Require(Order is >= 1 and <= 5, Setting.Order, Order, "from 1 to 5");
        OptionChecks.Require(Tolerance >= 0, Setting.Tolerance, Tolerance, "0 or more");
    }
}
