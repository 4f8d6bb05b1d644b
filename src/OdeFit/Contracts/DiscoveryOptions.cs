using OdeFit.Contracts;
using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>The settings of a discovery. None is needed.</summary>
public sealed record DiscoveryOptions
{
    private const int MaxDegree = 9;

    /// <summary>The highest degree of the products of states and inputs that an equation may have.</summary>
    public int Degree { get; init; } = 3;

    /// <summary>Further terms, as formulas of the states, the inputs and <c>t</c>, such as <c>sin(x)</c>.</summary>
    public IReadOnlyList<string> Terms { get; init => field = Copies.Of(value); } = [];

    /// <summary>
    /// What is known, in the model language. Its terms stay, and its parameters are estimated. It may lack whole equations.
    /// </summary>
    public string? KnownModel { get; init; }

    /// <summary>The columns that are states, besides the known model's; null for all that change with time.</summary>
    public IReadOnlyList<string>? States { get; init => field = Copies.Of(value); }

    /// <summary>The columns that are inputs, besides those of side tables and of <see cref="KnownModel"/>.</summary>
    public IReadOnlyList<string> Forcing { get; init => field = Copies.Of(value); } = [];

    /// <summary>The same seed gives the same result at any number of threads.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The most threads to use; null for one on each processor.</summary>
    public int? Threads { get; init; }

    /// <summary>After this long it ends with its best candidate so far.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>What messages call <see cref="KnownModel"/>, such as its file's name.</summary>
    internal string KnownName { get; init; } = "model";

    internal void Validate()
    {
        OptionChecks.Require(Degree is >= 0 and <= MaxDegree, Setting.Degree, Degree, $"from 0 to {MaxDegree}");
        OptionChecks.Threads(Threads);
        OptionChecks.Require(!(TimeLimit <= TimeSpan.Zero), Setting.DiscoveryTimeLimit, TimeLimit?.TotalSeconds, "above 0");
        if (KnownModel.AsSpan().TrimStart("\uFEFF \t\r\n").StartsWith('<'))
        {
            throw new OdeFitException($"{Setting.KnownPart} takes the model language, since the terms that are found are "
                + $"written into it. Fit the SBML model, and export it with {Setting.ExportTo("Ode")}.");
        }
    }
}
