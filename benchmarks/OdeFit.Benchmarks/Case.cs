using OdeFit.Formats;
using OdeFit.Tests.Auto;

namespace OdeFit.Benchmarks;

/// <summary>A problem on disk: a folder with model.ode and data.csv, or with a PEtab .yaml.</summary>
internal sealed record Case(string Name, Model Model, Dataset Data)
{
    /// <summary>
    /// The problems in the given folders or directly under them. Any other word picks among the tests' hard problems.
    /// </summary>
    public static IEnumerable<Case> Under(IEnumerable<string> places) =>
        places.SelectMany(place =>
            Directory.Exists(place)
                ? Directory.GetDirectories(place).Order(StringComparer.Ordinal).Prepend(place).Select(In).OfType<Case>()
                : HardProblem
                    .All.Where(hard => place == "hard" || hard.Name.Contains(place, StringComparison.Ordinal))
                    .Select(hard => new Case(hard.Name, hard.Model, hard.Data(1)))
        );

    private static Case? In(string folder)
    {
        (string name, string model, string data) = (
            new DirectoryInfo(folder).Name,
            Path.Combine(folder, "model.ode"),
            Path.Combine(folder, "data.csv")
        );
        if (File.Exists(model) && File.Exists(data))
            return new Case(name, ModelFile.Read(model), DataFile.Read(data));
        return Directory.GetFiles(folder, "*.yaml") is [var yaml] && PetabFile.Read(yaml) is var problem
            ? new Case(name, problem.Model, problem.Data)
            : null;
    }
}
