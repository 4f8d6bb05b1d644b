namespace OdeFit;

/// <summary>
/// Single shooting: Levenberg-Marquardt on the likelihood over parameters and initial values, from one start. It takes any
/// problem, and finds the optimum nearest its guess, which need not be the best.
/// </summary>
public sealed record ShootingMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "shooting";
}
