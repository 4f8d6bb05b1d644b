namespace OdeFit.Reports;

/// <summary>All that a report shows: a fit, and any further study of its uncertainty.</summary>
internal sealed record Findings(
    FitResult Fit, ProfileResult? Profiles, BootstrapResult? Bootstrap, PosteriorResult? Posterior = null)
{
    /// <summary>Set if the fit is that of a discovery's best candidate.</summary>
    public Formats.Results.DiscoveryDocument? Discovery { get; init; }

    public IReadOnlyList<string> Warnings { get; } =
    [
        .. Fit.Warnings.Select(warning => warning.Message),
        .. (Profiles?.Warnings ?? []).Select(warning => $"From the profiles: {warning.Message}"),
        .. (Bootstrap?.Warnings ?? []).Select(warning => $"From the bootstrap: {warning.Message}"),
        .. (Posterior?.Warnings ?? []).Select(warning => $"From the posterior: {warning.Message}"),
    ];
}
