using System.Text;
using System.Text.Json;
using OdeFit.Api;
using OdeFit.Formats.Results.Files;
using OdeFit.Methods;

namespace OdeFit.Formats.Results.Stored;

/// <summary>
/// The subfolder stored/, which holds what later commands need: copies of the model's files, fit.json, and the arrays that
/// fit.json points into. Every later release must read this. Fields may be added, but none may change its meaning.
/// </summary>
internal static class StoredFit
{
    public const string IndexName = "stored/fit.json", ArraysName = "stored/arrays.bin";

    /// <summary>They must be written in this order, since the index is made as the arrays are written.</summary>
    public static IEnumerable<OutputFile> Files(FitResult result, string resultJson)
    {
        (Model model, Dataset data) = (result.Origin.Model, result.Origin.Data);
        IReadOnlyDictionary<string, string> sources = data.Source?.Files
            ?? new Dictionary<string, string> { [model.FileName] = model.Text };
        string index = "";
        yield return new OutputFile(ArraysName, bytes => index = ResultJson.Text(json =>
        {
            var output = new ArrayWriter(json, bytes);
            json.WriteString("version", result.Provenance.Version);
            json.WriteString("command", result.Provenance.Command);
            json.WriteNumber("resultChecksum", Checksum.Of(resultJson));
            json.WriteString("kind", data.Source is null ? "tables" : "petab");
            json.WriteNumbers(
                "sources", sources.Select(source => KeyValuePair.Create(source.Key, (double)Checksum.Of(source.Value))));
            json.WriteTexts("estimated", model.Estimated);
            json.WriteObject("options", () => StoredOptions.Write(json, result.Origin.Options));
            json.WriteObject("data", () => StoredData.Write(output, data));
            json.WriteObject("solution", new SolutionWriter(output, result).Write);
        }));
        yield return OutputFile.Text(IndexName, writer => writer.Write(index));
        foreach ((string name, string text) in sources)
            yield return OutputFile.Text($"stored/{name}", text);
    }

    public static FitResult Read(string folder, string resultJson, JsonElement reported)
    {
        string indexText = ReadText(folder, IndexName);
        using JsonDocument document = JsonDocument.Parse(indexText);
        JsonElement index = document.RootElement;
        if (index.Field("resultChecksum").GetUInt32() != Checksum.Of(resultJson))
            throw new InvalidDataException("result.json has been changed, or is from another fit");
        using FileStream bytes = OpenFile(folder, ArraysName);
        var arrays = new ArrayReader(bytes);
        (Model model, Dataset data) = ReadProblem(folder, index, arrays);
        FitOptions options = StoredOptions.Read(index.Field("options"));
        var origin = new FitOrigin(model, data, options, Estimator.Bind(model, data, options))
        {
            Provenance = new Provenance(index.Text("version"), index.Optional("command")?.GetString())
            {
                StoredChecksum = Checksum.Of(indexText),
            },
        };
        Solution solution = new SolutionReader(index.Field("solution"), arrays, origin.Problem)
            .Read(ReportedFit.StatusOf(reported), reported.Field("iterations").GetInt32(), reported.OptionalNumber("fidelity"));
        return ReportedFit.Read(reported, ResultBuilder.Build(origin, solution, new FitClock()));
    }

    public static string ReadText(string folder, string name)
    {
        using var reader = new StreamReader(OpenFile(folder, name), Encoding.UTF8);
        return reader.ReadToEnd();
    }

    private static FileStream OpenFile(string folder, string name) => File.Exists(Path.Combine(folder, name))
        ? new FileStream(Path.Combine(folder, name), FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete)
        : throw new InvalidDataException($"{name} is missing");

    private static (Model Model, Dataset Data) ReadProblem(string folder, JsonElement index, ArrayReader arrays)
    {
        Dictionary<string, string> sources = [];
        foreach (JsonProperty source in index.Entries("sources"))
        {
            string name = $"stored/{Path.GetFileName(source.Name)}";
            sources[source.Name] = ReadText(folder, name);
            if (Checksum.Of(sources[source.Name]) != source.Value.GetDouble())
                throw new InvalidDataException($"{name} has been changed since the fit");
        }
        if (index.Text("kind") == "petab")
            return PetabFile.Parse(sources);
        (string fileName, string text) = sources.Single();
        Model model = ModelFile.Parse(Path.Combine(folder, "stored", fileName), text);
        string[] estimated = [.. index.Items("estimated").Select(name => name.GetString()!)];
        return (estimated.Length > 0 ? model.WithEstimated(estimated) : model, StoredData.Read(index.Field("data"), arrays));
    }
}
