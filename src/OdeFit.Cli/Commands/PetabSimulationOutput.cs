using OdeFit.Formats;
using OdeFit.Formats.Results.Json;

namespace OdeFit.Cli.Commands;

/// <summary>What <c>simulate</c> does with a PEtab problem.</summary>
internal static class PetabSimulationOutput
{
    /// <summary>
    /// Prints the simulation table, or the likelihood and the simulated values as JSON. Returns the exit status.
    /// </summary>
    public static int Print(string path, SimulationOptions options, bool asJson, Terminal terminal)
    {
        PetabSimulation simulation = PetabFile.Simulate(PetabFile.Read(path).Data, options, terminal.Interruption);
        terminal.Out.Write(asJson ? ToJson(simulation) : simulation.ToTable());
        if (!asJson)
        {
            terminal.Reply?.BeginTable(null).Copy(simulation.ToTable(), '\t');
            terminal.Note(
                FormattableString.Invariant($"log-likelihood {simulation.LogLikelihood:G10}, chi-square {simulation.Chi2:G10}"));
        }
        terminal.Warn(simulation.Warnings);
        return double.IsFinite(simulation.LogLikelihood) ? ExitCode.Success : ExitCode.NotConverged;
    }

    private static string ToJson(PetabSimulation simulation) => JsonText.Of(
        new PetabSimulationDocument(simulation.LogLikelihood, simulation.Chi2, [.. simulation.Simulations], simulation.LogPrior),
        ReportedJson.Default.PetabSimulationDocument);
}
