namespace OdeFit.Cli.Output;

/// <summary>Profiles and bootstraps as text for a terminal.</summary>
internal static class IntervalTables
{
    public static string Render(ProfileResult result, FitResult fit, Terminal terminal)
    {
        var table = new TextTable("", "estimate", "std. error", "95% profile interval");
        foreach ((string name, Profile profile) in result.Profiles)
        {
            double? error = fit.Covariance?.StandardError(fit.Problem.Unknowns.Index().First(each => each.Item.Label == name).Index);
            var estimate = new Estimate(profile.Value) { StandardError = error };
            string End(double? limit, IntervalEnd end) => limit is not { } value ? end.ToString().ToLowerInvariant()
                : Rounded(estimate, value) + (end == IntervalEnd.Bound ? " (bound)" : "");
            table.Add(name, Rounded(estimate, profile.Value), error is null ? "" : estimate.Round(error.Value),
                $"{End(profile.Lower, profile.LowerEnd)} to {End(profile.Upper, profile.UpperEnd)}");
        }
        return table.Render(terminal);
    }

    public static string Render(BootstrapResult result, Terminal terminal)
    {
        var table = new TextTable("", "estimate", "std. error", "95% bootstrap interval", "");
        foreach ((string name, Estimate estimate) in result.Estimates)
        {
            table.Add(name, Rounded(estimate, estimate.Value), estimate.StandardError is { } error ? estimate.Round(error) : "",
                estimate is { Lower: { } lower, Upper: { } upper } ? $"{Rounded(estimate, lower)} to {Rounded(estimate, upper)}" : "",
                estimate.IsIdentifiable == false ? "undetermined" : "");
        }
        int converged = result.Samples.Values.FirstOrDefault()?.Count ?? 0;
        return $"{converged} of {converged + result.Failures} samples converged\n\n{table.Render(terminal)}";
    }

    /// <summary>The near end of a lopsided interval may be far smaller than the error, and must not be rounded to 0.</summary>
    private static string Rounded(Estimate estimate, double value) =>
        (value != 0 && Math.Abs(value) < estimate.StandardError ? estimate with { StandardError = Math.Abs(value) } : estimate).Round(value);
}
