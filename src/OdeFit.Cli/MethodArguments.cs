using System.CommandLine;
using OdeFit.Diagnostics;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli;

/// <summary>--method, and the options that belong to one method or another.</summary>
internal sealed class MethodArguments
{
    private readonly Option<string> _starts =
        Text("--starts", "N", "auto: how many starts to run. By default, until the best is confirmed.");
    private readonly Option<string> _lambda = Text("--lambda", "X", "bcd-prox: the weight of the proximal term. By default 1.");
    private readonly Option<string> _order =
        Text("--order", "N", "bcd-prox: the Adams-Bashforth order, 1 (Euler) to 5. By default 3.");
    private readonly Option<string> _tolerance =
        Text("--tolerance", "X", "bcd-prox: stop when E changes by less. By default 1e-8.");
    private readonly Option<bool> _split = Flag("--split", "bcd-prox: update the second half of the states, then the first.");
    private readonly Option<bool> _euler = Flag("--euler", "ekf: cross each gap by one Euler step.");
    private readonly Option<bool> _singlePass = Flag("--single-pass", "ekf: pass over the data once, as an online filter does.");
    private readonly Option<bool> _unsmoothed = Flag("--unsmoothed", "ekf: report the filter's states, not the smoother's.");
    private readonly Option<string> _initialVariance =
        Text("--initial-variance", "X", "ekf: of each unknown. By default from its size.");
    private readonly Option<string> _noiseVariance =
        Text("--measurement-variance", "X", "ekf: of the noise. By default estimated.");
    private readonly Option<string> _processVariance =
        Text("--process-variance", "X", "ekf: per state and unit of time. By default tuned.");
    private readonly Option<string> _knots =
        Text("--knots", "N", "ipda: the knots of each spline. By default one at each time, or more.");
    private readonly Option<string> _penalty =
        Text("--penalty", "X", "ipda: the equations' weight. By default raised step by step.");
    private readonly Option<string> _samples =
        Text("--samples", "N", "bayes: the draws to keep from each chain. By default 1000.");
    private readonly Option<string> _chains = Text("--chains", "N", "bayes: the number of chains. By default 4.");
    private readonly Option<string> _temperatures =
        Text("--temperatures", "N", "bayes: the temperatures in each chain. By default 3.");
    private readonly Option<string> _mismatch =
        Text("--mismatch", "X", "mean-field: the variance γ of each equation. By default from the noise.");
    private readonly Option<string> _method;
    private readonly Choice[] _choices;

    public MethodArguments()
    {
        _choices =
        [
            new("auto", [_starts], parsed => new AutoMethod { Starts = parsed.Whole(_starts) }),
            new("bcd-prox", [_lambda, _order, _tolerance, _split], ReadBcdProx),
            new("shooting", [], _ => new ShootingMethod()),
            new("ekf", [_euler, _singlePass, _unsmoothed, _initialVariance, _noiseVariance, _processVariance], ReadEkf),
            new("ipda", [_knots, _penalty], parsed =>
                new IpdaMethod { Knots = parsed.Whole(_knots), Penalty = parsed.Number(_penalty) }),
            new("bayes", [_samples, _chains, _temperatures], ReadBayes),
            new("mean-field", [_mismatch], parsed => new MeanFieldMethod { Mismatch = parsed.Number(_mismatch) }),
        ];
        _method = Text("--method", "NAME", $"{string.Join(", ", _choices.Select(choice => choice.Name))}. By default auto.");
    }

    public void AddTo(Command command)
    {
        foreach (Option option in _choices.SelectMany(choice => choice.Options).Distinct().Prepend(_method))
            command.Options.Add(option);
    }

    public FitMethod Read(ParseResult parsed)
    {
        string name = parsed.GetValue(_method) ?? "auto";
        string[] names = [.. _choices.Select(choice => choice.Name)];
        Choice chosen = Array.Find(_choices, choice => choice.Name == name)
            ?? throw new OdeFitException(
                $"There is no method '{name}'. {Spelling.Suggestion(name, names)}Choose from: {string.Join(", ", names)}.");
        foreach (Choice other in _choices)
        {
            if (other.Options.Except(chosen.Options)
                .FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } stray)
                throw new OdeFitException(
                    $"{stray.Named()} has no effect on the method {name}. Remove it, or add {_method.Named().Is(other.Name)}.");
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

    private EkfMethod ReadEkf(ParseResult parsed) => new()
    {
        Euler = parsed.GetValue(_euler),
        SinglePass = parsed.GetValue(_singlePass),
        Unsmoothed = parsed.GetValue(_unsmoothed),
        InitialVariance = parsed.Number(_initialVariance),
        MeasurementVariance = parsed.Number(_noiseVariance),
        ProcessVariance = parsed.Number(_processVariance),
    };

    private BayesMethod ReadBayes(ParseResult parsed)
    {
        var usual = new BayesMethod();
        return new BayesMethod
        {
            Samples = parsed.Whole(_samples) ?? usual.Samples,
            Chains = parsed.Whole(_chains) ?? usual.Chains,
            Temperatures = parsed.Whole(_temperatures) ?? usual.Temperatures,
        };
    }

    private sealed record Choice(string Name, Option[] Options, Func<ParseResult, FitMethod> Read);
}
