using System.CommandLine;
using OdeFit.Formats.Jobs;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli.Commands;

internal sealed class SampleCommand : IntervalCommand
{
    private readonly Option<string> _chains, _draws, _seed, _timeLimit, _acceptance, _depth;
    private CancellationToken _interruption;

    public SampleCommand()
        : base(SamplingJob.Kind, "Draw from the posterior of a stored fit.", file: "posterior")
    {
        _chains = Add(Text("--chains", "N", "How many chains to run. By default 4."));
        _draws = Add(Text("--draws", "N", "The draws of each chain. By default until every effective sample size passes 400."));
        _seed = Add(Text("--seed", "N", "The same seed gives the same draws. By default 1."));
        _timeLimit = Add(Text("--time-limit", "SECONDS", "End with the draws so far."));
        _acceptance = Add(Text("--target-acceptance", "X", "Nearer 1, steps are shorter. By default 0.8, raised if need be."));
        _depth = Add(Text("--max-depth", "N", "How often one iteration may double its trajectory. By default 10."));
    }

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        // Planning climbs to each mode, which can take long enough to be interrupted.
        _interruption = terminal.Interruption;
        return base.Run(parsed, terminal);
    }

    protected override Job Plan(FitResult fit, string folder, ParseResult parsed)
    {
        var usual = new PosteriorOptions();
        var options = new PosteriorOptions
        {
            Chains = parsed.Whole(_chains) ?? usual.Chains,
            Draws = parsed.Whole(_draws),
            Seed = parsed.Whole(_seed) ?? usual.Seed,
            Threads = Threads(parsed),
            TimeLimit = parsed.Seconds(_timeLimit),
            TargetAcceptance = parsed.Number(_acceptance),
            MaxDepth = parsed.Whole(_depth) ?? usual.MaxDepth,
        };
        return SamplingJob.Plan(fit, folder, options, _interruption);
    }
}
