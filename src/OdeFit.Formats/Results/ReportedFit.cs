using OdeFit.Api;
using OdeFit.Formats.Results.Json;

namespace OdeFit.Formats.Results;

/// <summary>Reads result.json, so that a stored fit gives the numbers that it reported, whichever release opens it.</summary>
internal static class ReportedFit
{
    public static FitStatus StatusOf(ResultDocument reported) =>
        Enum.GetValues<FitStatus>().Single(status => ResultJson.StatusName(status) == reported.Status);

    /// <param name="reported">result.json.</param>
    /// <param name="rebuilt">The result as worked out again from the stored solution, which gives the states.</param>
    public static FitResult Read(ResultDocument reported, FitResult rebuilt)
    {
        Dictionary<string, ExperimentEntry> experiments = reported.Experiments.ToDictionary(experiment => experiment.Name);
        return new FitResult(rebuilt.Origin, rebuilt.Solution)
        {
            Parameters = ReadEstimates(reported.Parameters, rebuilt.Parameters),
            Derived = EstimateEntry.Read(reported.Derived),
            RandomEffects = rebuilt.RandomEffects,
            Experiments =
                [.. rebuilt.Experiments.Select(experiment => ReadExperiment(experiments.Named(experiment.Name), experiment))],
            Observables = reported.Observables.Map((_, each) => new ObservableResult(each.Count, each.Rss, each.Sigma)),
            Rss = reported.Rss,
            LogLikelihood = reported.LogLikelihood,
            Aic = reported.Aic,
            Bic = reported.Bic,
            Warnings = WarningEntry.Read(reported.Warnings),
            Seconds = new Timings(reported.Seconds.Read, reported.Seconds.Compile, reported.Seconds.Fit),
            Covariance = rebuilt.Solution.Covariance,
            Predictions = rebuilt.Predictions,
        };
    }

    private static ExperimentResult ReadExperiment(ExperimentEntry reported, ExperimentResult rebuilt) =>
        new(rebuilt.Name, rebuilt.Start, rebuilt.States, new Lazy<Trajectory>(() => rebuilt.Predicted))
        {
            Initial = ReadEstimates(reported.Initial, rebuilt.Initial),
            Parameters = ReadEstimates(reported.Parameters, rebuilt.Parameters),
            Derived = EstimateEntry.Read(reported.Derived),
        };

    private static OrderedDictionary<string, Estimate> ReadEstimates(
        OrderedDictionary<string, EstimateEntry> reported, IReadOnlyDictionary<string, Estimate> rebuilt) =>
        reported.Map((name, entry) => entry.Read() with { Unknown = rebuilt.Named(name).Unknown });
}
