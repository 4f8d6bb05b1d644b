using System.CommandLine;

namespace OdeFit.Cli.Commands;

/// <summary>One command of odefit: it declares its arguments, calls the library, and prints.</summary>
internal abstract class Subcommand(string name, string description)
{
    public Command Command { get; } = new(name, description);

    /// <summary>Returns the exit status.</summary>
    public abstract int Run(ParseResult parsed, Terminal terminal);

    protected Option<T> Add<T>(Option<T> option)
    {
        Command.Options.Add(option);
        return option;
    }

    protected Argument<T> Add<T>(Argument<T> argument)
    {
        Command.Arguments.Add(argument);
        return argument;
    }
}
