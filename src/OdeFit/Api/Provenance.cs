namespace OdeFit.Api;

/// <summary>What made a fit.</summary>
/// <param name="Version">The release of OdeFit.</param>
/// <param name="Command">As it was typed; null for a fit made through the library.</param>
internal sealed record Provenance(string Version, string? Command = null)
{
    public static string ThisVersion { get; } = typeof(Provenance).Assembly.GetName().Version!.ToString(3);

    /// <summary>For a fit read from a folder, tells it from any fit that has taken its place there since.</summary>
    public uint? StoredChecksum { get; init; }
}
