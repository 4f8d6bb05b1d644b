using OdeFit.Diagnostics;

namespace OdeFit.Models;

internal enum EffectKind
{
    Normal,
    Lognormal,
    Logit,
}

/// <summary>A parameter whose value differs at random between experiments: it is normal on the scale φ of its kind.</summary>
/// <param name="Parameter">Its place in the system. Once the system has a population, that is each experiment's own
/// value.</param>
/// <param name="Kind">The scale.</param>
/// <param name="Range">The values that the scale reaches.</param>
/// <param name="Group">Effects with the same number, which follow one another, are correlated.</param>
/// <param name="Place">Where the model says so.</param>
internal sealed record Effect(int Parameter, EffectKind Kind, Bounds Range, int Group, SourcePlace Place)
{
    /// <summary>In a population, the parameter that is the typical value.</summary>
    public int Typical { get; init; } = -1;

    /// <summary>Likewise, the standard deviation of φ.</summary>
    public int Deviation { get; init; } = -1;

    /// <summary>Likewise, its correlation with each earlier effect of its group, given those before that one.</summary>
    public int[] Correlations { get; init; } = [];

    /// <summary>The deviation with its prior, if the model gives it one.</summary>
    public Parameter? DeclaredDeviation { get; init; }

    private double Width => Range.Upper - Range.Lower;

    /// <summary>The deviation as a parameter, given the name of the one that is random.</summary>
    public Parameter DeviationOf(string name) => DeclaredDeviation ?? new Parameter($"sd({name})") { Bounds = Bounds.Positive };

    public double ToNormal(double value) => Kind switch
    {
        EffectKind.Normal => value,
        EffectKind.Lognormal => Math.Log(value),
        _ => Math.Log((value - Range.Lower) / (Range.Upper - value)),
    };

    public double FromNormal(double phi) => Kind switch
    {
        EffectKind.Normal => phi,
        EffectKind.Lognormal => Math.Exp(phi),
        _ => Range.Lower + (Width / (1 + Math.Exp(-Math.Clamp(phi, -34, 34)))),
    };

    /// <summary>∂value/∂φ.</summary>
    public double Slope(double value) => Kind switch
    {
        EffectKind.Normal => 1,
        EffectKind.Lognormal => value,
        _ => (value - Range.Lower) * (Range.Upper - value) / Width,
    };
}
