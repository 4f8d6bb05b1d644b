namespace OdeFit.Formats;

/// <summary>Data, and an account of how its files were read.</summary>
/// <param name="Data">The measurements, with their side tables.</param>
/// <param name="Description">How each file was understood, a line at a time.</param>
internal sealed record LoadedData(Dataset Data, IReadOnlyList<string> Description);
