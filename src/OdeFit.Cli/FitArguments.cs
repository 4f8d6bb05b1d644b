using System.CommandLine;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli;

/// <summary>The options that become a <see cref="FitOptions"/>.</summary>
internal sealed class FitArguments
{
    private readonly Option<string[]> _guess = List(
        "--guess",
        "NAME=VALUE,...",
        "Where to begin. None is needed. A state's name is its initial value."
    );
    private readonly Option<string[]> _fix = List("--fix", "NAME=VALUE,...", "Values to hold.");
    private readonly Option<string> _seed = Text("--seed", "N", "The same seed gives the same result. By default 1.");
    private readonly Option<string> _threads = Text(
        "--threads",
        "N",
        "The most threads to use. By default one for each processor."
    );
    private readonly Option<string> _iterations = Text("--max-iterations", "N", "The most iterations.");
    private readonly Option<string> _timeLimit = Text(
        "--time-limit",
        "SECONDS",
        "End after this long, with the best result so far."
    );
    private readonly Option<string> _relative = Text("--rtol", "X", "The integrator's relative tolerance.");
    private readonly Option<string> _absolute = Text("--atol", "X", "The integrator's absolute tolerance.");
    private readonly Option<string> _quadrature = Text(
        "--quadrature", "N", "Integrate over random effects with N Gauss-Hermite points each. By default FOCE-I is used.");
    private readonly MethodArguments _method = new();

    public FitArguments(Command command)
    {
        foreach (Option option in
            (Option[])[_guess, _fix, _seed, _threads, _iterations, _timeLimit, _relative, _absolute, _quadrature])
            command.Options.Add(option);
    }

    /// <summary>Apart, so that the help can list them last: most belong to methods that few need.</summary>
    public void AddMethodsTo(Command command) => _method.AddTo(command);

    public FitOptions Read(ParseResult parsed) =>
        new()
        {
            Method = _method.Read(parsed),
            Guess = parsed.Assignments(_guess),
            Fixed = parsed.Assignments(_fix),
            Seed = parsed.Whole(_seed) ?? 1,
            Threads = parsed.Whole(_threads),
            MaxIterations = parsed.Whole(_iterations),
            TimeLimit = parsed.Seconds(_timeLimit),
            RelativeTolerance = parsed.Number(_relative),
            Quadrature = parsed.Whole(_quadrature),
            AbsoluteTolerance = parsed.Number(_absolute),
        };
}
