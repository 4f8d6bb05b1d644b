using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Language;

/// <summary>Builds the <c>observe</c>, <c>noise</c>, <c>param</c> and <c>prior</c> statements.</summary>
internal sealed class StatisticsCompiler(SourceText source, SymbolTable symbols, Lowering lowering, List<FitWarning> warnings)
{
    private static readonly string[] NoiseNames = ["normal", "lognormal", "laplace", "student", "poisson", "negbin"];

    public List<Observable> Observables(IEnumerable<(NoiseStatement Statement, Scope? Scope)> noiseLines)
    {
        var observables = new OrderedDictionary<string, Observable>();
        foreach (string name in symbols.States.Keys)
            observables[name] = new Observable(name, Expr.State(observables.Count));
        foreach ((string name, Deferred formula) in symbols.Definitions.Concat(symbols.Observed))
            observables[name] = new Observable(name, formula.Value!);

        foreach ((NoiseStatement statement, Scope? scope) in noiseLines)
        {
            Noise noise = BuildNoise(statement.Distribution, scope);
            foreach (NameSyntax written in statement.Names)
            {
                string name = lowering.Spell(written, scope);
                if (!observables.TryGetValue(name, out Observable? observable))
                {
                    throw source.Error(
                        written.Position,
                        $"'{name}' is not a state, a definition or an observed column. "
                            + $"{Spelling.Suggestion(name, observables.Keys)}To measure a formula, add observe {name} = ..."
                    );
                }
                if (!ReferenceEquals(observable.Noise, Noise.Default))
                    throw source.Error(written.Position, $"'{name}' already has a noise statement. Keep one.");
                observables[name] = observable with { Noise = noise };
            }
        }
        return [.. observables.Values.Select(each => each with { ExpectsData = ExpectsData(each) })];
    }

    public void DescribeParameters(
        OdeSystem system,
        IEnumerable<(ParameterStatement Statement, Scope? Scope)> parameterLines,
        IEnumerable<(PriorStatement Statement, Scope? Scope)> priorLines
    )
    {
        foreach ((ParameterStatement statement, Scope? scope) in parameterLines)
            Describe(statement.Names, scope, (parameter, position) => Apply(statement, scope, parameter, position));
        foreach ((PriorStatement statement, Scope? scope) in priorLines)
            Describe(statement.Names, scope, (parameter, position) =>
                Apply(BuildPrior(statement.Distribution, scope), parameter, position)
            );
        foreach (Observable observable in system.Observables)
            KeepWidthsPositive(observable.Noise.Scale, observable.Formula);
    }

    private bool ExpectsData(Observable observable) =>
        !ReferenceEquals(observable.Noise, Noise.Default)
        || (
            !observable.Formula.IsConstant
            && (symbols.Observed.GetValueOrDefault(observable.Name) ?? symbols.Definitions.GetValueOrDefault(observable.Name))
                is { IsUsed: false }
        );

    private Noise BuildNoise(CallSyntax call, Scope? scope)
    {
        string name = call.Function.Stem;
        if (!NoiseNames.Contains(name))
        {
            throw source.Error(
                call.Position,
                $"'{name}' is not a kind of noise. {Spelling.Suggestion(name, NoiseNames)}Choose from: "
                    + $"{string.Join(", ", NoiseNames)}."
            );
        }
        if (
            call.Arguments.Count
            > (
                name == "poisson" ? 0
                : name == "student" ? 2
                : 1
            )
        )
        {
            throw source.Error(
                call.Position,
                name == "poisson"
                    ? "Poisson noise has no scale. Write poisson alone, or negbin for more scatter."
                    : $"noise is centred on the model's value, so give only its scale: {name}(sigma)."
            );
        }
        lowering.PrefersObserved = true;
        Expr scale =
            name == "poisson" ? 1
            : call.Arguments is [var first, ..] ? lowering.Lower(first, scope)
            : Noise.OwnScale;
        lowering.PrefersObserved = false;
        if (scale.IsConstant && scale != Noise.OwnScale && !(scale.Value > 0 && double.IsFinite(scale.Value)))
            throw source.Error(
                call.Arguments[0].Position,
                "a noise scale must be positive. Give a positive number, or leave it to be estimated."
            );
        NoiseFamily family = name switch
        {
            "laplace" => NoiseFamily.Laplace,
            "student" => NoiseFamily.Student,
            "poisson" => NoiseFamily.Poisson,
            "negbin" => NoiseFamily.NegativeBinomial,
            _ => NoiseFamily.Normal,
        };
        var noise = new Noise(family, scale, IsOfLogarithm: name == "lognormal");
        return call.Arguments is [_, var freedom]
            ? noise with
            {
                DegreesOfFreedom = Positive(freedom, scope, "the degrees of freedom"),
            }
            : noise;
    }

    private Prior BuildPrior(CallSyntax call, Scope? scope) =>
        call is { Function.Stem: "normal" or "lognormal" or "laplace", Arguments: [var location, var scale] }
            ? new Prior(
                call.Function.Stem == "laplace",
                call.Function.Stem == "lognormal",
                lowering.Constant(location, scope, "a prior's location"),
                Positive(scale, scope, "a prior's scale")
            )
            : throw source.Error(
                call.Position,
                "a prior is normal(location, scale), lognormal(location, scale) or laplace(location, scale)."
            );

    private double Positive(Syntax syntax, Scope? scope, string what) =>
        lowering.Constant(syntax, scope, what) is > 0 and < double.PositiveInfinity and var value
            ? value
            : throw source.Error(syntax.Position, $"{what} must be positive. Write a number above 0.");

    private void Describe(IEnumerable<NameSyntax> names, Scope? scope, Func<Parameter, int, Parameter> change)
    {
        foreach (NameSyntax written in names)
        {
            string name = lowering.Spell(written, scope);
            if (symbols.FindParameter(name) is { } index)
                symbols.Parameters[index] = change(symbols.Parameters[index], written.Position);
            else if (symbols.States.ContainsKey(name))
                throw source.Error(
                    written.Position,
                    $"the start of '{name}' is given, so it is not estimated. Remove this or the line {name}(0) = ..."
                );
            else if (
                symbols.Definitions.ContainsKey(name)
                || symbols.Inputs.ContainsKey(name)
                || symbols.Observed.ContainsKey(name)
                || name == "t"
            )
                throw source.Error(
                    written.Position,
                    $"'{name}' is defined elsewhere, so it is not a parameter. For a guess, write only param {name} = ..."
                );
            else
                warnings.Add(NameWarnings.Unused(name, symbols));
        }
    }

    private Parameter Apply(ParameterStatement statement, Scope? scope, Parameter parameter, int position)
    {
        Bounds old = parameter.Bounds;
        if (
            (statement.Guess is not null && parameter.Value is not null)
            || (statement.Lower is not null && double.IsFinite(old.Lower))
            || (statement.Upper is not null && double.IsFinite(old.Upper))
        )
        {
            throw source.Error(position, $"an earlier line already gives this for '{parameter.Name}'. Keep one.");
        }
        double lower = Limit(statement.Lower) ?? old.Lower,
            upper = Limit(statement.Upper) ?? old.Upper;
        if (!(lower < upper))
            throw source.Error(
                position,
                $"these bounds leave '{parameter.Name}' no room. Put the lower first; to fix it, write {parameter.Name} = ..."
            );
        var bounds = new Bounds(lower, upper, old.IsLogScale || lower > 0 || (lower == 0 && statement.IsLowerStrict));
        double? guess = statement.Guess is null ? parameter.Value : lowering.Constant(statement.Guess, scope, "a guess");
        if (guess is { } value && !(bounds.Contains(value) && double.IsFinite(value)))
            throw source.Error(
                position,
                $"the guess for '{parameter.Name}' must be finite and {bounds}. Change the guess or the bounds."
            );
        return parameter with { Bounds = bounds, Value = guess, Per = statement.Per ?? parameter.Per };

        double? Limit(Syntax? syntax) =>
            syntax switch
            {
                null => null,
                NameSyntax { Stem: "inf" or "Inf" } => double.PositiveInfinity,
                PrefixSyntax { Operator: "-", Operand: NameSyntax { Stem: "inf" or "Inf" } } => double.NegativeInfinity,
                _ => lowering.Constant(syntax, scope, "a bound"),
            };
    }

    private Parameter Apply(Prior prior, Parameter parameter, int position)
    {
        if (parameter.Prior is not null)
            throw source.Error(position, $"'{parameter.Name}' already has a prior. Keep one.");
        if (prior.IsOfLogarithm && (parameter.Bounds.Upper <= 0 || parameter.Value <= 0))
            throw source.Error(
                position,
                $"a lognormal prior makes '{parameter.Name}' positive. Change its bounds or guess, or use a normal prior."
            );
        Bounds bounds = prior.IsOfLogarithm
            ? new Bounds(Math.Max(0, parameter.Bounds.Lower), parameter.Bounds.Upper, true)
            : parameter.Bounds;
        return parameter with { Prior = prior, Bounds = bounds };
    }

    /// <summary>
    /// In <c>s0 + s1*conc</c> both parameters are widths: a negative one would let the noise vanish at some value.
    /// </summary>
    private void KeepWidthsPositive(Expr scale, Expr formula)
    {
        if (!scale.Uses(VariableKind.Parameter))
            return;
        HashSet<int> inModel =
        [
            .. Graph.Indices(VariableKind.Parameter, symbols.States.Values.Select(rate => rate.Value!).Append(formula)),
        ];
        HashSet<Expr> reached = [scale];
        foreach (Expr node in Enumerable.Reverse(Graph.Nodes(scale)).Where(reached.Contains))
        {
            if (node.Op is Op.Add or Op.Multiply or Op.Divide or Op.Sqrt or Op.Power)
                reached.UnionWith(node.Op is Op.Sqrt or Op.Power ? [node.A!] : [node.A!, node.B!]);
            if (!node.IsVariable(VariableKind.Parameter) || inModel.Contains(node.Variable.Index))
                continue;
            Parameter parameter = symbols.Parameters[node.Variable.Index];
            if (parameter.Bounds is { Lower: <= 0, Upper: > 0 } && !(parameter.Value <= 0))
            {
                Bounds bounds = parameter.Bounds with { Lower = 0, IsLogScale = parameter.Bounds.IsLogScale || node == scale };
                symbols.Parameters[node.Variable.Index] = parameter with { Bounds = bounds };
            }
        }
    }
}
