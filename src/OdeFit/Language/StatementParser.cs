using OdeFit.Diagnostics;

namespace OdeFit.Language;

/// <summary>Reads a model's statements. A keyword counts only where its statement stands, so it may also be a name.</summary>
internal sealed class StatementParser
{
    private const string ParameterExample = "param k = 0.1 in [0, 10]";
    private const string DoseExample = "dose AMT * F into gut over DUR after lag";
    private const string JumpExample = "at 12, 24: gut += 100";
    private const string NoiseExample = "noise x, y ~ normal(sigma)";
    private const string RandomExample = "random CL, V ~ lognormal";
    private const string DeviationExample = "prior sd(CL), sd(V) ~ normal(0, 0.5)";
    private const string VaryingExample = "param beta(t) > 0 every 7";
    private static readonly string[] Keywords =
        ["param", "prior", "input", "observe", "noise", "dose", "at", "when", "start", "report", "random"];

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
        if ((_tokens.StatementHas("->") || _tokens.StatementHas("<->")) && _tokens.BeforeEquals().Count == 0)
            return new ReactionParser(_tokens, _expressions).Parse();
        bool isKeyword = first.Text is "at" or "when"
            ? _tokens.StatementHas(":") || _tokens.Peek(1).Kind != TokenKind.Symbol
            : Keywords.Contains(first.Text) && _tokens.Peek(1).Kind != TokenKind.Symbol;
        if (!isKeyword && first.Kind == TokenKind.Name && _tokens.Peek(1).Kind is TokenKind.Name or TokenKind.Number)
            throw _tokens.BeforeEquals().Exists(EquationParser.MarksDerivative) ? MissingProduct() : NoStatement(first);
        if (!isKeyword)
            return [new EquationParser(_tokens, _expressions).Parse()];
        return _tokens.Take().Text switch
        {
            "param" => [.. _tokens.CommaSeparated(Parameters)],
            "prior" when _tokens.Next.Is("sd") && _tokens.Peek(1).Is("(") =>
                [new DeviationPriorStatement(_tokens.CommaSeparated(Deviation), Distribution(DeviationExample))],
            "prior" => [new PriorStatement(Names("prior k ~ lognormal(0, 1)"), Distribution("prior k ~ lognormal(0, 1)"))],
            "noise" => [Noise()],
            "random" => [new RandomStatement(Names(RandomExample), Distribution(RandomExample), _tokens.TryTake("correlated"))],
            "start" => [Steady(first)],
            "report" => [.. _tokens.CommaSeparated(Report)],
            "input" => [.. _tokens.CommaSeparated(() => new InputStatement(Names("input u step"), _tokens.TryTake("step")))],
            "observe" => [Observe()],
            "dose" => [Dose()],
            "at" => [new AtStatement(_tokens.CommaSeparated(_expressions.Arithmetic), Assignments(JumpExample))],
            _ => [new WhenStatement(_expressions.Expression(), Assignments("when h < 0: v = -e*v"))],
        };
    }

    private ModelException MissingProduct()
    {
        _tokens.Take();
        return _expressions.Unexpected();
    }

    private ModelException NoStatement(Token word)
    {
        string? meant = Keywords.FirstOrDefault(each =>
            each.Length > 2 && word.Text.StartsWith(each, StringComparison.OrdinalIgnoreCase));
        return _tokens.Error(
            $"'{word.Text}' starts no statement. {Spelling.Suggestion(meant ?? word.Text, Keywords)}"
                + $"A line is an equation, a reaction, or starts with one of: {string.Join(", ", Keywords)}.");
    }

    private List<NameSyntax> Names(string example) => _tokens.CommaSeparated(() => _expressions.Name(example));

    private NameSyntax Deviation()
    {
        _tokens.Expect("sd", DeviationExample);
        _tokens.Expect("(", DeviationExample);
        NameSyntax name = _expressions.Name(DeviationExample);
        _tokens.Expect(")", DeviationExample);
        return name;
    }

    private ParameterStatement Parameters()
    {
        List<NameSyntax> varying = [];
        var statement = new ParameterStatement(_tokens.CommaSeparated(() =>
        {
            NameSyntax name = _expressions.Name(ParameterExample);
            if (_tokens.TryTake("("))
            {
                _tokens.Expect("t", VaryingExample);
                _tokens.Expect(")", VaryingExample);
                varying.Add(name);
            }
            return name;
        }))
        {
            Varying = varying,
        };
        while (Clause(statement) is { } extended)
            statement = extended;
        return statement;
    }

    private ParameterStatement? Clause(ParameterStatement statement)
    {
        Token word = _tokens.Next;
        if (word.Kind == TokenKind.Quoted || word.Text is not ("=" or ">" or ">=" or "<" or "<=" or "in" or "per" or "every"))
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
            case "every" when statement.Varying.Count == 0:
                throw _tokens.Error(
                    word.Position, $"only a parameter that changes has knots. Write it like this: {VaryingExample}");
            case "every" when statement.Every is null:
                return statement with { Every = _expressions.Arithmetic() };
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
        return Call(example);
    }

    private CallSyntax Call(string example) =>
        new(_expressions.Name(example), _tokens.TryTake("(") ? _expressions.Arguments() : []);

    private NoiseStatement Noise() => new(Names(NoiseExample), Distribution(NoiseExample))
    {
        Correlation = _tokens.Next.Is("correlated") ? Call(NoiseExample) : null,
    };

    private SteadyStatement Steady(Token keyword)
    {
        _tokens.Expect("steady", "start steady");
        return new SteadyStatement(keyword.Position);
    }

    private ReportStatement Report()
    {
        NameSyntax name = _expressions.Name("report Keq = kf/kr");
        if (_tokens.Next.Kind != TokenKind.EndOfStatement && !_tokens.Next.Is(",") && !_tokens.Next.Is("for"))
        {
            _tokens.Expect("=", "report Keq = kf/kr, highest = peak(x)");
            return new ReportStatement(name, _expressions.Expression());
        }
        return new ReportStatement(name, name);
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
