using System.CommandLine;
using OdeFit.Cli.Jobs;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;

namespace OdeFit.Cli.Commands;

internal sealed class MergeCommand : Subcommand
{
    private readonly Argument<string> _folder;
    private readonly Option<string> _only;
    private readonly Option<bool> _json;

    public MergeCommand()
        : base("merge", "Join the parts that --shard I/N wrote to a folder.")
    {
        _folder = Add(new Argument<string>("DIR") { Description = "The folder that the shards wrote to." });
        _only = Add(ArgumentText.Text("--only", "COMMAND", "Join only the parts of batch, fit, profile, bootstrap or sample."));
        _json = Add(ArgumentText.Flag("--json", "Print the JSON of the result in place of its table. A batch has none."));
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        (string folder, string? only) = (parsed.GetRequiredValue(_folder), parsed.GetValue(_only));
        Parts[] begun = JobFolder.Begun(folder);
        Parts[] chosen = Array.FindAll(begun, parts => only is null || parts.Manifest.Kind == only);
        if (chosen.Length == 0)
        {
            throw new OdeFitException($"{folder} holds no parts of '{only}'. "
                + $"It has those of: {Spelling.List(begun.Select(each => each.Manifest.Kind))}.");
        }

        // One unfinished job must not hold up another.
        (int status, List<string> faults) = (ExitCode.Success, []);
        foreach (Parts parts in chosen)
        {
            try
            {
                status = Math.Max(status, new Merger(terminal, PrintsJson: parsed.GetValue(_json)).Merge(parts));
            }
            catch (OdeFitException fault)
            {
                faults.Add(fault.Message);
            }
        }
        terminal.Out.Flush();
        return faults.Count == 0 ? status : throw new OdeFitException(string.Join('\n', faults));
    }
}
