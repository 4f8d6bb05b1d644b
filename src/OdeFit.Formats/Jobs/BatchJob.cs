using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Jobs;

/// <summary>Separate fits, merged into summary.csv. The parts stay, so that the same command finds nothing left to do.</summary>
internal static class BatchJob
{
    public const string Kind = "batch", SummaryName = "summary.csv", PageName = "overview.html";

    public static Job Plan(Model model, Dataset data, FitOptions options, string folder, IReadOnlyList<BatchRow> unread)
    {
        var fits = new SeparateFits(model, data, options, unread);
        CheckFolder(folder);
        var manifest = new JobManifest(Kind, fits.Count, JobManifest.DigestsOf(model, data, options)) { Names = fits.Names };
        manifest.Digests["the data"] =
            JobManifest.Digest([manifest.Digests["the data"], .. unread.Select(row => row.Experiment)]);
        return new Job<BatchRow>(new Parts(folder, manifest), fits) { Outputs = [SummaryName, PageName] };
    }

    public static void Merge(Parts parts)
    {
        IEnumerable<BatchRow> rows = parts.Read<BatchRow>();
        AtomicFile.Write(
            Path.Combine(parts.Folder, SummaryName), file => WriteSummary(file, parts.Manifest.Names!, rows, text => text));
    }

    /// <summary>Users' text goes through <paramref name="shown"/>.</summary>
    public static void WriteSummary(TextWriter output, string[] names, IEnumerable<BatchRow> rows, Func<string, string> shown)
    {
        var csv = new CsvWriter(output);
        string[] header = ["experiment", "status", "rss", "logLikelihood", "warnings"];
        Array.ForEach([.. header, .. names.Select(shown).SelectMany(name => (string[])[name, $"{name}_stderr"])], csv.Text);
        csv.EndRow();
        foreach (BatchRow row in rows)
        {
            csv.Text(shown(row.Experiment));
            csv.Text(ResultJson.StatusName(row.Status));
            Finite(row.Rss);
            Finite(row.LogLikelihood);
            csv.Text(row.Estimates.Length == 0
                ? $"{WarningCode.BadData}: {shown(row.Warnings[0].Message.ReplaceLineEndings(" "))}"
                : string.Join(' ', row.Warnings.Select(warning => warning.Code).Distinct()));
            for (int i = 0; i < names.Length; i++)
            {
                Finite(row.Estimates.ElementAtOrDefault(i)?.Value);
                Finite(row.Estimates.ElementAtOrDefault(i)?.Error);
            }
            csv.EndRow();
        }

        void Finite(double? value)
        {
            if (value is { } number && double.IsFinite(number))
                csv.Number(number);
            else
                csv.Empty();
        }
    }

    private static void CheckFolder(string folder)
    {
        if (string.IsNullOrWhiteSpace(folder))
            throw new OdeFitException($"'{folder}' is not a name to write to. Give a path.");
        Paths.RequireWritable(folder);
        string[] taken = [SummaryName, PageName, FileSet.ResultName];
        if (Array.Find(taken, name => Path.Exists(Path.Combine(folder, name))) is { } other
            && !Parts.In(folder).Any(parts => parts.Manifest.Kind == Kind))
        {
            throw new OdeFitException(
                $"{folder} holds {other}, which no batch there wrote. Move it away, or use another folder.");
        }
    }
}
