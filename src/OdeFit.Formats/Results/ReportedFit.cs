using System.Text.Json;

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
        Dictionary<string, JsonElement> experiments = reported.Items("experiments").ToDictionary(experiment => experiment.Text("name"));
        JsonElement seconds = reported.Field("seconds");
        return new FitResult(rebuilt.Origin, rebuilt.Solution)
        {
            Parameters = ReadEstimates(reported, "parameters", rebuilt.Parameters),
            Experiments = [.. rebuilt.Experiments.Select(experiment => ReadExperiment(experiments.Named(experiment.Name), experiment))],
            Observables = new OrderedDictionary<string, ObservableResult>(reported.Entries("observables").Select(entry => KeyValuePair.Create(
                entry.Name, new ObservableResult(entry.Value.Field("count").GetInt32(), entry.Value.OptionalNumber("rss"), entry.Value.OptionalNumber("sigma"))))),
            Rss = reported.OptionalNumber("rss"),
            LogLikelihood = reported.OptionalNumber("logLikelihood"),
            Aic = reported.OptionalNumber("aic"),
            Bic = reported.OptionalNumber("bic"),
            Warnings = [.. reported.Items("warnings").Select(warning => new FitWarning(warning.Text("code"), warning.Text("message")))],
            Seconds = new Timings(seconds.Number("read"), seconds.Number("compile"), seconds.Number("fit")),
            Covariance = rebuilt.Solution.Covariance,
            Tracks = rebuilt.Tracks,
        };
    }

    private static ExperimentResult ReadExperiment(JsonElement reported, ExperimentResult rebuilt) =>
        new(rebuilt.Name, rebuilt.Start, rebuilt.States, new Lazy<Trajectory>(() => rebuilt.Predicted))
        {
            Initial = ReadEstimates(reported, "initial", rebuilt.Initial),
            Parameters = ReadEstimates(reported, "parameters", rebuilt.Parameters),
        };

    private static OrderedDictionary<string, Estimate> ReadEstimates(JsonElement owner, string section, IReadOnlyDictionary<string, Estimate> rebuilt) =>
        new(owner.Entries(section).Select(entry => KeyValuePair.Create(entry.Name, new Estimate(entry.Value.OptionalNumber("value") ?? double.NaN)
        {
            StandardError = entry.Value.OptionalNumber("stderr"),
            Lower = entry.Value.OptionalNumber("lower"),
            Upper = entry.Value.OptionalNumber("upper"),
            IsIdentifiable = entry.Value.Optional("identifiable")?.GetBoolean(),
            IsFixed = entry.Value.Optional("fixed")?.GetBoolean() ?? false,
            Unknown = rebuilt.Named(entry.Name).Unknown,
        })));
}
