using System.CommandLine;
using OdeFit.Cli.Serving;

namespace OdeFit.Cli.Commands;

internal sealed class ServeCommand()
    : Subcommand("serve", "Run commands for the Python or R client, over standard input and output.")
{
    public override int Run(ParseResult parsed, Terminal terminal)
    {
        if (!Console.IsInputRedirected)
            throw new OdeFitException("odefit serve is started by the Python and R clients. To fit from here, use odefit fit.");
        using var worker = new Worker(new StreamReader(Console.OpenStandardInput(), bufferSize: 1 << 16), terminal.Out);
        worker.Serve(terminal.Interruption);
        return ExitCode.Success;
    }
}
