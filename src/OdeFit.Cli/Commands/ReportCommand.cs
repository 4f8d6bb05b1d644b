using System.CommandLine;
using OdeFit.Reports;

namespace OdeFit.Cli.Commands;

internal sealed class ReportCommand : Subcommand
{
    private readonly Argument<string> _folder;

    public ReportCommand()
        : base("report", "Write a result's report.html and its figures again.") =>
        _folder = Add(new Argument<string>("RESULT_DIR") { Description = "A folder that odefit fit --out wrote." });

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        string folder = parsed.GetRequiredValue(_folder);
        Report.Update(folder);
        terminal.Out.WriteLine(Terminal.Printable(Path.Combine(folder, Report.PageName)));
        return ExitCode.Success;
    }
}
