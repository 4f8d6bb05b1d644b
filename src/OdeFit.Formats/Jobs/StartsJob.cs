using OdeFit.Api;
using OdeFit.Execution;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Stored;
using OdeFit.Methods.Multistart;

namespace OdeFit.Formats.Jobs;

/// <summary>The starts of one fit, merged into a result.</summary>
internal static class StartsJob
{
    public const string Kind = "fit";

    /// <param name="model">The model.</param>
    /// <param name="data">The data.</param>
    /// <param name="options">With a set number of starts.</param>
    /// <param name="folder">For the result.</param>
    /// <param name="command">As it was typed, if it was.</param>
    public static Job Plan(Model model, Dataset data, FitOptions options, string folder, string? command)
    {
        var origin = new FitOrigin(model, data, options, Estimator.Bind(model, data, options))
        {
            Provenance = new Provenance(Provenance.ThisVersion, command),
        };
        var rounds = new StartRounds(origin.Problem, options);
        Destination.CheckFolder(folder, []);

        // The merge is told only the folder, so the problem is kept with the parts, as a fit that has found nothing yet.
        FitResult blank = ResultBuilder.Blank(origin);
        string json = ResultJson.ToText(blank);
        var manifest = new JobManifest(Kind, rounds.Count, JobManifest.DigestsOf(model, data, options));
        return new Job<StoredStart[]>(new Parts(folder, manifest), new StoredRounds(rounds))
        {
            Files = StoredFit.Files(blank, json).Append(OutputFile.Text(FileSet.ResultName, json)),
        };
    }

    /// <summary>The caller stores the result, and then deletes the parts.</summary>
    public static FitResult Join(Parts parts, CancellationToken cancellation)
    {
        var clock = new FitClock();
        IEnumerable<StoredStart[]> rounds = parts.Read<StoredStart[]>();
        FitResult blank = ResultFolder.Read(parts.Location);
        FitOrigin origin = blank.Origin with
        {
            Data = blank.Data.WithWarnings(blank.Warnings),
            Provenance = new Provenance(Provenance.ThisVersion, blank.Origin.Provenance.Command),
        };
        IEnumerable<StartResult> starts = rounds.SelectMany(round => round).Select(start => start.Restore(origin.Problem));
        return ResultBuilder.Build(origin, new StartRounds(origin.Problem, origin.Options).Join(starts, cancellation), clock);
    }

    private sealed class StoredRounds(StartRounds rounds) : IDivisible<StoredStart[]>
    {
        public string Step => rounds.Step;

        public int Count => rounds.Count;

        public int MaxAtOnce => rounds.MaxAtOnce;

        public StoredStart[] Run(int index, int threads, CancellationToken cancellation) =>
            Array.ConvertAll(rounds.Run(index, threads, cancellation), StoredStart.Of);
    }
}
