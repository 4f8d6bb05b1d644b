namespace OdeFit;

/// <summary>One fit's place among others of the same data.</summary>
public sealed record RankedFit
{
    internal RankedFit(FitResult fit, double aic, double bic, double weight) =>
        (Fit, AicDifference, BicDifference, Weight) = (fit, aic, bic, weight);

    /// <summary>The fit.</summary>
    public FitResult Fit { get; }

    /// <summary>Its AIC less the lowest. Up to about 2 the data hardly prefers the other.</summary>
    public double AicDifference { get; }

    /// <summary>Its BIC less the lowest.</summary>
    public double BicDifference { get; }

    /// <summary>Akaike's weight: exp(−difference/2), scaled so that the weights add up to 1.</summary>
    public double Weight { get; }
}
