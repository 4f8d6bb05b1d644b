namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>A candidate with its coefficients and its states. Whoever holds it leaves its arrays unchanged.</summary>
/// <param name="Support">Its terms.</param>
/// <param name="Coefficients">For every column: the known parameters, then each term's coefficient or 0.</param>
/// <param name="States">On the grid.</param>
/// <param name="Variances">Of each channel's noise.</param>
internal sealed record TermFit(Support Support, double[] Coefficients, double[] States, double[] Variances)
{
    /// <summary>−2 log of the likelihood times the prior, but for a constant. Infinite until it has been fitted.</summary>
    public double Score { get; init; } = double.PositiveInfinity;

    /// <summary>Measured less fitted, in the grid's order.</summary>
    public double[] Residuals { get; init; } = [];
}
