using System.CommandLine;
using System.Runtime.CompilerServices;
using OdeFit.Api;
using OdeFit.Cli.Jobs;
using OdeFit.Cli.Output;
using OdeFit.Cli.Serving;
using OdeFit.Formats;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Text;
using OdeFit.Reports;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Commands;

internal sealed class DiscoverCommand : Subcommand
{
    private readonly Argument<string[]> _paths;
    private readonly Option<string> _degree, _model, _out, _seed, _threads, _timeLimit;
    private readonly Option<string[]> _terms, _states, _forcing;
    private readonly Option<bool> _json, _quiet;
    private readonly DataArguments _data = new();
    private readonly RowArguments _rows = new();

    public DiscoverCommand()
        : base("discover", "Find the equations that data obeys, or the terms that a model lacks.")
    {
        _paths = Add(new Argument<string[]>("DATA")
        {
            Description = "Tables of measurements, one for each experiment or one for all. - is standard input.",
            Arity = ArgumentArity.OneOrMore,
        });
        _degree = Add(Text("--degree", "N", "The highest degree of the polynomial terms. By default 3."));
        _terms = Add(List("--terms", "TERM,...", "Further terms, such as \"sin(x),x/(2 + x)\"."));
        _model = Add(Text("--model", "FILE", "An .ode file with the part that is known."));
        _states = Add(List("--states", "NAME,...", "The columns that are states. By default all that change with time."));
        _forcing = Add(List("--forcing", "NAME,...", "The columns that are inputs, besides those of --inputs."));
        _out = Add(Text("--out", "DIR", "Write the best candidate's result folder. Without it no file is written."));
        _json = Add(Flag("--json", "Print discovery.json in place of the tables."));
        _quiet = Add(Flag("--quiet", "Show no progress. Warnings are still shown."));
        _seed = Add(Text("--seed", "N", "The same seed gives the same result. By default 1."));
        _threads = Add(Text("--threads", "N", "The most threads to use. By default one for each processor."));
        _timeLimit = Add(Text("--time-limit", "SECONDS", "End after this long, with the best candidate so far."));
        _data.AddTo(Command, takesDosingRecords: false);
        _rows.AddTo(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        string[] paths = [.. parsed.GetRequiredValue(_paths).SelectMany(Wildcards.Expand)];
        if (Array.Find(paths, path => Path.GetExtension(path).ToUpperInvariant() is ".ODE") is { } misplaced)
            throw new OdeFitException($"{misplaced} is a model, where the data should be. Give it to {_model.Named()}.");
        string? folder = parsed.GetValue(_out),
            model = parsed.GetValue(_model) is { } given ? Wildcards.ExpandToOne(given) : null;
        DiscoveryOptions options = Options(parsed, model);
        LoadedData loaded = _data.Load(parsed, paths);
        // Only a model can say which columns a blank is subtracted from.
        (_, Model known, Dataset named) = DiscoveryRun.Prepare(loaded.Data, options);
        Dataset data = _rows.Apply(parsed, known, loaded with { Data = named }).Data;
        if (folder is not null)
            Destination.CheckFolder(folder, [.. paths, .. _data.SideFiles(parsed), .. model is null ? [] : (string[])[model]]);

        DiscoveryResult result;
        using (var progress = new ProgressLine(terminal, parsed.GetValue(_quiet)))
            result = new DiscoveryRun(data, options, Shell.Typed(parsed), progress, terminal.Interruption).Run();

        // Printed before anything is written, so that a fault in writing loses nothing.
        terminal.Out.Write(parsed.GetValue(_json) ? DiscoveryJson.ToText(result) : DiscoveryTable.Render(result, terminal));
        terminal.Warn(result.Warnings);
        if (folder is not null)
            Store(result, folder);
        return ExitCode.Of(result.Status);
    }

    // Kept apart, so that a run without --out never loads the code that draws.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Store(DiscoveryResult result, string folder) => Report.Write(result, folder);

    private DiscoveryOptions Options(ParseResult parsed, string? model) => new()
    {
        Degree = parsed.Whole(_degree) ?? 3,
        Terms = parsed.Items(_terms),
        KnownModel = model is null ? null : Attachments.ReadText(parsed, model),
        KnownName = model is null or Attachments.ModelName ? "model" : FileBytes.NameOf(model),
        States = parsed.GetValue(_states) is [_, ..] ? parsed.Items(_states) : null,
        Forcing = parsed.Items(_forcing),
        Seed = parsed.Whole(_seed) ?? 1,
        Threads = parsed.Whole(_threads),
        TimeLimit = parsed.Seconds(_timeLimit),
    };
}
