using OdeFit.Diagnostics;

namespace OdeFit.Language;

/// <summary>Reads a model's statements. A keyword counts only where its statement stands, so it may also be a name.</summary>
internal sealed class StatementParser
{
    private const string EquationExample = "x' = -k*x";
    private const string ParameterExample = "param k = 0.1 in [0, 10]";
    private const string DoseExample = "dose AMT * F into gut over DUR after lag";
    private const string JumpExample = "at 12, 24: gut += 100";
    private static readonly string[] Keywords = ["param", "prior", "input", "observe", "noise", "dose", "at", "when"];

    private readonly TokenReader _tokens;
    private readonly ExpressionParser _expressions;

    private StatementParser(SourceText source)
    {
        _tokens = new TokenReader(source);
        _expressions = new ExpressionParser(_tokens);
    }

    public static List<Statement> Parse(SourceText source)
    {
        var parser = new StatementParser(source);
        List<Statement> statements = [];
        for (; !parser._tokens.IsFinished; parser._tokens.Take())
        {
            if (parser._tokens.Next.Kind == TokenKind.EndOfStatement)
                continue;
            List<Statement> line = parser.Line();
            List<LoopSyntax> loops = parser._expressions.Loops();
            statements.AddRange(line.Select(statement => statement with { Loops = loops }));
            if (parser._tokens.Next.Kind != TokenKind.EndOfStatement)
                throw parser._expressions.Unexpected();
        }
        return statements;
    }

    private List<Statement> Line()
    {
        Token first = _tokens.Next;
        if (first.Text is "+" or "-" or "*" or "/")
            throw _tokens.Error(
                $"a line cannot start with '{first.Text}'. To go on from the line above, end that line with the operator."
            );
        bool isKeyword = first.Text is "at" or "when"
            ? _tokens.StatementHas(":") || _tokens.Peek(1).Kind != TokenKind.Symbol
            : Keywords.Contains(first.Text) && _tokens.Peek(1).Kind != TokenKind.Symbol;
        if (!isKeyword)
            return [Equation()];
        return _tokens.Take().Text switch
        {
            "param" => [.. _tokens.CommaSeparated(Parameters)],
            "prior" => [new PriorStatement(Names("prior k ~ lognormal(0, 1)"), Distribution("prior k ~ lognormal(0, 1)"))],
            "noise" => [new NoiseStatement(Names("noise x, y ~ normal(sigma)"), Distribution("noise x, y ~ normal(sigma)"))],
            "input" => [.. _tokens.CommaSeparated(() => new InputStatement(Names("input u step"), _tokens.TryTake("step")))],
            "observe" => [Observe()],
            "dose" => [Dose()],
            "at" => [new AtStatement(_tokens.CommaSeparated(_expressions.Arithmetic), Assignments(JumpExample))],
            _ => [new WhenStatement(_expressions.Expression(), Assignments("when h < 0: v = -e*v"))],
        };
    }

    private Statement Equation()
    {
        NameSyntax name = _expressions.Name(EquationExample);
        Syntax? time = null;
        if (
            name is { Stem: "d", IsPlain: true }
            && _tokens.Next.Is("(")
            && _tokens.Peek(1).Kind == TokenKind.Name
            && _tokens.StatementHas("dt")
        )
        {
            name = BracketedName();
            name = Leibniz(name with { Stem = "d" + name.Stem });
        }
        else if (_tokens.Next.Is("/"))
        {
            name = Leibniz(name);
        }
        else if (_tokens.TryTake("("))
        {
            time = _expressions.Arguments() is [var only] and not [NameSyntax { Stem: "t" }]
                ? only
                : throw _tokens.Error(
                    name.Position,
                    $"a model defines no functions. Write {name.Stem}{new string('\'', name.Primes)} = ... "
                        + $"with no arguments, or {name.Stem}(0) = ... for an initial value."
                );
        }
        else if (name.IsPlain && _tokens.Next.Kind is TokenKind.Name or TokenKind.Number)
        {
            string? meant = Keywords.FirstOrDefault(word =>
                word.Length > 2 && name.Stem.StartsWith(word, StringComparison.OrdinalIgnoreCase)
            );
            throw _tokens.Error(
                name.Position,
                $"'{name.Stem}' starts no statement. {Spelling.Suggestion(meant ?? name.Stem, Keywords)}"
                    + $"A line is an equation or starts with one of: {string.Join(", ", Keywords)}."
            );
        }
        _tokens.Expect("=", EquationExample);
        Syntax value = _expressions.Expression();
        return time is null ? new EquationStatement(name, value) : new InitialStatement(name, time, value);
    }

    /// <summary>The rest of <c>dx/dt</c> or <c>d/dt(x)</c>, as <c>x'</c>.</summary>
    private NameSyntax Leibniz(NameSyntax numerator)
    {
        if (!numerator.Stem.StartsWith('d') || !_tokens.TryTake("/") || !_tokens.TryTake("dt"))
            throw _tokens.Error(
                numerator.Position,
                "write a derivative as x' or dx/dt, and a second one as x''. Time is always called t."
            );
        NameSyntax name =
            numerator.Stem != "d" ? numerator with { Stem = numerator.Stem[1..] }
            : _tokens.Next.Is("(") ? BracketedName()
            : _expressions.Name("dx/dt = -k*x");
        if (char.IsDigit(name.Stem[0]))
            throw _tokens.Error(numerator.Position, "write a second derivative as x''.");
        return name with { Primes = name.Primes + 1 };
    }

    private NameSyntax BracketedName()
    {
        _tokens.Take();
        NameSyntax name = _expressions.Name("dx/dt = -k*x");
        _tokens.Expect(")", "dx/dt = -k*x");
        return name;
    }

    private List<NameSyntax> Names(string example) => _tokens.CommaSeparated(() => _expressions.Name(example));

    private ParameterStatement Parameters()
    {
        var statement = new ParameterStatement(Names(ParameterExample));
        while (Clause(statement) is { } extended)
            statement = extended;
        return statement;
    }

    private ParameterStatement? Clause(ParameterStatement statement)
    {
        Token word = _tokens.Next;
        if (word.Kind == TokenKind.Quoted || word.Text is not ("=" or ">" or ">=" or "<" or "<=" or "in" or "per"))
            return null;
        _tokens.Take();
        switch (word.Text)
        {
            case "=" when statement.Guess is null:
                return statement with { Guess = _expressions.Arithmetic() };
            case ">" or ">=" when statement.Lower is null:
                return statement with { Lower = _expressions.Arithmetic(), IsLowerStrict = word.Text == ">" };
            case "<" or "<=" when statement.Upper is null:
                return statement with { Upper = _expressions.Arithmetic() };
            case "per" when statement.Per is null:
                return statement with { Per = _tokens.ExpectName("param V > 0 per experiment").Text };
            case "in" when statement is { Lower: null, Upper: null }:
                _tokens.Expect("[", ParameterExample);
                Syntax lower = _expressions.Arithmetic();
                _tokens.Expect(",", ParameterExample);
                statement = statement with { Lower = lower, Upper = _expressions.Arithmetic() };
                _tokens.Expect("]", ParameterExample);
                return statement;
            default:
                throw _tokens.Error(
                    word.Position,
                    $"this repeats what the line has already said. Write it like this: {ParameterExample}"
                );
        }
    }

    private CallSyntax Distribution(string example)
    {
        _tokens.Expect("~", example);
        return new CallSyntax(_expressions.Name(example), _tokens.TryTake("(") ? _expressions.Arguments() : []);
    }

    private ObserveStatement Observe()
    {
        NameSyntax name = _expressions.Name("observe conc = amount/V");
        _tokens.Expect("=", "observe conc = amount/V");
        return new ObserveStatement(name, _expressions.Expression());
    }

    private DoseStatement Dose()
    {
        NameSyntax column = _expressions.Name(DoseExample);
        Syntax factor = _expressions.Product(new NumberSyntax(column.Position, 1));
        _tokens.Expect("into", DoseExample);
        NameSyntax state = _expressions.Name(DoseExample);
        Syntax? lag = After("after"),
            duration = After("over");
        return new DoseStatement(column, factor, state, duration, lag ?? After("after"));

        Syntax? After(string word) => _tokens.TryTake(word) ? _expressions.Arithmetic() : null;
    }

    private List<AssignmentSyntax> Assignments(string example)
    {
        if (_tokens.Next.Is("="))
            throw _tokens.Error($"expected ':' but found '='. To compare, write '=='. Write it like this: {example}");
        _tokens.Expect(":", example);
        return _tokens.CommaSeparated(() =>
        {
            NameSyntax state = _expressions.Name(example);
            if (_tokens.Next is not { Kind: TokenKind.Symbol, Text: "=" or "+=" or "-=" })
                throw _tokens.Error($"expected '=', '+=' or '-=' but found {_tokens.Next.Shown}. Write it like this: {example}");
            return new AssignmentSyntax(state, _tokens.Take().Text, _expressions.Expression());
        });
    }
}
