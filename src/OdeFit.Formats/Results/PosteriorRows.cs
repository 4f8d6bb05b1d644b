using static System.FormattableString;

namespace OdeFit.Formats.Results;

/// <summary>A posterior as the cells of a table, alike in the terminal and in the report.</summary>
internal static class PosteriorRows
{
    public static string[] Headers => ["", "mean", "sd", "95% credible interval", "R-hat", "ESS", "tail ESS"];

    public static string Heading(PosteriorResult posterior) =>
        $"{Counted(posterior.Chains, "chain")} of {posterior.Count / posterior.Chains} draws, "
            + $"{Counted(posterior.Divergences, "divergence")}";

    /// <summary>The parameters and then the reported quantities.</summary>
    public static IEnumerable<string[]> Of(PosteriorResult posterior, FitResult fit) =>
        posterior.Parameters.Concat(posterior.Derived).Select(each => (string[])
        [
            .. EstimateRows.Cells(fit.Problem.LabelOf(each.Key), each.Value.AsEstimate)[..4],
            Invariant($"{each.Value.RHat:F3}"), Invariant($"{each.Value.BulkEss:F0}"), Invariant($"{each.Value.TailEss:F0}"),
        ]);

    private static string Counted(int count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";
}
