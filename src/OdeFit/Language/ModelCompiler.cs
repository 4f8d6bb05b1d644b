using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Language;

/// <summary>Builds the equation system that a model's text describes.</summary>
internal sealed class ModelCompiler
{
    private readonly SourceText _source;
    private readonly SymbolTable _symbols;
    private readonly Lowering _lowering;
    private readonly Scheme _scheme;
    private readonly List<(Statement Statement, Scope? Scope)> _lines = [];
    private readonly List<FitWarning> _warnings = [];

    private ModelCompiler(SourceText source)
    {
        _source = source;
        _symbols = new SymbolTable(source);
        _lowering = new Lowering(source, _symbols);
        _scheme = new Scheme(source, _symbols, _lowering);
    }

    /// <param name="name">What messages call the text.</param>
    /// <param name="text">The model.</param>
    /// <param name="fitted">See <see cref="SourceText.FittedNames"/>.</param>
    public static (OdeSystem System, IReadOnlyList<FitWarning> Warnings) Compile(
        string name, string text, IEnumerable<string>? fitted = null)
    {
        if (text.Length > Limits.ModelCharacters)
            throw new OdeFitException(
                $"{name} has more than {Limits.ModelCharacters} characters, the limit for a model. Is it a data file?"
            );
        var compiler = new ModelCompiler(new SourceText(name, text) { FittedNames = [.. fitted ?? []] });
        compiler.DeclareAll(StatementParser.Parse(compiler._source));
        compiler._symbols.DoseColumns.ExceptWith(compiler._source.FittedNames);
        return (compiler.Build(), compiler._warnings);
    }

    private static bool IsPlainDefinition(Statement statement) =>
        statement is EquationStatement { Name.IsPlain: true, Loops: [] };

    /// <summary>
    /// <c>f(a) = ...</c> is an initial value if f is a state, as a may be a constant. Otherwise it is a function.
    /// </summary>
    private static List<Statement> WithFunctions(List<Statement> statements)
    {
        HashSet<string> states =
        [
            .. statements.OfType<EquationStatement>().Where(each => each.Name.Primes > 0).Select(each => each.Name.Stem),
            .. statements.OfType<ReactionStatement>().SelectMany(each => each.Reactants.Concat(each.Products))
                .Select(species => species.Name.Stem),
        ];
        return statements.ConvertAll(statement =>
            statement is InitialStatement { Time: NameSyntax { IsPlain: true } argument, Name.Primes: 0 } initial
            && !states.Contains(initial.Name.Stem)
                ? new FunctionStatement(initial.Name, [argument], initial.Value) { Loops = initial.Loops }
                : statement);
    }

    private IEnumerable<(T Statement, Scope? Scope)> Lines<T>()
        where T : Statement => _lines.Where(line => line.Statement is T).Select(line => ((T)line.Statement, line.Scope));

    private void DeclareAll(List<Statement> statements)
    {
        statements = WithFunctions(statements);
        // Ranges and indices may use plain definitions and functions from anywhere in the file, and reactions may use inputs.
        foreach (Statement statement in statements.OrderBy(each =>
            IsPlainDefinition(each) || each is FunctionStatement { Loops: [] } ? 0 : each is InputStatement ? 1 : 2))
        {
            foreach (Scope? scope in _lowering.Unroll(statement.Loops, null))
            {
                _lines.Add((statement, scope));
                Declare(statement, scope);
            }
        }
        if (_symbols.States.Count == 0)
            throw _source.Error(0, "the model has no differential equation. Write at least one, such as x' = -k*x.");
    }

    private void Declare(Statement statement, Scope? scope)
    {
        switch (statement)
        {
            case EquationStatement equation:
                DeclareEquation(equation, scope);
                break;
            case ReactionStatement reaction:
                _scheme.Add(reaction, scope);
                break;
            case FunctionStatement function:
                DeclareFunction(function, scope);
                break;
            case SteadyStatement steady:
                _symbols.SteadyStart = _source.At(steady.Position);
                break;
            case InitialStatement initial:
                DeclareOnce(_symbols.InitialValues, initial.Name, initial.Value, scope, "an initial value");
                break;
            case ObserveStatement observe:
                DeclareOnce(_symbols.Observed, observe.Name, observe.Formula, scope, "an observe statement");
                break;
            case DoseStatement dose:
                _symbols.DoseColumns.Add(_lowering.Spell(dose.Column, scope));
                break;
            case InputStatement input:
                foreach (NameSyntax written in input.Names)
                {
                    string name = _lowering.Spell(written, scope);
                    _symbols.Claim(name, written);
                    _symbols.Inputs[name] = new Input(name, input.IsStep);
                }
                break;
            default:
                IEnumerable<NameSyntax> parameters = (statement as ParameterStatement)?.Names
                    ?? (statement as PriorStatement)?.Names
                    ?? (statement as RandomStatement)?.Names
                    ?? [];
                _symbols.DeclaredParameters.UnionWith(parameters.Select(name => _lowering.Spell(name, scope)));
                _symbols.VaryingParameters.UnionWith(
                    ((statement as ParameterStatement)?.Varying ?? []).Select(name => _lowering.Spell(name, scope)));
                break;
        }
    }

    private void DeclareOnce(IDictionary<string, Deferred> table, NameSyntax written, Syntax value, Scope? scope, string what)
    {
        string name = _lowering.Spell(written, scope);
        if (!table.TryAdd(name, new Deferred(name, written.Position, value, scope)))
            throw _source.Error(
                written.Position,
                $"'{name}' already has {what}, on line {_source.LineOf(table[name].Position)}. Keep one."
            );
    }

    private void DeclareFunction(FunctionStatement function, Scope? scope)
    {
        string name = _lowering.Spell(function.Name, scope);
        if (Functions.Names.Contains(name))
            throw _source.Error(function.Name.Position, $"'{name}' is a built-in function. Give this one another name.");
        if (function.Arguments.GroupBy(each => each.Stem).FirstOrDefault(alike => alike.Count() > 1) is { } repeated)
            throw _source.Error(
                repeated.Last().Position, $"two arguments are called '{repeated.Key}'. Give each a name of its own.");
        _symbols.Claim(name, function.Name);
        _symbols.Functions[name] =
            new Deferred(name, function.Name.Position, function.Body, scope) { Arguments = function.Arguments };
    }

    /// <summary>An equation of order n declares n states; the rate of each but the last is the next.</summary>
    private void DeclareEquation(EquationStatement equation, Scope? scope)
    {
        NameSyntax written = equation.Name;
        if (written.Indices.Count > 0)
            _symbols.Arrays.Add(written.Stem);
        for (int primes = 0; primes < Math.Max(1, written.Primes); primes++)
        {
            string name = _lowering.Spell(written with { Primes = primes }, scope);
            Syntax value = primes + 1 < written.Primes ? written with { Primes = primes + 1 } : equation.Value;
            _scheme.RequireNoSpecies(name, written);
            _symbols.Claim(name, written, isState: written.Primes > 0);
            if (written.Primes == 0)
                _symbols.Definitions[name] = new Deferred(name, written.Position, value, scope);
            else
                _symbols.States[name] = new Deferred(name + "'", written.Position, value, scope);
        }
    }

    private OdeSystem Build()
    {
        // In the order of the text, which becomes the order of the parameters.
        IEnumerable<Deferred> formulas =
        [
            .. _symbols.Definitions.Values,
            .. _symbols.States.Values.Where(rate => rate.Syntax is not NetRateSyntax),
            .. _symbols.Fluxes,
            .. _symbols.InitialValues.Values,
            .. _symbols.Observed.Values,
        ];
        foreach (Deferred formula in formulas.OrderBy(each => each.Position))
            _lowering.Force(formula);

        List<State> states = [.. _symbols.States.Select(state => BuildState(state.Key, state.Value))];
        var jumps = new JumpCompiler(_source, _symbols, _lowering, states);
        var noise = new NoiseCompiler(_source, _symbols, _lowering);
        var system = new OdeSystem(states, _symbols.Parameters)
        {
            StartTime = StartTime(),
            SteadyStart = _symbols.SteadyStart,
            DelayPlaces = _lowering.Shifts.Places,
            TimedJumps = [.. Lines<AtStatement>().SelectMany(line => jumps.Timed(line.Statement, line.Scope))],
            TriggeredJumps = [.. Lines<WhenStatement>().Select(line => jumps.Triggered(line.Statement, line.Scope))],
            Doses = [.. Lines<DoseStatement>().Select(line => jumps.Dose(line.Statement, line.Scope))],
            Observables = noise.Observables(Lines<NoiseStatement>()),
        };
        var priors = new PriorCompiler(_source, _symbols, _lowering);
        priors.Declare(Lines<PriorStatement>());
        int timesBefore = _lowering.StartTimes.Count;
        system = new ReportCompiler(_source, _symbols, _lowering).AddTo(system, Lines<ReportStatement>());
        CheckReportedStarts(system, timesBefore);
        // Only now are all formulas lowered, any of which may have made an input of a column of doses.
        system = system with
        {
            Inputs = [.. _symbols.Inputs.Values],
            Doses = [.. system.Doses.Select(dose => _symbols.DoseAmounts.Contains(dose.Column)
                ? dose with { AmountInput = _symbols.Inputs.IndexOf(dose.Column) }
                : dose)],
        };
        new ParameterCompiler(_source, _symbols, _lowering, priors, _warnings)
            .DescribeParameters(Lines<ParameterStatement>(), Lines<PriorStatement>());
        noise.BoundParameters(system);
        List<Effect> effects = new EffectCompiler(_source, _symbols, _lowering).Build(Lines<RandomStatement>());
        system = system with { Effects = priors.Apply(Lines<DeviationPriorStatement>(), effects) };
        _lowering.RefuseRecursion();
        _warnings.AddRange(NameWarnings.Find(_symbols, _lowering.RaisesE));
        return system.SteadyStart is null ? system : SettlingStarts.Choose(system, _lowering.SettlesFromAnywhere);
    }

    /// <summary>A report must not move the start, which its x(5) would do in any other formula.</summary>
    private void CheckReportedStarts(OdeSystem system, int first)
    {
        foreach ((Expr time, int position) in _lowering.StartTimes.Skip(first))
        {
            if (!(system.StartTime ?? 0).Is(time.Value))
                throw _source.Error(
                    position, "only the start can be written so. For a state at another time, write value(x, time).");
        }
    }

    private State BuildState(string name, Deferred rate)
    {
        Expr initial = _lowering.InitialValue(name, rate.Position);
        if (JumpCompiler.LooksBack(_lowering.Force(rate)))
            throw _source.Error(
                rate.Position,
                "change(...) and before(...) describe measurements. Use them in an observe statement only."
            );
        if (initial.Uses(VariableKind.State) || initial.Uses(VariableKind.Delayed) || JumpCompiler.LooksBack(initial))
        {
            throw _source.Error(
                _symbols.InitialValues[name].Syntax.Position,
                "an initial value is made of numbers, parameters and inputs. For the start of another state x, write x(0)."
            );
        }
        return new State(name, rate.Value!, initial) { IsSpecies = rate.Syntax is NetRateSyntax };
    }

    private Expr? StartTime()
    {
        foreach ((string name, Deferred initial) in _symbols.InitialValues.Where(each => !_symbols.States.ContainsKey(each.Key)))
        {
            throw _source.Error(
                initial.Position,
                $"'{name}' is not a state, so it has no initial value. "
                    + $"{Spelling.Suggestion(name, _symbols.States.Keys)}Add an equation {name}' = ..., or remove this line."
            );
        }
        List<(Expr Time, int Position)> times =
        [
            .. Lines<InitialStatement>()
                .Select(line => (_lowering.Lower(line.Statement.Time, line.Scope), line.Statement.Time.Position)),
        ];
        times.AddRange(_lowering.StartTimes);
        foreach ((Expr time, int position) in times)
        {
            bool isDate =
                time.IsVariable(VariableKind.Parameter) && _symbols.Parameters[time.Variable.Index].Role == ParameterRole.Date;
            if (!isDate && !(time.IsConstant && double.IsFinite(time.Value)))
                throw _source.Error(
                    position,
                    "the start time must be a number or a date, as in x(0) = 1."
                );
            if ((time.Op, time.Value, time.Variable) != (times[0].Time.Op, times[0].Time.Value, times[0].Time.Variable))
            {
                throw _source.Error(
                    position,
                    $"line {_source.LineOf(times[0].Position)} starts the model at another time. "
                        + "Use one start time throughout; for a later change write at 5: x = 1."
                );
            }
        }
        return times.Count == 0 ? null : times[0].Time;
    }
}
