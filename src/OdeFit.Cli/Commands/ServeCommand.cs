using System.CommandLine;
using OdeFit.Cli.Serving;

namespace OdeFit.Cli.Commands;

/// <summary>The help leaves it out, since its protocol is private to the clients.</summary>
internal sealed class ServeCommand : Subcommand
{
    public ServeCommand()
        : base("serve", "Run commands for the Python or R client, over standard input and output.") => Command.Hidden = true;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        if (!Console.IsInputRedirected)
            throw new OdeFitException("odefit serve is started by the Python and R clients. To fit from here, use odefit fit.");
        using var worker = new Worker(new StreamReader(Console.OpenStandardInput(), bufferSize: 1 << 16), terminal.Out);
        worker.Serve(terminal.Interruption);
        return ExitCode.Success;
    }
}
