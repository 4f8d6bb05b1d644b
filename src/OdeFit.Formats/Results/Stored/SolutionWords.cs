using OdeFit.Formats.Results.Json;
using OdeFit.Inference;
using OdeFit.Models;
using OdeFit.Optimization;

namespace OdeFit.Formats.Results.Stored;

/// <summary>The fixed words of a stored solution.</summary>
internal static class SolutionWords
{
    public static Words<ParameterRole> Roles { get; } = new(
        (ParameterRole.Named, "parameter"), (ParameterRole.InitialValue, "initial-value"),
        (ParameterRole.NoiseScale, "noise-scale"));

    public static Words<EstimateStatus> Statuses { get; } = new(
        (EstimateStatus.Estimated, "estimated"), (EstimateStatus.Fixed, "fixed"), (EstimateStatus.AtBound, "at-bound"),
        (EstimateStatus.Unidentifiable, "unidentifiable"));

    public static Words<Termination> Terminations { get; } = new(
        (Termination.Optimal, "optimal"), (Termination.Stalled, "stalled"), (Termination.IterationLimit, "iteration-limit"),
        (Termination.Interrupted, "interrupted"), (Termination.Failed, "failed"));
}
