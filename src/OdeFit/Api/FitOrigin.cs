using OdeFit.Problems;

namespace OdeFit.Api;

/// <summary>What was fitted, how, and by what.</summary>
internal sealed record FitOrigin(Model Model, Dataset Data, FitOptions Options, Problem Problem)
{
    public Provenance Provenance { get; init; } = new(Provenance.ThisVersion);
}
