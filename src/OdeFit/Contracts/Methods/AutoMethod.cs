using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// The default: many starts and several strategies search for the maximum of the likelihood. It needs no guess.
/// </summary>
public sealed record AutoMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "auto";

    /// <summary>How many starts to run; null to go on until the best value has been confirmed.</summary>
    public int? Starts { get; init; }

    internal override void Validate() =>
        OptionChecks.Require(Starts is null or (>= 1 and <= 1_000_000), Setting.Starts, Starts, "from 1 to 1000000");
}
