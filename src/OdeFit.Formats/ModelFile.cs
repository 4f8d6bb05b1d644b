using OdeFit.Formats.Sbml;
using OdeFit.Formats.Text;

namespace OdeFit.Formats;

/// <summary>Reads a model from a file.</summary>
public static class ModelFile
{
    /// <summary>Reads the model language or SBML, whichever the file holds. "-" is standard input.</summary>
    /// <exception cref="OdeFitException">The file cannot be read, has a fault, or uses unsupported SBML.</exception>
    public static Model Read(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return PetabFile.IsPetab(path)
            ? throw new OdeFitException($"{path} is a PEtab problem, which holds both a model and data. Give a model file here.")
            : Parse(FileBytes.NameOf(path), TextFile.Read(path));
    }

    // No statement of the model language begins with '<'.
    internal static Model Parse(string fileName, string text, IEnumerable<string>? fitted = null) =>
        text.AsSpan().TrimStart().StartsWith('<') ? SbmlModel.Parse(fileName, text) : Model.Parse(text, fileName, fitted ?? []);
}
