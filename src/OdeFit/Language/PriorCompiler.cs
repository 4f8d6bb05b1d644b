using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Language;

/// <summary>Builds the <c>prior</c> statements.</summary>
internal sealed class PriorCompiler(SourceText source, SymbolTable symbols, Lowering lowering)
{
    // A beta density may be 0 or infinite at its ends, so a parameter stays this far inside them.
    private const double Margin = 1e-9;

    private static readonly OrderedDictionary<string, (DensityFamily Family, string[] Arguments)> Families = new()
    {
        ["normal"] = (DensityFamily.Normal, ["location", "scale"]),
        ["lognormal"] = (DensityFamily.Lognormal, ["location", "scale"]),
        ["laplace"] = (DensityFamily.Laplace, ["location", "scale"]),
        ["uniform"] = (DensityFamily.Uniform, ["from", "to"]),
        ["exponential"] = (DensityFamily.Gamma, ["rate"]),
        ["gamma"] = (DensityFamily.Gamma, ["shape", "rate"]),
        ["beta"] = (DensityFamily.Beta, ["a", "b"]),
    };

    private readonly List<(int Parameter, Density Density, int Position)> _built = [];
    private int _modelParameters;

    /// <summary>Adds the parameters that only priors use, so that other statements can speak of them.</summary>
    public void Declare(IEnumerable<(PriorStatement Statement, Scope? Scope)> lines)
    {
        _modelParameters = symbols.Parameters.Count;
        foreach ((PriorStatement statement, Scope? scope) in lines)
            Array.ForEach([.. statement.Distribution.Arguments], argument => lowering.Lower(argument, scope));
    }

    public Parameter Apply(PriorStatement statement, Scope? scope, Parameter parameter, int position)
    {
        parameter = WithPrior(statement.Distribution, scope, parameter, position);
        if (parameter.Density is { } density)
            _built.Add((symbols.FindParameter(parameter.Name)!.Value, density, statement.Distribution.Position));
        return parameter;
    }

    /// <summary>Gives the random effects the priors of their deviations.</summary>
    public List<Effect> Apply(IEnumerable<(DeviationPriorStatement Statement, Scope? Scope)> lines, List<Effect> effects)
    {
        foreach (((IReadOnlyList<NameSyntax> names, CallSyntax distribution), Scope? scope) in lines)
        {
            if (distribution.Arguments.FirstOrDefault(each => !lowering.Lower(each, scope).IsConstant) is { } argument)
                throw source.Error(argument.Position, "the prior of a deviation is made of numbers. Write one here.");
            foreach (NameSyntax written in names)
            {
                string name = lowering.Spell(written, scope);
                int k = effects.FindIndex(effect => effect.Parameter == symbols.FindParameter(name));
                if (k < 0)
                    throw source.Error(written.Position, $"'{name}' has no random effect. Add one: random {name} ~ lognormal");
                effects[k] = effects[k] with
                {
                    DeclaredDeviation = WithPrior(distribution, scope, effects[k].DeviationOf(name), written.Position),
                };
            }
        }
        return effects;
    }

    private Parameter WithPrior(CallSyntax distribution, Scope? scope, Parameter parameter, int position)
    {
        Density density = Build(distribution, scope);
        if (parameter.Prior is not null || parameter.Density is not null)
            throw source.Error(position, $"'{parameter.Name}' already has a prior. Keep one.");
        Bounds bounds = Within(parameter.Bounds, Support(density));
        if (!(bounds.Lower < bounds.Upper) || (parameter.Value is { } guess && !bounds.Contains(guess)))
        {
            throw source.Error(position, $"a {distribution.Function.Stem} prior makes '{parameter.Name}' "
                + $"{(density.IsOfLogarithm ? "positive" : Support(density))}. Change its bounds or guess, or use a normal "
                + $"prior.");
        }
        if (density is { HasLocation: true, First.IsConstant: true, Second.IsConstant: true })
        {
            var prior = new Prior(
                density.Family == DensityFamily.Laplace, density.IsOfLogarithm, density.First.Value, density.Second.Value);
            return parameter with { Prior = prior, Bounds = bounds };
        }
        return parameter with { Density = density, Bounds = bounds };
    }

    /// <summary>Checks and bounds the parameters that priors use, once all have their own bounds and groups.</summary>
    public List<FitWarning> Finish()
    {
        foreach ((int index, Density density, int position) in _built)
        {
            Parameter target = symbols.Parameters[index];
            foreach (int used in Graph.Indices(VariableKind.Parameter, density.First, density.Second))
            {
                if (used == index)
                    throw source.Error(
                        position, $"the prior of '{target.Name}' uses '{target.Name}' itself. Use other parameters.");
                if (symbols.Parameters[used] is { Per: { } per } other && per != target.Per
                    && target.Per != Parameter.PerExperiment)
                {
                    throw source.Error(position, $"'{other.Name}' has one value per {per}, so it gives '{target.Name}' several "
                        + $"priors. Turn the prior round: prior {other.Name} ~ normal({target.Name}, ...)");
                }
            }
            foreach (Expr positive in density.HasLocation ? [density.Second] : (Expr[])[density.First, density.Second])
                KeepPositive(positive, position);
        }
        return [.. Loose().Select(name => new FitWarning(
            WarningCode.UnusedName,
            $"Only one prior uses '{name}', so the data cannot determine it. If it is a known number, add {name} = ..."))];
    }

    private static Bounds Support(Density density) => density.Family switch
    {
        DensityFamily.Lognormal => Bounds.Positive,
        DensityFamily.Uniform => new(density.First.Value, density.Second.Value, density.First.Value > 0),
        DensityFamily.Gamma => Bounds.Positive with { IsLogScale = !density.First.Is(1) },
        DensityFamily.Beta => new(density.First.Is(1) ? 0 : Margin, density.Second.Is(1) ? 1 : 1 - Margin),
        _ => Bounds.None,
    };

    private static Bounds Within(Bounds a, Bounds b) =>
        new(Math.Max(a.Lower, b.Lower), Math.Min(a.Upper, b.Upper), a.IsLogScale || b.IsLogScale);

    private Density Build(CallSyntax call, Scope? scope)
    {
        string name = call.Function.Stem;
        if (!Families.TryGetValue(name, out var kind) || call.Arguments.Count != kind.Arguments.Length)
        {
            IEnumerable<string> forms = Families.Where(each => each.Key == name || !Families.ContainsKey(name))
                .Select(each => $"{each.Key}({string.Join(", ", each.Value.Arguments)})");
            throw source.Error(call.Position, $"a prior is written {string.Join(", or ", forms)}.");
        }
        Expr[] arguments = [.. call.Arguments.Select((syntax, i) => Argument(syntax, scope, kind.Arguments[i]))];
        if (kind.Family == DensityFamily.Uniform && !(arguments[0].Value < arguments[1].Value))
            throw source.Error(call.Position, "this range is empty. Put the lower end first.");
        return new Density(kind.Family, arguments.Length == 1 ? 1 : arguments[0], arguments[^1]);
    }

    private Expr Argument(Syntax syntax, Scope? scope, string role)
    {
        Expr value = lowering.Lower(syntax, scope);
        bool isEnd = role is "from" or "to";
        string? fault = !value.UsesOnlyParameters ? "a prior is made of numbers and parameters. Write x(0) for a state's start."
            : !value.IsConstant ? isEnd
                ? "the ends of a uniform prior must be numbers. For ends that are estimated, write x = a + (b - a)*u, with u "
                + "in [0, 1]."
                : null
            : !double.IsFinite(value.Value) ? "this is not a finite number. Give one."
            : value.Value <= 0 && !isEnd && role != "location" ? $"a prior's {role} must be positive. Write a number above 0."
            : null;
        return fault is null ? value : throw source.Error(syntax.Position, fault);
    }

    private void KeepPositive(Expr argument, int position)
    {
        if (!argument.IsVariable(VariableKind.Parameter))
            return;
        Parameter parameter = symbols.Parameters[argument.Variable.Index];
        if (parameter.Bounds.Upper <= 0 || parameter.Value <= 0)
            throw source.Error(position, $"'{parameter.Name}' must be positive here. Change its bounds or its guess.");
        symbols.Parameters[argument.Variable.Index] = parameter with { Bounds = Within(parameter.Bounds, Bounds.Positive) };
    }

    /// <summary>The parameters that are in one prior of one value, and nowhere else.</summary>
    private IEnumerable<string> Loose() =>
        from each in _built
        from used in Graph.Indices(VariableKind.Parameter, each.Density.First, each.Density.Second)
        group each by used into users
        where users.Key >= _modelParameters && symbols.Parameters[users.Key] is { Prior: null, Density: null }
            && users.Count() == 1 && symbols.Parameters[users.First().Parameter].Per is null
        select symbols.Parameters[users.Key].Name;
}
