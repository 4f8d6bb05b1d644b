using OdeFit.Diagnostics;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Uncertainty.Bootstrap;
using OdeFit.Uncertainty.Profiles;

namespace OdeFit.Formats.Jobs;

/// <summary>The profiles or the bootstrap of a stored fit, merged into files that are added to its folder.</summary>
internal static class IntervalJobs
{
    public const string ProfileKind = "profile", BootstrapKind = "bootstrap";

    public static Job PlanProfile(FitResult stored, string folder, IReadOnlyList<string>? names)
    {
        ResultFolder.RequireAddable(folder);
        var profiler = new Profiler(stored.Fitted, names);
        var manifest =
            new JobManifest(ProfileKind, profiler.Count, JobManifest.DigestsOf(stored, names ?? [])) { Names = names?.ToArray() };
        return new Job<ProfileSide>(new Parts(folder, manifest), profiler);
    }

    public static Job PlanBootstrap(FitResult stored, string folder, BootstrapOptions options)
    {
        ResultFolder.RequireAddable(folder);
        var bootstrapper = new Bootstrapper(stored.Fitted, options);
        string[] settings = [$"{options.Samples}", $"{options.Seed}"];
        var manifest =
            new JobManifest(BootstrapKind, bootstrapper.Count, JobManifest.DigestsOf(stored, settings)) { Seed = options.Seed };
        return new Job<double[]>(new Parts(folder, manifest), bootstrapper);
    }

    public static ProfileResult MergeProfile(FitResult stored, Parts parts)
    {
        RequireSameFit(stored, parts);
        parts.Hold();
        ProfileResult result = new Profiler(stored.Fitted, parts.Manifest.Names).Join(parts.Read<ProfileSide>());
        ResultFolder.Add(stored, parts.Folder, [OutputFile.Text(StoredIntervals.ProfileName, StoredIntervals.ToText(result))]);
        parts.DeleteMerged();
        return result;
    }

    public static BootstrapResult MergeBootstrap(FitResult stored, Parts parts)
    {
        RequireSameFit(stored, parts);
        parts.Hold();
        var options = new BootstrapOptions { Samples = parts.Manifest.Count, Seed = parts.Manifest.Seed };
        BootstrapResult result = new Bootstrapper(stored.Fitted, options).Join(parts.Read<double[]>());
        ResultFolder.Add(stored, parts.Folder,
        [
            OutputFile.Text(StoredIntervals.BootstrapName, StoredIntervals.ToText(result, options.Seed)),
            OutputFile.Text(StoredIntervals.SamplesName, csv => StoredIntervals.WriteSamples(csv, result)),
        ]);
        parts.DeleteMerged();
        return result;
    }

    public static void RequireSameFit(FitResult stored, Parts parts)
    {
        if (parts.Manifest.Digests.GetValueOrDefault("the fit") != JobManifest.DigestsOf(stored, [])["the fit"])
        {
            throw new OdeFitException(
                $"The parts of the {parts.Manifest.Kind} in {parts.Folder} belong to a fit that has since been "
                + $"replaced. Run {Setting.JobCommand(parts.Manifest.Kind)} again with {Setting.Restart}.");
        }
    }
}
