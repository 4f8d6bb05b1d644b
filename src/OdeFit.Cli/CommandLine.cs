using System.CommandLine;
using OdeFit.Cli.Commands;
using OdeFit.Diagnostics;

namespace OdeFit.Cli;

internal static class ExitCode
{
    public const int Success = 0;
    public const int NotConverged = 1;
    public const int BadInput = 2;
    public const int Interrupted = 130;

    public static int Of(FitStatus status) =>
        status switch
        {
            FitStatus.Converged => Success,
            FitStatus.Cancelled => Interrupted,
            _ => NotConverged,
        };
}

/// <summary>
/// Parses the arguments, runs the command that they name, and turns bad input into one message and an exit status.
/// </summary>
internal static class CommandLine
{
    public static int Run(string[] arguments, Terminal terminal) => Caller.Run(
        CallerKind.CommandLine,
        () => ReportingFaults(terminal, () => Dispatch(arguments.Length == 0 ? ["--help"] : arguments, terminal)));

    /// <summary>Returns the exit status.</summary>
    public static int ReportingFaults(Terminal terminal, Func<int> command)
    {
        try
        {
            int status = command();
            terminal.Out.Flush();
            return status;
        }
        catch (OperationCanceledException)
        {
            return ExitCode.Interrupted;
        }
        catch (Exception fault)
            when (fault is OdeFitException or IOException or UnauthorizedAccessException or OutOfMemoryException)
        {
            string message = fault switch
            {
                OdeFitException => fault.Message,
                OutOfMemoryException =>
                    $"There is not enough memory. Thin the data, use fewer {Setting.Threads}, or use a larger machine.",
                _ => $"{fault.Message.TrimEnd('.')}. Check the path, its permissions and the free space, "
                    + "and that no other program has the file open.",
            };
            terminal.Fail(message);
            return ExitCode.BadInput;
        }
    }

    /// <summary>
    /// Declaring options takes a noticeable part of a short run, so a command that is named is the only one made.
    /// </summary>
    public static Subcommand[] Subcommands(string first)
    {
        Dictionary<string, Func<Subcommand>> all = new()
        {
            ["fit"] = () => new FitCommand(),
            ["discover"] = () => new DiscoverCommand(),
            ["simulate"] = () => new SimulateCommand(),
            ["check"] = () => new CheckCommand(),
            ["predict"] = () => new PredictCommand(),
            ["validate"] = () => new ValidateCommand(),
            ["profile"] = () => new ProfileCommand(),
            ["bootstrap"] = () => new BootstrapCommand(),
            ["sample"] = () => new SampleCommand(),
            ["compare"] = () => new CompareCommand(),
            ["report"] = () => new ReportCommand(),
            ["export"] = () => new ExportCommand(),
            ["batch"] = () => new BatchCommand(),
            ["merge"] = () => new MergeCommand(),
            ["example"] = () => new ExampleCommand(),
            ["serve"] = () => new ServeCommand(),
        };
        return all.TryGetValue(first, out Func<Subcommand>? named) ? [named()] : [.. all.Values.Select(make => make())];
    }

    private static int Dispatch(string[] arguments, Terminal terminal)
    {
        var root = new RootCommand("Fits ordinary differential equations to noisy data. Try: odefit example");
        foreach (Subcommand subcommand in Subcommands(arguments[0]))
        {
            subcommand.Command.SetAction(parsed => subcommand.Run(parsed, terminal));
            root.Subcommands.Add(subcommand.Command);
        }
        ParseResult result = root.Parse(
            arguments,
            new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        RefuseMistakes(result, root);
        return result.Invoke(
            new InvocationConfiguration
            {
                Output = terminal.Out,
                Error = terminal.Error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            }
        );
    }

    private static void RefuseMistakes(ParseResult result, RootCommand root)
    {
        Command command = result.CommandResult.Command;
        string help = command == root ? "See odefit --help." : $"See odefit {command.Name} --help.";
        // A list of files takes whatever no option claimed, a misspelt option too.
        IEnumerable<string> loose = result
            .CommandResult.Children.OfType<System.CommandLine.Parsing.ArgumentResult>()
            .SelectMany(argument => argument.Tokens)
            .Select(token => token.Value)
            .Concat(result.UnmatchedTokens);
        if (loose.FirstOrDefault(word => word.StartsWith("--", StringComparison.Ordinal) && !Path.Exists(word)) is { } option)
            throw new OdeFitException(
                $"There is no option {option}. "
                    + $"{Spelling.Suggestion(option.Split('=')[0], command.Options.Select(each => each.Name))}{help}"
            );
        if (result.Errors.Count == 0)
            return;
        if (command == root && result.UnmatchedTokens is [var word, ..])
            throw new OdeFitException(
                $"There is no command '{word}'. {Spelling.Suggestion(word, root.Subcommands.Select(each => each.Name))}{help}"
            );
        string usage = string.Join(' ', command.Arguments.Select(argument => argument.Name).Prepend($"odefit {command.Name}"));
        throw new OdeFitException(
            result.Errors[0].Message.StartsWith("Required argument missing for command", StringComparison.Ordinal)
                ? $"An argument is missing. Write: {usage}. {help}"
                : $"{result.Errors[0].Message.TrimEnd('.')}. {help}"
        );
    }
}
