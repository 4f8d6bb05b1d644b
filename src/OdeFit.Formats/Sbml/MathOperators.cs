using OdeFit.Symbolic;
using static OdeFit.Symbolic.Expr;

namespace OdeFit.Formats.Sbml;

/// <summary>The operators and constants of SBML's MathML, under their element names.</summary>
internal static class MathOperators
{
    public static Expr? Constant(string name) => name switch
    {
        "true" => One,
        "false" => Zero,
        "pi" => Math.PI,
        "exponentiale" => Math.E,
        "infinity" => double.PositiveInfinity,
        "notanumber" => double.NaN,
        _ => (Expr?)null,
    };

    /// <summary>Null if there is no such operator for that many operands. A degree or a base is the second operand.</summary>
    public static Expr? Apply(string name, Expr[] operands) => Chain(name, operands) ?? operands switch
    {
        [var x] => Unary(name, x) ?? Trigonometric(name, x),
        [var a, var b] => Binary(name, a, b),
        _ => null,
    };

    private static Expr? Chain(string name, Expr[] operands) => name switch
    {
        "plus" => operands.Aggregate(Zero, (a, b) => a + b),
        "times" => operands.Aggregate(One, (a, b) => a * b),
        "and" => operands.Aggregate(One, And),
        "or" => operands.Aggregate(Zero, Or),
        "xor" => operands.Aggregate(Zero, (a, b) => If(b, Not(a), a)),
        "min" or "max" when operands.Length > 0 => operands.Aggregate((a, b) => Make(name == "min" ? Op.Min : Op.Max, a, b)),
        "eq" or "lt" or "leq" or "gt" or "geq" =>
            operands.Zip(operands.Skip(1), (a, b) => Compare(name, a, b)).DefaultIfEmpty(One).Aggregate(And),
        "piecewise" => Piecewise(operands),
        _ => null,
    };

    /// <summary>Pairs of a value and its condition, then perhaps the value for when none holds.</summary>
    private static Expr Piecewise(Expr[] operands)
    {
        Expr result = operands.Length % 2 == 1 ? operands[^1] : double.NaN;
        for (int piece = (operands.Length / 2) - 1; piece >= 0; piece--)
            result = If(operands[(2 * piece) + 1], operands[2 * piece], result);
        return result;
    }

    private static Expr Compare(string name, Expr a, Expr b) => name switch
    {
        "lt" => Make(Op.Less, a, b),
        "leq" => Make(Op.LessOrEqual, a, b),
        "gt" => Make(Op.Less, b, a),
        "geq" => Make(Op.LessOrEqual, b, a),
        // time == 5 holds for one instant, which root finding sees only as the meeting of two inequalities.
        _ when a.Uses(VariableKind.Time) || b.Uses(VariableKind.Time) =>
            And(Make(Op.LessOrEqual, a, b), Make(Op.LessOrEqual, b, a)),
        _ => Make(Op.Equal, a, b),
    };

    private static Expr? Binary(string name, Expr a, Expr b) => name switch
    {
        "minus" => a - b,
        "divide" => a / b,
        "power" => Make(Op.Power, a, b),
        "root" => Make(Op.Power, a, 1 / b),
        "log" => Make(Op.Log10, a) / Make(Op.Log10, b),
        "neq" => Not(Compare("eq", a, b)),
        "implies" => Or(Not(a), b),
        "quotient" => Truncate(a / b),
        "rem" => a - (b * Truncate(a / b)),
        _ => null,
    };

    private static Expr? Unary(string name, Expr x) => name switch
    {
        "minus" => -x,
        "not" => Not(x),
        "abs" => Make(Op.Abs, x),
        "floor" => Make(Op.Floor, x),
        "ceiling" => Ceiling(x),
        "factorial" => Make(Op.Factorial, x),
        "exp" => Make(Op.Exp, x),
        "ln" => Log(x),
        "log" => Binary("log", x, 10),
        "root" => Make(Op.Sqrt, x),
        _ => null,
    };

    private static Expr? Trigonometric(string name, Expr x) => name switch
    {
        "sin" => Make(Op.Sin, x),
        "cos" => Make(Op.Cos, x),
        "tan" => Make(Op.Tan, x),
        "sinh" => Make(Op.Sinh, x),
        "cosh" => Make(Op.Cosh, x),
        "tanh" => Make(Op.Tanh, x),
        "sec" => 1 / Make(Op.Cos, x),
        "csc" => 1 / Make(Op.Sin, x),
        "cot" => 1 / Make(Op.Tan, x),
        "sech" => 1 / Make(Op.Cosh, x),
        "csch" => 1 / Make(Op.Sinh, x),
        "coth" => 1 / Make(Op.Tanh, x),
        "arcsin" => Make(Op.Asin, x),
        "arccos" => Make(Op.Acos, x),
        "arctan" => Make(Op.Atan, x),
        "arcsec" => Make(Op.Acos, 1 / x),
        "arccsc" => Make(Op.Asin, 1 / x),
        "arccot" => Make(Op.Atan, 1 / x),
        "arcsinh" => Asinh(x),
        "arccosh" => Acosh(x),
        "arctanh" => Atanh(x),
        "arcsech" => Acosh(1 / x),
        "arccsch" => Asinh(1 / x),
        "arccoth" => Atanh(1 / x),
        _ => null,
    };

    private static Expr Log(Expr x) => Make(Op.Log, x);

    // Plain −floor(−x) would print ceiling(−0.5) as −0.
    private static Expr Ceiling(Expr x) => 1 - (Make(Op.Floor, -x) + 1);

    private static Expr Truncate(Expr x) => If(Make(Op.Less, x, 0), Ceiling(x), Make(Op.Floor, x));

    // The formula cancels badly for a negative x, so it is mirrored there.
    private static Expr Asinh(Expr x) => If(Make(Op.Less, x, 0), -1, 1) * Log(Make(Op.Abs, x) + Make(Op.Sqrt, (x * x) + 1));

    private static Expr Acosh(Expr x) => Log(x + Make(Op.Sqrt, (x * x) - 1));

    private static Expr Atanh(Expr x) => Log((1 + x) / (1 - x)) / 2;
}
