using System.Runtime.InteropServices;
using System.Text;
using OdeFit.Cli;
using OdeFit.Cli.Output;

var utf8 = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
if (OperatingSystem.IsWindows())
    Console.OutputEncoding = utf8;
using var interruption = new CancellationTokenSource();
bool wasAsked = false;
using PosixSignalRegistration ctrlC = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using PosixSignalRegistration terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);
using PosixSignalRegistration hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, Interrupt);

// Neither writer is disposed: the command flushes them.
var output = new TolerantStream(Console.OpenStandardOutput());
var terminal = new Terminal(
    new StreamWriter(output, utf8, 1 << 16) { NewLine = "\n" },
    new StreamWriter(new TolerantStream(Console.OpenStandardError()), utf8) { NewLine = "\n", AutoFlush = true }
)
{
    IsInteractive = !Console.IsErrorRedirected,
    UsesColour =
        !Console.IsOutputRedirected
        && !Console.IsErrorRedirected
        && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable("TERM") != "dumb",
    Interruption = interruption.Token,
};
int status = CommandLine.Run(args, terminal);
if (output.Fault is null)
    return status;
terminal.Fail($"Standard output is incomplete: {output.Fault}. Send it elsewhere, or make room for it. "
    + "The files that the command writes are not affected.");
return Math.Max(status, ExitCode.BadInput);

// The first signal lets the command end with its best result so far; a second one ends it at once.
// Hang-ups are not counted, since the shell and the kernel each send one when a terminal closes.
// Ctrl-C reaches a worker together with its client, who decides what it means.
void Interrupt(PosixSignalContext signal)
{
    if (args is ["serve"] && signal.Signal == PosixSignal.SIGINT)
    {
        signal.Cancel = true;
        return;
    }
    signal.Cancel = signal.Signal == PosixSignal.SIGHUP || !Interlocked.Exchange(ref wasAsked, true);
    interruption.Cancel();
}
