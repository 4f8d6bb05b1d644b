using System.Runtime.InteropServices;
using System.Text;
using OdeFit.Cli;

var utf8 = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
if (OperatingSystem.IsWindows())
    Console.OutputEncoding = utf8;
using var interruption = new CancellationTokenSource();
using PosixSignalRegistration ctrlC = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
using PosixSignalRegistration terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Interrupt);

// Neither writer is disposed: the command flushes them, where a full disk can still be reported.
var terminal = new Terminal(
    new StreamWriter(Console.OpenStandardOutput(), utf8, 1 << 16) { NewLine = "\n" },
    new StreamWriter(Console.OpenStandardError(), utf8) { NewLine = "\n", AutoFlush = true }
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
return CommandLine.Run(args, terminal);

// The first signal lets the command end with its best result so far; a second one ends it at once.
void Interrupt(PosixSignalContext signal)
{
    signal.Cancel = !interruption.IsCancellationRequested;
    interruption.Cancel();
}
