using OdeFit.Models;
using OdeFit.Solvers;
using OdeFit.Uncertainty;

namespace OdeFit.Formats.Results;

/// <summary>The fixed words of a stored solution.</summary>
internal static class SolutionWords
{
    public static Words<ParameterRole> Roles { get; } = new(
        (ParameterRole.Named, "parameter"), (ParameterRole.InitialValue, "initial-value"),
        (ParameterRole.NoiseScale, "noise-scale"));

    public static Words<Standing> Standings { get; } = new(
        (Standing.Estimated, "estimated"), (Standing.Fixed, "fixed"), (Standing.AtBound, "at-bound"),
        (Standing.Unidentifiable, "unidentifiable"));

    public static Words<Ending> Endings { get; } = new(
        (Ending.Optimal, "optimal"), (Ending.Stalled, "stalled"), (Ending.IterationLimit, "iteration-limit"),
        (Ending.Interrupted, "interrupted"), (Ending.Failed, "failed"));
}
