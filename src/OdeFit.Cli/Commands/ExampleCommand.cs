using System.CommandLine;
using OdeFit.Cli.Examples;
using OdeFit.Diagnostics;

namespace OdeFit.Cli.Commands;

internal sealed class ExampleCommand : Subcommand
{
    private readonly Argument<string?> _name,
        _folder;

    public ExampleCommand()
        : base("example", "List the examples, or write one out.")
    {
        _name = Add(new Argument<string?>("NAME") { Description = "Which example.", Arity = ArgumentArity.ZeroOrOne });
        _folder = Add(
            new Argument<string?>("DIR")
            {
                Description = "Where to write it. By default a folder of its name.",
                Arity = ArgumentArity.ZeroOrOne,
            }
        );
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        if (parsed.GetValue(_name) is not { } name)
        {
            foreach (Example each in Example.All)
                terminal.Out.WriteLine($"{each.Name,-17}{each.Title}");
            terminal.Note("Write one out with: odefit example NAME [DIR]");
            return ExitCode.Success;
        }
        string folder = parsed.GetValue(_folder) is { Length: > 0 } given ? given : name;
        (string Path, string Text)[] files =
        [
            .. Example.Named(name).Files().Select(file => (Path.Combine(folder, file.Name), file.Text)),
        ];
        if (Array.Find(files, file => File.Exists(file.Path) && File.ReadAllText(file.Path) != file.Text).Path is { } changed)
            throw new OdeFitException(
                $"{changed} exists and would be overwritten. Name another folder"
                + (Caller.Current == CallerKind.CommandLine ? $": odefit example {name} DIR" : ".")
            );
        Directory.CreateDirectory(folder);
        foreach ((string path, string text) in files.Where(file => !File.Exists(file.Path)))
            File.WriteAllText(path, text);
        terminal.Note("Fit it with:");
        IEnumerable<string> words = Example.Named(name).Arguments(folder)
            .Select(word => word.Contains(' ', StringComparison.Ordinal) ? $"\"{word}\"" : word);
        terminal.Out.WriteLine($"odefit {string.Join(' ', words)}");
        return ExitCode.Success;
    }
}
