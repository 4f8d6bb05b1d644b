using OdeFit.Api;
using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Jobs;

/// <summary>Separate fits, merged into summary.csv. The parts stay, so that the same command finds nothing left to do.</summary>
internal static class BatchJob
{
    public const string Kind = "batch", SummaryName = "summary.csv", PageName = "overview.html", GroupsName = "groups.json";

    // How groups.json begins, by which it is told from a user's own file.
    private const string GroupsStart = "{\n  \"format\": 1,\n  \"by\":";

    public static Job Plan(
        Model model, Dataset data, FitOptions options, string folder, IReadOnlyList<BatchRow> unread,
        (string? By, string? Reference) groups = default)
    {
        (var fits, string groupsPath) = (new SeparateFits(model, data, options, unread), Path.Combine(folder, GroupsName));
        CheckFolder(folder);
        if (groups.By is not null)
            Destination.CheckTable(groupsPath, GroupsStart, []);
        var manifest = new JobManifest(Kind, fits.Count, JobManifest.DigestsOf(model, data, options))
        {
            Names = fits.Names,
            Labels = fits.LabelNames,
            By = groups.By is null ? null : fits.CheckGroups(groups.By, groups.Reference),
            Reference = groups.Reference,
        };
        manifest.Digests["the data"] =
            JobManifest.Digest([manifest.Digests["the data"], .. unread.Select(row => row.Experiment)]);
        bool hasGroups = File.Exists(groupsPath)
            && File.ReadAllText(groupsPath).StartsWith(GroupsStart, StringComparison.Ordinal);
        return new Job<BatchRow>(new Parts(folder, manifest), fits)
        {
            Outputs = hasGroups ? [SummaryName, PageName, GroupsName] : [SummaryName, PageName],
        };
    }

    public static Parts PartsIn(string folder) => Array.Find(Parts.In(folder), parts => parts.Manifest.Kind == Kind)
        ?? throw new OdeFitException($"{folder} holds no batch. Give the folder that one was run in.");

    /// <summary>Returns the comparison of groups, if one was asked for.</summary>
    public static GroupComparison? Merge(Parts parts)
    {
        AtomicFile.Write(Path.Combine(parts.Folder, SummaryName), file => WriteSummary(new CsvWriter(file), parts));
        GroupComparison? groups = Groups(parts);
        if (groups is not null)
            AtomicFile.Write(Path.Combine(parts.Folder, GroupsName), StudyJson.ToText(groups));
        return groups;
    }

    /// <summary>Null unless a comparison was asked for.</summary>
    public static GroupComparison? Groups(Parts parts) => parts.Manifest is { By: { } by } manifest
        ? new GroupComparison(by, manifest.Reference, manifest.Names!, parts.Read<BatchRow>())
        : null;

    public static void WriteSummary(TableWriter csv, Parts parts) =>
        WriteSummary(csv, parts.Manifest.Names!, parts.Manifest.Labels ?? [], parts.Read<BatchRow>());

    public static void WriteSummary(TableWriter csv, string[] names, string[] labels, IEnumerable<BatchRow> rows)
    {
        string[] header = ["experiment", "status", "rss", "logLikelihood", "warnings"];
        header = [.. header, .. names.SelectMany(name => (string[])[name, $"{name}_stderr"])];
        csv.Row([.. header, .. CsvWriter.Apart(labels, header)]);
        foreach (BatchRow row in rows)
        {
            csv.Text(row.Experiment);
            csv.Text(ResultJson.StatusName(row.Status));
            csv.Finite(row.Rss);
            csv.Finite(row.LogLikelihood);
            csv.Text(row.Estimates.Length == 0
                ? $"{WarningCode.BadData}: {row.Warnings[0].Message.ReplaceLineEndings(" ")}"
                : string.Join(' ', row.Warnings.Select(warning => warning.Code).Distinct()));
            for (int i = 0; i < names.Length; i++)
            {
                csv.Finite(row.Estimates.ElementAtOrDefault(i)?.Value);
                csv.Finite(row.Estimates.ElementAtOrDefault(i)?.Error);
            }
            csv.Row([.. labels.Select(label => row.Labels?.GetValueOrDefault(label) ?? "")]);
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
