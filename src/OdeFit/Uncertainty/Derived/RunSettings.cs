using OdeFit.Integration;

namespace OdeFit.Uncertainty.Derived;

/// <summary>The run that reported quantities are taken from.</summary>
/// <param name="Protocol">How the system is run.</param>
/// <param name="End">Where the record ends, and with it any span that the model leaves open.</param>
internal sealed record RunSettings(Protocol Protocol, double End)
{
    public const double RelativeTolerance = 1e-10;

    public Tolerance Tolerance { get; init; } = new(RelativeTolerance);

    /// <summary>How large each state is expected to get; null if that is not known.</summary>
    public double[]? Sizes { get; init; }

    /// <summary>The steps that one pass over the record may take. So may a look beyond it.</summary>
    public long StepBudget { get; init; } = StepBudgets.ForPredictedStates(100);

    /// <summary>The time up to which one integration follows the fit. It is finite for a record in segments.</summary>
    public double Reach { get; init; } = double.PositiveInfinity;

    /// <summary>How many lengths of the record past its end a crossing is sought for.</summary>
    public double LookAhead { get; init; } = 1000;

    public double Start => Protocol.Start;

    /// <summary>The record's length, or 1 if it has none.</summary>
    public double TimeScale => End > Start ? End - Start : 1;

    /// <summary>The same at another relative tolerance, if one is given.</summary>
    public RunSettings At(double? tolerance) =>
        tolerance is { } relative ? this with { Tolerance = Tolerance with { Relative = relative } } : this;

    /// <summary>A time that is too short to matter, but tells the two sides of a jump apart.</summary>
    public double Instant(double time) => (1e-11 * TimeScale) + (1e-13 * Math.Abs(time));
}
