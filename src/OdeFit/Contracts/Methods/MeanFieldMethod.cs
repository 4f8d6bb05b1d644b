using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// Variational gradient matching (Gorbach et al. 2017): a Gaussian process for each state, and a posterior that is taken to be a
/// product over the parameters and the single states. The equations must be linear in the parameters and in each single state.
/// It gives no standard errors, since such a product is far narrower than the posterior.
/// </summary>
public sealed record MeanFieldMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "mean-field";

    /// <summary>
    /// γ, the variance allowed between each equation and its state's slope; null to set it from each state's noise.
    /// </summary>
    public double? Mismatch { get; init; }

    internal override void Validate()
    {
        OptionChecks.Require(Mismatch is null or (> 0 and < 1e100), Setting.Mismatch, Mismatch, "above 0 and below 1e100");
    }
}
