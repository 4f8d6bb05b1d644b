using System.Text.RegularExpressions;
using OdeFit.Diagnostics;
using OdeFit.Formats.Sbml;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Petab;

/// <summary>Reads the formula in one cell of a table, by precedence climbing.</summary>
internal sealed partial class FormulaParser
{
    private const int SignLevel = 6;

    private readonly PetabRow _row;
    private readonly string _column;
    private readonly Func<string, Expr> _resolve;
    private readonly string[] _tokens;
    private int _at, _depth;

    private FormulaParser(PetabRow row, string column, Func<string, Expr> resolve)
    {
        (_row, _column, _resolve) = (row, column, resolve);
        _tokens = [.. Tokens(row.Required(column))];
    }

    private string Next => _at < _tokens.Length ? _tokens[_at] : "";

    public static Expr Parse(PetabRow row, string column, Func<string, Expr> resolve)
    {
        var parser = new FormulaParser(row, column, resolve);
        Expr formula = parser.Expression(0);
        return parser.Next == "" ? formula : throw parser.Unexpected("an operator");
    }

    /// <summary>Time, or a constant such as pi; null for any other name.</summary>
    public static Expr? Keyword(string name) =>
        name is "time" or "t" ? Expr.Time : MathOperators.Constant(name == "inf" ? "infinity" : name);

    public static IEnumerable<string> Tokens(string formula) => Token().Matches(formula).Select(match => match.Value);

    [GeneratedRegex(@"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|\w+|\*\*|[<>=!]=|&&|\|\||\S")]
    private static partial Regex Token();

    private static (int Level, string Name) Operator(string token) => token switch
    {
        // PEtab's && and || bind equally, from the left. The single signs are SymPy's, where & binds more tightly.
        "||" or "|" => (1, "or"),
        "&&" => (1, "and"),
        "&" => (2, "and"),
        "<" => (3, "lt"),
        "<=" => (3, "leq"),
        ">" => (3, "gt"),
        ">=" => (3, "geq"),
        "==" => (3, "eq"),
        "!=" => (3, "neq"),
        "+" => (4, "plus"),
        "-" => (4, "minus"),
        "*" => (5, "times"),
        "/" => (5, "divide"),
        "^" or "**" => (SignLevel + 1, "power"),
        _ => (0, ""),
    };

    /// <summary>Besides MathML's names, those of SymPy. Unlike MathML's, this log is natural unless given a base.</summary>
    private static Expr? Call(string name, Expr[] arguments) => (name, arguments) switch
    {
        ("log", [_]) => MathOperators.Apply("ln", arguments),
        ("log10", [var x]) => MathOperators.Apply("log", [x, 10]),
        ("log2", [var x]) => MathOperators.Apply("log", [x, 2]),
        ("sqrt", [_]) => MathOperators.Apply("root", arguments),
        ("sign", [var x]) => Expr.Make(Op.Sign, x),
        ("pow", _) => MathOperators.Apply("power", arguments),
        ("ceil", _) => MathOperators.Apply("ceiling", arguments),
        ("root" or "piecewise", []) => null,
        ("Abs" or "Min" or "Max", _) => MathOperators.Apply(name.ToLowerInvariant(), arguments),
        _ => MathOperators.Apply(name, arguments)
            ?? (name is ['a', .. var inverted] ? MathOperators.Apply("arc" + inverted, arguments) : null),
    };

    /// <summary>Takes in the operators that bind more tightly than <paramref name="level"/>.</summary>
    private Expr Expression(int level)
    {
        if (++_depth > Limits.ExpressionDepth)
        {
            throw _row.Error($"{_column} is nested more than {Limits.ExpressionDepth} levels deep. "
                + "Write it with fewer brackets.");
        }
        Expr left = Operand();
        for (bool hasCompared = false; Operator(Next) is var (own, name) && own > level;)
        {
            if (own == 3 && hasCompared)
                throw _row.Error($"{_column} chains comparisons. Join them with &&.");
            (_at, hasCompared) = (_at + 1, own == 3);
            left = MathOperators.Apply(name, [left, Expression(Math.Min(own, SignLevel))])!;
        }
        _depth--;
        return left;
    }

    private Expr Operand()
    {
        if (Take("-"))
            return -Expression(SignLevel);
        if (Take("+"))
            return Expression(SignLevel);
        if (Take("!"))
            return Expr.Not(Expression(SignLevel));
        if (Take("("))
            return Closed(Expression(0));
        string token = Next;
        if (token is not [var first, ..] || !(char.IsLetterOrDigit(first) || first == '_' || token is ['.', _, ..]))
            throw Unexpected("a number, a name or '('");
        _at++;
        if (char.IsDigit(first) || first == '.')
            return _row.ParseNumber(_column, token);
        if (!Take("("))
            return _resolve(token);
        List<Expr> arguments = [Expression(0)];
        while (Take(","))
            arguments.Add(Expression(0));
        return Closed(Call(token, [.. arguments])
            ?? throw _row.Error($"{_column} calls '{token}' with {arguments.Count} arguments, and there is no such function. "
                + "Correct it."));
    }

    private Expr Closed(Expr inner) => Take(")") ? inner : throw Unexpected("')'");

    private bool Take(string token)
    {
        bool isNext = Next == token;
        _at += isNext ? 1 : 0;
        return isNext;
    }

    private OdeFitException Unexpected(string wanted) =>
        _row.Error($"{_column} has {(Next == "" ? "nothing" : $"'{Next}'")} where {wanted} should stand. Correct the formula.");
}
