using System.Globalization;
using System.Runtime.CompilerServices;
using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Language;

/// <summary>Turns syntax into expression graphs: resolves names, unrolls loops and writes definitions out.</summary>
internal sealed class Lowering(SourceText source, SymbolTable symbols)
{
    private static readonly string[] DateForms = ["yyyy-MM-dd", "yyyy-MM-dd HH:mm", "yyyy-MM-dd HH:mm:ss", "yyyy-MM-ddTHH:mm:ss"];

    private readonly List<Deferred> _inProgress = [];
    private Scope? _lastCounterRead;
    private int _operations;

    /// <summary>While set, an observed name means its formula even where a state has that name too.</summary>
    public bool PrefersObserved { get; set; }

    /// <summary>The times written in uses of an initial value, such as the 0 of <c>N - I(0)</c>.</summary>
    public List<(Expr Time, int Position)> StartTimes { get; } = [];

    public bool RaisesE { get; private set; }

    public Expr Lower(Syntax syntax, Scope? scope)
    {
        Count(syntax.Position);
        return syntax switch
        {
            NumberSyntax number => number.Value,
            NameSyntax name => Resolve(name, scope),
            CallSyntax call => Call(call, scope),
            PrefixSyntax { Operator: "not" } prefix => Expr.Not(Lower(prefix.Operand, scope)),
            PrefixSyntax prefix => Functions.Apply(prefix.Operator, 0, Lower(prefix.Operand, scope)),
            ChainSyntax chain => Chain(chain, scope),
            SumSyntax sum => Unroll(sum.Loops, scope).Aggregate(Expr.Zero, (total, inner) => total + Lower(sum.Term, inner)),
            _ => throw source.Error(
                syntax.Position,
                "quoted text belongs only in date(\"2020-03-23\"). Remove the quotation marks."
            ),
        };
    }

    public Expr Force(Deferred deferred)
    {
        if (deferred.Value is { } known)
            return known;
        if (_inProgress.IndexOf(deferred) is >= 0 and var first)
        {
            string cycle = string.Join(" → ", _inProgress.Skip(first).Append(deferred).Select(each => each.Name));
            throw source.Error(
                deferred.Position,
                $"these are defined by one another: {cycle}. Break the cycle, or make one a state."
            );
        }
        if (_inProgress.Count >= Limits.ExpressionDepth)
            throw source.Error(
                deferred.Position,
                $"definitions nest more than {Limits.ExpressionDepth} deep here. Put each above its uses."
            );
        _inProgress.Add(deferred);
        deferred.Value = Lower(deferred.Syntax, deferred.Scope);
        _inProgress.RemoveAt(_inProgress.Count - 1);
        return deferred.Value;
    }

    public Expr InitialValue(string state, int position) =>
        symbols.InitialValues.TryGetValue(state, out Deferred? given)
            ? Force(given)
            : symbols.Use(new Parameter(state) { Role = ParameterRole.InitialValue, Per = Parameter.PerExperiment }, position);

    public double Constant(Syntax syntax, Scope? scope, string what) =>
        Lower(syntax, scope) switch
        {
            { IsConstant: true, Value: var value } when !double.IsNaN(value) => value,
            _ => throw source.Error(
                syntax.Position,
                $"{what} must be a constant. Write a number, or a name defined as one (n = 10)."
            ),
        };

    /// <summary>One scope for each combination of the loops' counters.</summary>
    public IEnumerable<Scope?> Unroll(IEnumerable<LoopSyntax> loops, Scope? outer) =>
        loops.Aggregate((IEnumerable<Scope?>)[outer], (scopes, loop) => scopes.SelectMany(scope => Unroll(loop, scope)));

    /// <summary>The name with its indices worked out, such as <c>x[3]'</c>.</summary>
    public string Spell(NameSyntax name, Scope? scope)
    {
        string indices =
            name.Indices.Count == 0 ? "" : $"[{string.Join(',', name.Indices.Select(index => Index(index, scope)))}]";
        return name.Stem + indices + new string('\'', name.Primes);
    }

    private IEnumerable<Scope?> Unroll(LoopSyntax loop, Scope? outer)
    {
        int from = Whole(loop.From, outer, "the end of a range"),
            to = Whole(loop.To, outer, "the end of a range");
        if ((long)to - from >= Limits.LoopLength)
            throw source.Error(
                loop.From.Position,
                $"this range has more than {Limits.LoopLength} values, which is the limit. Shorten it."
            );
        if (to < from - 1)
            throw source.Error(loop.From.Position, $"this range runs backwards, from {from} to {to}. Put the smaller end first.");
        for (int value = from; value <= to; value++)
        {
            Count(loop.Position);
            yield return new Scope(loop, value, from, to, outer);
        }
    }

    private string Index(Syntax syntax, Scope? scope)
    {
        _lastCounterRead = null;
        int index = Whole(syntax, scope, "an index");
        return (_lastCounterRead?.Wrap(index) ?? index).ToString(CultureInfo.InvariantCulture);
    }

    private int Whole(Syntax syntax, Scope? scope, string what) =>
        Constant(syntax, scope, what) is var value && double.IsInteger(value) && Math.Abs(value) <= 1e9
            ? (int)value
            : throw source.Error(
                syntax.Position,
                $"{what} must be a whole number of at most nine digits. Use floor(...) to round down."
            );

    private void Count(int position)
    {
        if (++_operations > Limits.Operations)
            throw source.Error(
                position,
                $"written out, the model has more than {Limits.Operations} operations. Shorten its ranges."
            );
        if (!RuntimeHelpers.TryEnsureSufficientExecutionStack())
            throw source.Error(position, "brackets and definitions nest too deeply here. Put each definition above its uses.");
    }

    private Expr Chain(ChainSyntax chain, Scope? scope)
    {
        RaisesE |= chain is { First: NameSyntax { Stem: "e", IsPlain: true }, Rest: [("^", _)] };
        Syntax before = chain.First;
        Expr result = Lower(before, scope),
            left = result;
        foreach ((string symbol, Syntax operand) in chain.Rest)
        {
            if (
                symbol == "/"
                && operand is NameSyntax { Stem: "dt" }
                && before is NameSyntax { Stem: ['d', .. var state] }
                && (symbols.States.ContainsKey(state) || symbols.Arrays.Contains(state))
            )
            {
                throw source.Error(before.Position, $"on the right of '=', write this rate as {state}'.");
            }
            Expr right = Lower(operand, scope);
            // a < b < c means a < b and b < c.
            bool continuesComparison = ExpressionParser.IsComparison(symbol) && !ReferenceEquals(before, chain.First);
            result = continuesComparison
                ? Expr.And(result, Functions.Apply(symbol, left, right))
                : Functions.Apply(symbol, result, right);
            (before, left) = (operand, right);
        }
        return result;
    }

    private Expr Resolve(NameSyntax written, Scope? scope)
    {
        if (written.IsPlain && scope?.Find(written.Stem) is { } counter)
        {
            _lastCounterRead = counter.Loop.IsCyclic ? counter : _lastCounterRead;
            return counter.Value;
        }
        string name = Spell(written, scope);
        Deferred? observed = symbols.Observed.GetValueOrDefault(name);
        if (PrefersObserved && observed is not null)
            return Force(observed);
        if (symbols.States.IndexOf(name) is >= 0 and var state)
            return Expr.State(state);
        if (symbols.Inputs.IndexOf(name) is >= 0 and var input)
        {
            symbols.UsedInputs.Add(name);
            return Expr.Input(input);
        }
        Deferred? rate = written.Primes > 0 ? symbols.States.GetValueOrDefault(name[..^1]) : null;
        if ((symbols.Definitions.GetValueOrDefault(name) ?? observed ?? rate) is { } formula)
        {
            formula.IsUsed = true;
            return Force(formula);
        }
        if (name == "t")
            return Expr.Time;
        if (written.Primes > 0)
            throw source.Error(
                written.Position,
                $"'{name[..^1]}' is not a state, so it has no derivative. Give it an equation, or drop the prime."
            );
        if (!symbols.DeclaredParameters.Contains(name))
        {
            if (symbols.DoseColumns.Contains(name))
            {
                symbols.DoseAmounts.Add(name);
                symbols.Inputs[name] = new Input(name, IsStep: true);
                return Resolve(written, scope);
            }
            if (name == "pi")
                return Math.PI;
            RejectMissingElement(written, name);
        }
        return symbols.Use(new Parameter(name), written.Position);
    }

    private void RejectMissingElement(NameSyntax written, string name)
    {
        if (symbols.Arrays.Contains(written.Stem))
        {
            throw source.Error(
                written.Position,
                written.Indices.Count == 0
                    ? $"'{name}' is an array. Say which element, as in {name}[1]."
                    : $"nothing defines '{name}'. Add a line such as {name} = 0, or end the loop with 'cyclic' to wrap around."
            );
        }
        if (written.Indices.Count > 0 && symbols.States.ContainsKey(written.Stem))
            throw source.Error(
                written.Position,
                $"the state '{written.Stem}' is not an array. Drop the index; for a product use '*' and '('."
            );
    }

    private Expr Call(CallSyntax call, Scope? scope)
    {
        string name = Spell(call.Function, scope);
        if (!Functions.Names.Contains(name))
            return symbols.States.ContainsKey(name) ? StateAtStart(call, name, scope) : throw UnknownFunction(call, name);
        Expr? result = (name, call.Arguments) switch
        {
            ("date", [QuotedSyntax text]) => Date(text),
            ("change" or "before", [var argument]) => Earlier(name, argument, scope),
            ("date" or "change" or "before", _) => null,
            _ => Functions.Call(name, [.. call.Arguments.Select(argument => Lower(argument, scope))]),
        };
        return result
            ?? throw source.Error(call.Position, $"'{name}' does not take these arguments. Write {Functions.Usage(name)}.");
    }

    private ModelException UnknownFunction(CallSyntax call, string name) =>
        source.Error(
            call.Position,
            name switch
            {
                "pow" or "power" => "write a power as a^b.",
                "ifelse" or "piecewise" or "heaviside" => $"write a choice as {Functions.Usage("if")}.",
                _ when symbols.Inputs.ContainsKey(name) || symbols.Definitions.ContainsKey(name) =>
                    $"'{name}' is not a function. Write {name} alone, or {name}*(...) for a product.",
                _ =>
                    $"'{name}' is not a function. {Spelling.Suggestion(name, Functions.Names)}For a product, write {name}*(...). "
                        + $"The functions are: {string.Join(' ', Functions.Names)}.",
            }
        );

    private Expr StateAtStart(CallSyntax call, string state, Scope? scope)
    {
        if (call.Arguments is not [var argument] || Lower(argument, scope) is not { IsConstant: true } time)
        {
            throw source.Error(
                call.Position,
                $"'{state}' is a state, not a function. Write {state} alone for its value now, "
                    + $"{state}(0) for its start, or {state}*(...) for a product. Delays are not supported."
            );
        }
        StartTimes.Add((time, argument.Position));
        return InitialValue(state, call.Position);
    }

    private Expr Date(QuotedSyntax text) =>
        DateTime.TryParseExact(text.Text, DateForms, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTime date)
            ? symbols.Use(new Parameter($"date(\"{text.Text}\")") { Role = ParameterRole.Date, Date = date }, text.Position)
            : throw source.Error(text.Position, "this is not a date. Write year, month and day: date(\"2020-03-23\").");

    private Expr Earlier(string function, Syntax argument, Scope? scope)
    {
        Expr now = Lower(argument, scope);
        if (
            now.Uses(VariableKind.Time)
            || now.Uses(VariableKind.Input)
            || now.Uses(VariableKind.StateBefore)
            || now.Uses(VariableKind.StatePrevious)
        )
            throw source.Error(
                argument.Position,
                $"{function}(...) takes states and parameters only. Move the rest outside: {function}(x)/V."
            );
        VariableKind kind = function == "change" ? VariableKind.StatePrevious : VariableKind.StateBefore;
        Expr earlier = Graph.Substitute(now, variable =>
            variable.Kind == VariableKind.State ? Expr.Of(variable with { Kind = kind }) : null
        );
        return function == "change" ? now - earlier : earlier;
    }
}
