using System.Diagnostics;
using OdeFit.Dividing;
using OdeFit.Formats.Results;
using OdeFit.Methods;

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
        var origin = new FitOrigin(model, data, options, Estimator.Bind(model, data, options));
        var rounds = new StartRounds(origin);
        Destination.CheckFolder(folder, []);

        // The merge is told only the folder, so the problem is kept with the parts, as a fit that has found nothing yet.
        double[] point = [.. origin.Problem.Unknowns.Select(unknown => unknown.Guess ?? unknown.Bounds.Clamp(1))];
        FitResult blank = ResultBuilder.Build(origin, new Solution(point, FitStatus.Failed, 0));
        blank.Warnings = data.Warnings;
        blank.Provenance = blank.Provenance with { Command = command };
        string json = ResultJson.ToText(blank);
        var ticket = new Ticket(Kind, rounds.Count, Ticket.DigestsOf(model, data, options));
        return new Job<PlainAttempt[]>(new Parts(folder, ticket), rounds)
        {
            Files = StoredFit.Files(blank, json).Append(OutputFile.Text(FileSet.Keystone, json)),
        };
    }

    /// <summary>The caller stores the result, and then deletes the parts.</summary>
    public static FitResult Join(Parts parts, CancellationToken cancellation)
    {
        long started = Stopwatch.GetTimestamp();
        IEnumerable<PlainAttempt[]> rounds = parts.Read<PlainAttempt[]>();
        FitResult blank = ResultFolder.Read(parts.Location), result = new StartRounds(blank.Origin).Join(rounds, cancellation);
        result.Seconds = new Timings(0, 0, Stopwatch.GetElapsedTime(started).TotalSeconds);
        result.Warnings = [.. blank.Warnings, .. result.Warnings];
        result.Provenance = result.Provenance with { Command = blank.Provenance.Command };
        return result;
    }
}
