using OdeFit.Models;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// The rising map from the whole line onto one unknown's range: a change of unit if it has no bound, an exponential if it has
/// one, and a logistic curve if it has two.
/// </summary>
/// <param name="Unknown">Its place in the problem.</param>
/// <param name="Bounds">Its range.</param>
/// <param name="Unit">A change in it that counts as large.</param>
internal sealed record Coordinate(int Unknown, Bounds Bounds, double Unit)
{
    /// <summary>Whether its density is one of its logarithm, so that the density of its value has the factor 1/x.</summary>
    public bool IsOfLogarithm { get; init; }

    /// <summary>Whether only the data keeps it from running off downwards.</summary>
    public bool IsOpenBelow { get; init; }

    /// <summary>The same upwards.</summary>
    public bool IsOpenAbove { get; init; }

    /// <summary>For a partial correlation, the power of 1 − x² in its density.</summary>
    public double CorrelationPower { get; init; }

    public bool IsLinear => !HasLower && !HasUpper;

    private bool HasLower => double.IsFinite(Bounds.Lower);

    private bool HasUpper => double.IsFinite(Bounds.Upper);

    private double HalfWidth => (Bounds.Upper / 2) - (Bounds.Lower / 2);

    private double Middle => (Bounds.Upper / 2) + (Bounds.Lower / 2);

    /// <summary>The value x, its slope x′ by the position, and x″/x′.</summary>
    public (double Value, double Slope, double Bend) At(double position)
    {
        if (IsLinear)
            return (Unit * position, Unit, 0);
        if (HasLower != HasUpper)
        {
            double distance = Math.Exp(HasLower ? position : -position);
            return HasLower ? (Bounds.Lower + distance, distance, 1) : (Bounds.Upper - distance, distance, -1);
        }
        // The value is measured from the nearest of the ends and the middle, which keeps its digits in a wide range.
        double odds = Math.Exp(-Math.Abs(position)), share = odds / (1 + odds), tilt = Math.Tanh(position / 2);
        double room = 2 * share * HalfWidth;
        double value = position < -1 ? Bounds.Lower + room : position > 1 ? Bounds.Upper - room : Middle + (HalfWidth * tilt);
        return (value, room * (1 - share), -tilt);
    }

    /// <summary>The inverse of <see cref="At"/>. A value on a bound is first moved a little inside.</summary>
    public double PositionOf(double value)
    {
        double margin = 1e-3 * Math.Min(Unit, HalfWidth);
        double Room(double distance) => Math.Log(distance > 0 ? Math.Clamp(distance, 1e-100, 1e300) : margin);
        return IsLinear ? value / Unit
            : Math.Abs(value - Middle) < HalfWidth / 2 ? 2 * Math.Atanh((value - Middle) / HalfWidth)
            : (HasLower ? Room(value - Bounds.Lower) : 0) - (HasUpper ? Room(Bounds.Upper - value) : 0);
    }

    /// <summary>−log of the Jacobian times the factors above, and its derivative by the position.</summary>
    public (double Cost, double Slope) Measure(double value, double slope, double bend)
    {
        (double cost, double rise) = IsOfLogarithm ? (Math.Log(value / slope), (slope / value) - bend)
            : (-Math.Log(slope), -bend);
        double rest = 1 - (value * value);
        return CorrelationPower == 0 ? (cost, rise)
            : (cost - (CorrelationPower * Math.Log(rest)), rise + (2 * CorrelationPower * value * slope / rest));
    }

    /// <summary>The second derivative of −log of the Jacobian.</summary>
    public double Curvature(double slope) => HasLower && HasUpper ? slope / HalfWidth : 0;
}
