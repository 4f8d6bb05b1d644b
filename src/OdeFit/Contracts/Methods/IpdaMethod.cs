using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// Iterated principal differential analysis (Poyton et al. 2006): cubic B-splines are fitted to the data under a penalty on
/// their mismatch with the equations, the parameters are fitted to the splines, and so on in turn. It gives no standard errors.
/// </summary>
public sealed record IpdaMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "ipda";

    /// <summary>
    /// The number of knots in each experiment, ends included; null for one at each time, and more if the times are few.
    /// </summary>
    public int? Knots { get; init; }

    /// <summary>
    /// The weight of ∫(x' − f)² dt against Σ(x − y)², in units of time; null to raise it tenfold at a time from 1 to 1000 sample
    /// spacings, or 10,000 on a long record.
    /// </summary>
    public double? Penalty { get; init; }

    internal override void Validate()
    {
        OptionChecks.Require(Knots is null or (>= 2 and <= 1_000_000), Setting.Knots, Knots, "from 2 to 1000000");
        OptionChecks.Require(Penalty is null or (> 0 and < double.PositiveInfinity), Setting.Penalty, Penalty, "above 0");
    }
}
