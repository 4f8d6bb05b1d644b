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

    /// <summary>1 or 2.</summary>
    public int Version { get; init; } = 1;

    public NamedText[] Experiments { get; init; } = [];

    public NamedText[] Mappings { get; init; } = [];

    /// <summary>For files that were read from disk, their paths.</summary>
    public IEnumerable<string> Names =>
        ((NamedText[])[.. Parameters, .. Conditions, .. Experiments, .. Observables, .. Measurements, .. Mappings, Model])
        .Select(file => file.Name);

    /// <summary>The model's id in version 2, by which measurements may name it.</summary>
    private string ModelId { get; init; } = "";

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
        files[IndexName] = Version == 1 ? $"""
            format_version: 1
            parameter_file: {Store("parameters", Parameters)}
            problems:
            - sbml_files: [{SbmlModel.FileName}]
              condition_files: {Store("conditions", Conditions)}
              observable_files: {Store("observables", Observables)}
              measurement_files: {Store("measurements", Measurements)}

            """ : $"""
            format_version: 2.0.0
            model_files:
              '{ModelId.Replace("'", "''", StringComparison.Ordinal)}':
                language: sbml
                location: {SbmlModel.FileName}
            parameter_files: {Store("parameters", Parameters)}
            condition_files: {Store("conditions", Conditions)}
            experiment_files: {Store("experiments", Experiments)}
            observable_files: {Store("observables", Observables)}
            measurement_files: {Store("measurements", Measurements)}
            mapping_files: {Store("mappings", Mappings)}

            """;
        return files;

        string Store(string stem, NamedText[] tables)
        {
            string[] names = [.. tables.Select((_, index) => index == 0 ? $"{stem}.tsv" : $"{stem}-{index + 1}.tsv")];
            foreach ((string name, NamedText table) in names.Zip(tables))
                files[name] = table.Text;
            return Version == 1 && stem == "parameters" && names is [var only] ? only : $"[{string.Join(", ", names)}]";
        }
    }

    private static PetabFiles Gather(NamedText index, Func<string, NamedText> open)
    {
        ILookup<string, string> entries = YamlEntries.Read(index);
        OdeFitException Error(string message) => new($"{index.Name}: {message}");
        string version = entries["format_version"].FirstOrDefault()
            ?? throw Error("there is no format_version, so this is not a PEtab problem. Give the problem's own YAML file.");
        if (version.Split('.')[0] is not ("1" or "2"))
            throw Error($"PEtab version {version} is not supported. Write the problem in version 1 or 2.");
        string[] Under(string key) =>
            [.. entries.Select(entry => entry.Key.Split('/')).Where(path => path is [_, _, ..] && path[0] == key)
                .Select(path => path[1]).Distinct()];
        // One that is not required does not change what the problem means.
        if (Array.Find(Under("extensions"), name => !entries[$"extensions/{name}/required"].Contains("false")) is { } extension)
            throw Error($"the PEtab extension '{extension}' is not supported. Write the problem without it.");
        if (entries["problems/sbml_files"].Count() > 1 || Under("model_files").Length > 1)
            throw Error("problems with several models are not supported. Keep one, with its measurements.");

        NamedText[] Open(string key) => entries[key].Any()
            ? [.. entries[key].Select(open)]
            : throw Error($"'{key.Split('/')[^1]}' names no file. "
                + $"Add it{(key.Split('/') is [var outer, _, ..] ? $" under '{outer}'" : "")}.");
        if (version[0] == '1')
        {
            return new PetabFiles(
                Open("problems/sbml_files")[0], Open("parameter_file"), Open("problems/condition_files"),
                Open("problems/observable_files"), Open("problems/measurement_files"));
        }

        string model = Under("model_files").FirstOrDefault()
            ?? throw Error("'model_files' names no model. Add it, with the model's id and under that its location and language.");
        if (entries[$"model_files/{model}/language"].Except(["sbml"], StringComparer.OrdinalIgnoreCase)
            .FirstOrDefault() is { } language)
            throw Error($"models in '{language}' are not supported. Export the model as SBML.");
        NamedText[] Optional(string key) => [.. entries[key].Select(open)];
        return new PetabFiles(
            Open($"model_files/{model}/location")[0], Open("parameter_files"), Optional("condition_files"),
            Open("observable_files"), Open("measurement_files"))
        {
            Version = 2,
            ModelId = model,
            Experiments = Optional("experiment_files"),
            Mappings = Optional("mapping_files"),
        };
    }
}
