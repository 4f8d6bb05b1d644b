using System.Text.Json;
using OdeFit.Api;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Results;

/// <summary>Reads result.json, so that a stored fit gives the numbers that it reported, whichever release opens it.</summary>
internal static class ReportedFit
{
    public static FitStatus StatusOf(JsonElement reported) =>
        Enum.GetValues<FitStatus>().Single(status => ResultJson.StatusName(status) == reported.Text("status"));

    /// <param name="reported">The root of result.json.</param>
    /// <param name="rebuilt">The result as worked out again from the stored solution, which gives the states.</param>
    public static FitResult Read(JsonElement reported, FitResult rebuilt)
    {
        Dictionary<string, JsonElement> experiments = reported.Items("experiments")
            .ToDictionary(experiment => experiment.Text("name"));
        JsonElement seconds = reported.Field("seconds");
        return new FitResult(rebuilt.Origin, rebuilt.Solution)
        {
            Parameters = ReadEstimates(reported, "parameters", rebuilt.Parameters),
            Experiments =
                [.. rebuilt.Experiments.Select(experiment => ReadExperiment(experiments.Named(experiment.Name), experiment))],
            Observables = ReadNamed(reported, "observables", (stored, _) => new ObservableResult(
                stored.Field("count").GetInt32(), stored.OptionalNumber("rss"), stored.OptionalNumber("sigma"))),
            Rss = reported.OptionalNumber("rss"),
            LogLikelihood = reported.OptionalNumber("logLikelihood"),
            Aic = reported.OptionalNumber("aic"),
            Bic = reported.OptionalNumber("bic"),
            Warnings = ReadWarnings(reported),
            Seconds = new Timings(seconds.Number("read"), seconds.Number("compile"), seconds.Number("fit")),
            Covariance = rebuilt.Solution.Covariance,
            Predictions = rebuilt.Predictions,
        };
    }

    public static FitWarning[] ReadWarnings(JsonElement owner) =>
        [.. owner.Items("warnings").Select(each => new FitWarning(each.Text("code"), each.Text("message")))];

    private static ExperimentResult ReadExperiment(JsonElement reported, ExperimentResult rebuilt) =>
        new(rebuilt.Name, rebuilt.Start, rebuilt.States, new Lazy<Trajectory>(() => rebuilt.Predicted))
        {
            Initial = ReadEstimates(reported, "initial", rebuilt.Initial),
            Parameters = ReadEstimates(reported, "parameters", rebuilt.Parameters),
        };

    private static OrderedDictionary<string, T> ReadNamed<T>(JsonElement owner, string key, Func<JsonElement, string, T> read) =>
        new(owner.Entries(key).Select(entry => KeyValuePair.Create(entry.Name, read(entry.Value, entry.Name))));

    private static OrderedDictionary<string, Estimate> ReadEstimates(
        JsonElement owner, string section, IReadOnlyDictionary<string, Estimate> rebuilt) =>
        ReadNamed(owner, section, (stored, name) => new Estimate(stored.OptionalNumber("value") ?? double.NaN)
        {
            StandardError = stored.OptionalNumber("stderr"),
            Lower = stored.OptionalNumber("lower"),
            Upper = stored.OptionalNumber("upper"),
            IsIdentifiable = stored.Optional("identifiable")?.GetBoolean(),
            IsFixed = stored.Optional("fixed")?.GetBoolean() ?? false,
            Unknown = rebuilt.Named(name).Unknown,
        });
}
