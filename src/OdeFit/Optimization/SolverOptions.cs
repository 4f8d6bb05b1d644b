namespace OdeFit.Optimization;

/// <summary>The settings of <see cref="LevenbergMarquardt"/>, and those that each stage of a fit uses.</summary>
/// <param name="MaxIterations">The limit on accepted steps.</param>
/// <param name="Tolerance">Optimal once predicted reduction &lt; Tolerance + RelativeTolerance·|cost|.</param>
/// <param name="RelativeTolerance">See the tolerance.</param>
internal sealed record SolverOptions(int MaxIterations, double Tolerance, double RelativeTolerance = 0)
{
    /// <summary>The first step has λ = InitialDamping + RelativeDamping·|cost|.</summary>
    public double InitialDamping { get; init; }

    /// <summary>See <see cref="InitialDamping"/>.</summary>
    public double RelativeDamping { get; init; }

    /// <summary>
    /// A stalled run is still optimal if gᵀ(H + I)⁻¹g/2 &lt; GradientTolerance: the gradient is then small in units of
    /// standard errors, or of relative change where the data says little.
    /// </summary>
    public double GradientTolerance { get; init; } = 1e-3;

    /// <summary>The run has stalled if the reduction over ten steps &lt; StallTolerance.</summary>
    public double StallTolerance { get; init; }

    /// <summary>
    /// For a stage that only leads to another: a step that achieves its predicted reduction &lt; LastReduction is the last,
    /// which saves the derivatives that would confirm it. It is a fraction of the cost if the tolerance is relative.
    /// </summary>
    public double LastReduction { get; init; }

    /// <summary>Least squares by single shooting, on a window or on the whole record.</summary>
    public static SolverOptions LeastSquares(bool isWindow) =>
        new(isWindow ? 15 : 50, 1e-8, RelativeTolerance: 1e-3) { RelativeDamping = 0.1 };

    /// <summary>One penalty weight of collocation.</summary>
    public static SolverOptions Collocation(bool isFirstWeight) => new(isFirstWeight ? 40 : 15, 1e-10, RelativeTolerance: 3e-3)
    {
        RelativeDamping = isFirstWeight ? 0.01 : 0,
        LastReduction = 0.15,
    };

    /// <summary>
    /// Least squares by multiple shooting. One interval that is left astray costs little in a long record, but slows every
    /// later step, so the tolerance is one measurement's share of the cost.
    /// </summary>
    public static SolverOptions MultipleShooting(int measurements)
    {
        double share = Math.Min(1e-3, 1.0 / measurements);
        return new(20, 1e-8, share) { LastReduction = 50 * share };
    }

    /// <summary>The likelihood, closely enough to compare starts.</summary>
    /// <param name="measurements">Their number.</param>
    /// <param name="objectiveNoise">The error that integration leaves in the cost.</param>
    public static SolverOptions Coarse(int measurements, double objectiveNoise) => new(200, 1e-3)
    {
        InitialDamping = 0.1,
        StallTolerance = CoarseStallTolerance(measurements),
        GradientTolerance = Math.Max(0.1, objectiveNoise),
        LastReduction = Math.Max(1, CoarseStallTolerance(measurements)),
    };

    /// <summary>The likelihood, for a result that is reported. A reduction r is a step of √(2r) standard errors.</summary>
    /// <param name="measurements">With many, the cost is too large a number to resolve the least reductions.</param>
    /// <param name="objectiveNoise">The error that integration leaves in the cost.</param>
    /// <param name="isNonsmooth">Whether the cost has smoothed corners.</param>
    public static SolverOptions Polish(int measurements, double objectiveNoise, bool isNonsmooth)
    {
        double resolution = Math.Clamp(1e-11 * measurements * measurements, 1e-7, 1e-5);
        return new(1000, Math.Clamp(objectiveNoise * objectiveNoise, resolution, 1e-3))
        {
            InitialDamping = 1e-3,
            StallTolerance = 1e-4,
            GradientTolerance = Math.Clamp(objectiveNoise, isNonsmooth ? 1e-2 : 1e-3, 0.1),
        };
    }

    /// <summary>The parameters that match fixed slopes, to rounding.</summary>
    public static SolverOptions SlopeMatching() => new(100, 1e-14, RelativeTolerance: 1e-12);

    public static double CoarseStallTolerance(int measurements) => 0.05 + (2e-4 * measurements);

    /// <summary>The same under the user's limit on iterations.</summary>
    public SolverOptions Within(int maxIterations) => this with { MaxIterations = Math.Min(MaxIterations, maxIterations) };
}
