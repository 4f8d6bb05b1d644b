using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// The extended Kalman filter on the states joined with the parameters (Sitz et al. 2002), in square-root form, with a smoother.
/// The BCD-prox paper's settings are one pass, Euler steps, an initial variance of 1000 and a measurement variance of 0.1.
/// </summary>
public sealed record EkfMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "ekf";

    /// <summary>Whether to cross each gap between times by one Euler step, rather than by the adaptive integrator.</summary>
    public bool Euler { get; init; }

    /// <summary>The variance of each parameter and initial value before any data; null for the square of its own size.</summary>
    public double? InitialVariance { get; init; }

    /// <summary>
    /// The variance of every measurement whose noise scale the model leaves unknown; null to estimate those scales.
    /// </summary>
    public double? MeasurementVariance { get; init; }

    /// <summary>
    /// The variance that each state gains per unit of time; null to choose it by the likelihood of the innovations.
    /// </summary>
    public double? ProcessVariance { get; init; }

    /// <summary>
    /// Whether to pass over the data once, as an online filter does, rather than again from each estimate until they settle.
    /// </summary>
    public bool SinglePass { get; init; }

    /// <summary>
    /// Whether to report the filter's own states, each from the data up to its time, rather than the smoother's.
    /// </summary>
    public bool Unsmoothed { get; init; }

    internal override void Validate()
    {
        OptionChecks.Require(
            InitialVariance is null or (> 0 and < 1e100), Setting.InitialVariance, InitialVariance, "above 0 and below 1e100");
        OptionChecks.Require(MeasurementVariance is null or (> 0 and < 1e100),
            Setting.MeasurementVariance, MeasurementVariance, "above 0 and below 1e100");
        OptionChecks.Require(
            ProcessVariance is null or (>= 0 and < 1e100), Setting.ProcessVariance, ProcessVariance, "from 0 to 1e100");
    }
}
