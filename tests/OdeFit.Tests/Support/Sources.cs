namespace OdeFit.Tests;

/// <summary>The checkout that the tests were built in.</summary>
internal static class Sources
{
    public static string Root { get; } = Above(AppContext.BaseDirectory);

    private static string Above(string folder) =>
        File.Exists(Path.Combine(folder, "OdeFit.slnx")) ? folder : Above(Path.GetDirectoryName(folder)!);
}
