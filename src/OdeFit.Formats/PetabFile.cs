using OdeFit.Api;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Petab;

namespace OdeFit.Formats;

/// <summary>Reads a parameter estimation problem in version 1 or 2 of PEtab.</summary>
public static class PetabFile
{
    /// <summary>Reads the YAML file and the files that it names. The model and the data are to be fitted together.</summary>
    /// <exception cref="OdeFitException">A file cannot be read, has a fault, or uses something that is not supported.</exception>
    public static (Model Model, Dataset Data) Read(string yamlPath)
    {
        ArgumentNullException.ThrowIfNull(yamlPath);
        return Open(PetabFiles.Read(yamlPath));
    }

    /// <summary>The likelihood and the simulated measurements of a problem that <see cref="Read"/> gave.</summary>
    /// <param name="data">The problem's data.</param>
    /// <param name="options">Its values replace nominal ones and its tolerances apply. It may set nothing else.</param>
    /// <param name="cancellationToken">Ends the run with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="OdeFitException">The data is not from PEtab, a value is missing, or a name is unknown.</exception>
    public static PetabSimulation Simulate(
        Dataset data, SimulationOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new SimulationOptions();
        options.Validate();
        if (options.Outputs is not null || options.Inputs is not null || options.NoiseStandardDeviation > 0)
        {
            throw new OdeFitException(
                $"A PEtab problem is simulated at its own measurements. Leave out {Setting.Outputs}, {Setting.Inputs} and "
                    + $"{Setting.Noise}.");
        }
        return data.Source is PetabProblem problem
            ? PetabSimulator.Run(problem, options, cancellationToken)
            : throw new OdeFitException("This data is not from a PEtab problem. Simulate its model instead.");
    }

    internal static bool IsPetab(string path) =>
        path.EndsWith(".yaml", StringComparison.OrdinalIgnoreCase) || path.EndsWith(".yml", StringComparison.OrdinalIgnoreCase);

    /// <summary>Rebuilds a problem from the <see cref="IProblemSource.Files"/> of its data.</summary>
    internal static (Model Model, Dataset Data) Parse(IReadOnlyDictionary<string, string> files) => Open(PetabFiles.From(files));

    private static (Model Model, Dataset Data) Open(PetabFiles files)
    {
        var problem = new PetabProblem(files);
        return (problem.Model, new Dataset([], TimeAxis.Plain) { Source = problem });
    }
}
