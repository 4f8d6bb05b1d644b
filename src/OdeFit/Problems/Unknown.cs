using OdeFit.Models;

namespace OdeFit.Problems;

/// <summary>
/// One number that a fit reports. A model's parameter becomes one unknown, or one for each group of experiments.
/// </summary>
internal sealed record Unknown(string Name, ParameterRole Role, Bounds Bounds)
{
    /// <summary>Null when all experiments share it; else the experiment, or the label of the group, that it belongs to.</summary>
    public string? Group { get; init; }

    /// <summary>Where the first start begins, or the value itself if <see cref="IsFixed"/>.</summary>
    public double? Guess { get; init; }

    public bool IsFixed { get; init; }

    public Prior? Prior { get; init; }

    /// <summary>Whether with no prior it is flat in its logarithm, as PEtab says of each; null to go by its bounds.</summary>
    public bool? IsFlatInLogarithm { get; init; }

    /// <summary>How far a bootstrap sample moves its <see cref="BoundDensity"/>: the location, the rate, or a of a + b.</summary>
    public double DensityShift { get; init; }

    /// <summary>
    /// For a random walk's deviation: it is fixed while the likelihood is maximised, and chosen between such fits.
    /// </summary>
    public bool IsChosenByEvidence { get; init; }

    /// <summary>For a knot, the name of the changing parameter, which stands for all its knots.</summary>
    public string? KnotOf { get; init; }

    /// <summary>Draws a start, where the problem says how. It has no effect on the objective.</summary>
    public Func<Numerics.RandomStream, double>? DrawStart { get; init; }

    /// <summary>For an initial value, the time at which it holds.</summary>
    public double Time { get; init; }

    /// <summary>What messages and tables call it.</summary>
    public string Label => LabelAt(Time);

    /// <summary>What results and stored files call it. An initial value is <c>x(0)</c> there, whatever its time.</summary>
    public string Key => LabelAt(0);

    public static string InitialLabel(string state, double time) => FormattableString.Invariant($"{state}({time + 0.0:G10})");

    private string LabelAt(double time) => Role switch
    {
        ParameterRole.InitialValue => InitialLabel(Name, time),
        ParameterRole.NoiseScale => $"the noise scale of {Name}",
        _ => Name,
    } + (Group is null or "" ? "" : $"@{Group}");
}
