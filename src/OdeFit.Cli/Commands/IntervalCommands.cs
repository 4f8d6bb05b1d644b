using System.CommandLine;
using OdeFit.Cli.Jobs;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Commands;

/// <summary>A command that works out intervals for a stored fit, and adds them to its folder.</summary>
internal abstract class IntervalCommand : Subcommand
{
    private readonly Argument<string> _folder;
    private readonly Option<string> _threads;
    private readonly Option<bool> _json, _quiet;
    private readonly JobArguments _job;

    protected IntervalCommand(string name, string description, string? file = null)
        : base(name, description)
    {
        _folder = Add(new Argument<string>("RESULT_DIR") { Description = "A folder that odefit fit --out wrote." });
        _threads = Add(Text("--threads", "N", "The most threads to use. By default one for each processor."));
        _json = Add(Flag("--json", $"Print {file ?? name}.json in place of the table."));
        _quiet = Add(Flag("--quiet", "Show no progress or notes. Warnings are still shown."));
        _job = new JobArguments(Command);
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        string folder = parsed.GetRequiredValue(_folder);
        FitResult fit = ResultFolder.Read(folder);
        var merger = new Merger(terminal, parsed.GetValue(_quiet), parsed.GetValue(_json)) { Stored = fit };
        return _job.Run(Plan(fit, folder, parsed), parsed, parsed.Whole(_threads), merger);
    }

    protected int? Threads(ParseResult parsed) => parsed.Whole(_threads);

    protected abstract Job Plan(FitResult fit, string folder, ParseResult parsed);
}

internal sealed class ProfileCommand : IntervalCommand
{
    private readonly Option<string[]> _parameters;

    public ProfileCommand()
        : base("profile", "Find profile-likelihood intervals for a stored fit.") =>
        _parameters = Add(List(
            "--parameters", "NAME,...",
            "What to profile; a state's name is its initial value. By default every parameter and reported quantity."));

    protected override Job Plan(FitResult fit, string folder, ParseResult parsed) =>
        IntervalJobs.PlanProfile(fit, folder, parsed.Items(_parameters) is [_, ..] names ? names : null);
}

internal sealed class BootstrapCommand : IntervalCommand
{
    private readonly Option<string> _samples, _seed;

    public BootstrapCommand()
        : base("bootstrap", "Find intervals for a stored fit by simulating and fitting again.")
    {
        _samples = Add(Text("--samples", "N", "How many data sets to simulate. By default 500."));
        _seed = Add(Text("--seed", "N", "The same seed gives the same result. By default 1."));
    }

    protected override Job Plan(FitResult fit, string folder, ParseResult parsed)
    {
        var usual = new BootstrapOptions();
        (int samples, int seed) = (parsed.Whole(_samples) ?? usual.Samples, parsed.Whole(_seed) ?? usual.Seed);
        return IntervalJobs.PlanBootstrap(fit, folder, new BootstrapOptions { Samples = samples, Seed = seed });
    }
}
