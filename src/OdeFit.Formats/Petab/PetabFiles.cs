using OdeFit.Formats.Sbml;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Petab;

/// <summary>A file's text, and what messages call it.</summary>
internal sealed record NamedText(string Name, string Text);

/// <summary>The texts of a PEtab problem.</summary>
internal sealed record PetabFiles(
    NamedText Model, NamedText[] Parameters, NamedText[] Conditions, NamedText[] Observables, NamedText[] Measurements)
{
    public const string IndexName = "problem.yaml";

    /// <summary>For files that were read from disk, their paths.</summary>
    public IEnumerable<string> Names =>
        Parameters.Concat(Conditions).Concat(Observables).Concat(Measurements).Append(Model).Select(file => file.Name);

    public static PetabFiles Read(string yamlPath) => Gather(new NamedText(yamlPath, TextFile.Read(yamlPath)), name =>
    {
        if (name.Contains("://", StringComparison.Ordinal))
            throw new OdeFitException($"{yamlPath} names the address {name}. Download that file, and give its path instead.");
        // The dot keeps a file called "-" from meaning standard input.
        string path = Path.Combine(Path.GetDirectoryName(yamlPath) is { Length: > 0 } folder ? folder : ".", name);
        return new NamedText(path, TextFile.Read(path));
    });

    public static PetabFiles From(IReadOnlyDictionary<string, string> files)
    {
        NamedText Open(string name) => new(name, files.GetValueOrDefault(name)
            ?? throw new OdeFitException($"The stored PEtab problem has no file {name}. Restore it, or run the fit again."));
        return Gather(Open(IndexName), Open);
    }

    /// <summary>A working copy in one folder, under names that owe nothing to the originals.</summary>
    public Dictionary<string, string> Flatten()
    {
        Dictionary<string, string> files = new() { [SbmlModel.FileName] = Model.Text };
        files[IndexName] = $"""
            format_version: 1
            parameter_file: {Store("parameters", Parameters)}
            problems:
            - sbml_files: [{SbmlModel.FileName}]
              condition_files: {Store("conditions", Conditions)}
              observable_files: {Store("observables", Observables)}
              measurement_files: {Store("measurements", Measurements)}

            """;
        return files;

        string Store(string stem, NamedText[] tables)
        {
            string[] names = [.. tables.Select((_, index) => index == 0 ? $"{stem}.tsv" : $"{stem}-{index + 1}.tsv")];
            foreach ((string name, NamedText table) in names.Zip(tables))
                files[name] = table.Text;
            return stem == "parameters" && names is [var only] ? only : $"[{string.Join(", ", names)}]";
        }
    }

    private static PetabFiles Gather(NamedText index, Func<string, NamedText> open)
    {
        ILookup<string, string> entries = YamlEntries.Read(index);
        OdeFitException Error(string message) => new($"{index.Name}: {message}");
        string version = entries["format_version"].FirstOrDefault()
            ?? throw Error("there is no format_version, so this is not a PEtab problem. Give the problem's own YAML file.");
        if (version.Split('.')[0] != "1")
            throw Error($"PEtab version {version} is not supported. Write the problem in version 1.");
        if (entries.FirstOrDefault(entry => entry.Key.StartsWith("extensions/", StringComparison.Ordinal)) is { } extension)
            throw Error($"the PEtab extension '{extension.Key.Split('/')[1]}' is not supported. Write the problem without it.");
        if (entries["problems/sbml_files"].Count() > 1)
            throw Error("problems with several models are not supported. Keep one entry under 'problems', with one SBML file.");

        NamedText[] Open(string key) => entries[key].Any()
            ? [.. entries[key].Select(open)]
            : throw Error($"'{key.Split('/')[^1]}' names no file. "
                + $"Add it{(key.Contains('/', StringComparison.Ordinal) ? " under 'problems'" : "")}.");
        return new PetabFiles(
            Open("problems/sbml_files")[0], Open("parameter_file"), Open("problems/condition_files"),
            Open("problems/observable_files"), Open("problems/measurement_files"));
    }
}
