using System.CommandLine;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli;

/// <summary>--method, and the options that belong to one method or another.</summary>
internal sealed class MethodArguments
{
    private readonly Option<string> _starts = Text("--starts", "N", "auto: how many starts to run. By default, until the best is confirmed.");
    private readonly Option<string> _lambda = Text("--lambda", "X", "bcd-prox: the weight of the proximal term. By default 1.");
    private readonly Option<string> _order = Text("--order", "N", "bcd-prox: the Adams-Bashforth order, 1 (Euler) to 5. By default 3.");
    private readonly Option<string> _tolerance = Text("--tolerance", "X", "bcd-prox: stop when E changes by less. By default 1e-8.");
    private readonly Option<bool> _split = Flag("--split", "bcd-prox: update the second half of the states, then the first.");
    private readonly Option<string> _method;
    private readonly Choice[] _choices;

    public MethodArguments(Command command)
    {
        _choices =
        [
            new("auto", [_starts], parsed => new AutoMethod { Starts = parsed.Whole(_starts) }),
            new("bcd-prox", [_lambda, _order, _tolerance, _split], ReadBcdProx),
        ];
        _method = Text("--method", "NAME", $"{string.Join(", ", _choices.Select(choice => choice.Name))}. By default auto.");
        foreach (Option option in _choices.SelectMany(choice => choice.Options).Distinct().Prepend(_method))
            command.Options.Add(option);
    }

    public FitMethod Read(ParseResult parsed)
    {
        string name = parsed.GetValue(_method) ?? "auto";
        string[] names = [.. _choices.Select(choice => choice.Name)];
        Choice chosen = Array.Find(_choices, choice => choice.Name == name)
            ?? throw new OdeFitException($"There is no method '{name}'. {Spelling.Suggestion(name, names)}Choose from: {string.Join(", ", names)}.");
        foreach (Choice other in _choices)
        {
            if (other.Options.Except(chosen.Options).FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } stray)
                throw new OdeFitException($"{stray.Name} has no effect on the method {name}. Remove it, or add --method {other.Name}.");
        }
        return chosen.Read(parsed);
    }

    private BcdProxMethod ReadBcdProx(ParseResult parsed)
    {
        var usual = new BcdProxMethod();
        return new BcdProxMethod
        {
            Lambda = parsed.Number(_lambda) ?? usual.Lambda,
            Order = parsed.Whole(_order) ?? usual.Order,
            Tolerance = parsed.Number(_tolerance) ?? usual.Tolerance,
            Split = parsed.GetValue(_split),
        };
    }

    private sealed record Choice(string Name, Option[] Options, Func<ParseResult, FitMethod> Read);
}
