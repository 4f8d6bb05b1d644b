using OdeFit.Symbolic;

namespace OdeFit.Models;

internal enum DensityFamily
{
    Normal,
    Lognormal,
    Laplace,

    /// <summary>Its ends are constant, and are bounds too.</summary>
    Uniform,

    /// <summary>By shape and rate. An exponential has the shape 1.</summary>
    Gamma,
    Beta,

    /// <summary>Normal in the logarithm, as a density of that logarithm: a step of a positive parameter's walk.</summary>
    NormalLogarithm,
    Cauchy,

    /// <summary>By a constant scale.</summary>
    Rayleigh,

    /// <summary>Its ends are constant, and are bounds too.</summary>
    LogUniform,
}

/// <summary>A prior density whose two arguments are formulas of parameters.</summary>
internal sealed record Density(DensityFamily Family, Expr First, Expr Second)
{
    /// <summary>Whether the arguments are a location and a scale.</summary>
    public bool HasLocation => IsOfLogarithm || Family is DensityFamily.Normal or DensityFamily.Laplace or DensityFamily.Cauchy;

    public bool IsOfLogarithm => Family is DensityFamily.Lognormal or DensityFamily.NormalLogarithm;
}
