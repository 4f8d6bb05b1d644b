using System.CommandLine;
using OdeFit.Api;
using OdeFit.Cli.Output;
using OdeFit.Formats;
using OdeFit.Formats.Results.Json;
using static System.FormattableString;

namespace OdeFit.Cli.Commands;

internal sealed class CompareCommand : Subcommand
{
    private readonly Argument<string[]> _folders;
    private readonly Option<bool> _json;
    private readonly Option<string[]> _names;

    public CompareCommand()
        : base("compare", "Rank stored fits of the same data.")
    {
        _folders = Add(new Argument<string[]>("RESULT_DIR")
        {
            Description = "Two or more result folders.",
            Arity = ArgumentArity.OneOrMore,
        });
        _json = Add(ArgumentText.Flag("--json", "Print JSON in place of the table."));
        _names = Add(ArgumentText.List("--names", "NAME,...", "What to call the fits, in place of their folders."));
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        string[] folders = parsed.GetRequiredValue(_folders);
        FitResult[] fits = Array.ConvertAll(folders, ResultFolder.Read);
        folders = parsed.Items(_names) is not [_, ..] names ? folders
            : names.Count == folders.Length ? [.. names]
            : throw new OdeFitException($"{_names.Named()} has {names.Count} names for {fits.Length} fits. Give one for each.");
        (string Folder, RankedFit Rank)[] ranking =
            [.. Comparison.Rank(fits, folders).Select(rank => (folders[Array.IndexOf(fits, rank.Fit)], rank))];
        terminal.Out.Write(parsed.GetValue(_json)
            ? JsonText.Of(
                new([.. ranking.Select(each => Entry(each.Folder, each.Rank))]), ReportedJson.Default.ComparisonDocument)
            : Table(ranking, terminal));
        terminal.Warn(Comparison.Caveats(fits, folders));
        return fits.All(fit => fit.Status == FitStatus.Converged) ? ExitCode.Success : ExitCode.NotConverged;
    }

    private static int Estimated(FitResult fit) => (int)Math.Round((fit.Aic!.Value / 2) + fit.LogLikelihood!.Value);

    private static string Table((string, RankedFit)[] ranking, Terminal terminal)
    {
        var table = new TextTable("", "estimated", "log-likelihood", "AIC", "AIC-best", "BIC-best", "weight");
        foreach ((string folder, RankedFit rank) in ranking)
        {
            table.Add(folder, Invariant($"{Estimated(rank.Fit)}"), Invariant($"{rank.Fit.LogLikelihood:F2}"),
                Invariant($"{rank.Fit.Aic:F2}"),
                Invariant($"{rank.AicDifference:F2}"), Invariant($"{rank.BicDifference:F2}"), Invariant($"{rank.Weight:F3}"));
        }
        return table.Render(terminal);
    }

    private static RankEntry Entry(string folder, RankedFit rank) => new(
        folder, Estimated(rank.Fit), rank.Fit.LogLikelihood, rank.Fit.Aic, rank.Fit.Bic,
        rank.AicDifference, rank.BicDifference, rank.Weight);
}
