using OdeFit.Cli.Examples;

namespace OdeFit.Tests;

/// <summary>A temporary folder that is deleted after the test.</summary>
internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("odefit-").FullName;

    public string PathOf(string name) => Path.Combine(Root, name);

    public string Write(string name, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(name))!);
        File.WriteAllText(PathOf(name), text);
        return PathOf(name);
    }

    /// <summary>The paths of a built-in example's model and data.</summary>
    public string[] WriteExample(string name) =>
        [.. Example.Named(name).Files().Select(file => Write($"{name}/{file.Name}", file.Text))];

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
