using System.Runtime.CompilerServices;
using System.Xml.Linq;
using OdeFit.Diagnostics;
using OdeFit.Symbolic;

namespace OdeFit.Formats.Sbml;

/// <summary>The times at which a formula is to hold.</summary>
internal enum Moment
{
    /// <summary>From the start on.</summary>
    Now,

    /// <summary>At the start, in terms of parameters alone.</summary>
    Start,

    /// <summary>Before the start, in terms of parameters and time. Initial assignments hold there as rules do.</summary>
    BeforeStart,

    /// <summary>Before the start and after it, so that it may be delayed.</summary>
    Always,
}

/// <summary>Where a formula stands.</summary>
/// <param name="When">The times that it is read for.</param>
/// <param name="Local">Gives the names that hide the model's ids; null for any other name.</param>
internal readonly record struct MathScope(Moment When, Func<string, Moment, Expr?>? Local = null);

/// <summary>Turns MathML into expressions, writing out the model's functions where they are called.</summary>
internal sealed class MathReader(SbmlDocument document, Quantities quantities)
{
    private const string SymbolAddress = "http://www.sbml.org/sbml/symbols/";

    // The value that SBML Level 3 prescribes.
    private const double Avogadro = 6.02214179e23;

    private int _operations;

    public Expr Read(XElement node, MathScope scope)
    {
        if (++_operations > Limits.Operations)
        {
            throw node.Error($"written out, the formulas have more than {Limits.Operations} operations, which is the limit. "
                + "Simplify them.");
        }
        if (!RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            throw node.Error("functions or rules use one another too deeply, or without end. "
                + "Check that no function calls itself.");
        }
        return node.Tag() switch
        {
            "cn" => Number(node),
            "ci" => Name(node, scope),
            "csymbol" => Special(node, scope),
            "apply" => Apply(node, scope),
            "piecewise" => Piecewise(node, scope),
            "semantics" => Read(Only(node, "annotation", "annotation-xml"), scope),
            var tag => MathOperators.Constant(tag)
                ?? throw node.Error($"<{tag}> is not a value in SBML's MathML. Correct the formula."),
        };
    }

    private static XElement Only(XElement node, params string[] ignored) =>
        node.Elements().Where(child => !ignored.Contains(child.Tag())).ToArray() is [var only]
            ? only
            : throw node.Error($"<{node.Tag()}> must hold one formula. Correct it.");

    private static double Number(XElement node)
    {
        if (node.Text("base") is not (null or "10"))
            throw node.Error("numbers in another base than 10 are not supported. Write it as a decimal.");
        string[] parts = [.. node.Nodes().OfType<XText>().Select(text => text.Value.Trim())];
        return (node.Text("type"), parts) switch
        {
            (null or "real" or "integer" or "double", [var digits]) => node.ParseNumber(digits),
            ("e-notation", [var mantissa, var exponent]) => SbmlXml.TryParseNumber($"{mantissa}e{exponent}")
                ?? node.ParseNumber(mantissa) * Math.Pow(10, node.ParseNumber(exponent)),
            ("rational", [var numerator, var denominator]) => node.ParseNumber(numerator) / node.ParseNumber(denominator),
            _ => throw node.Error("this <cn> is not a real, an integer, an e-notation or a rational. Write it as one of those."),
        };
    }

    private static string SpecialName(XElement symbol) =>
        symbol.Required("definitionURL").Replace(SymbolAddress, "", StringComparison.Ordinal);

    private static OdeFitException Unsupported(XElement symbol) => symbol.Error(
        $"the symbol '{symbol.Text("definitionURL")}' is not supported here. Use time, avogadro, rateOf(id) or delay(x, lag).");

    private Expr Special(XElement node, MathScope scope) => SpecialName(node) switch
    {
        "time" => scope.When == Moment.Start ? quantities.StartTime : Expr.Time,
        "avogadro" => Avogadro,
        _ => throw Unsupported(node),
    };

    private Expr Name(XElement node, MathScope scope)
    {
        string id = node.Value.Trim();
        return scope.Local?.Invoke(id, scope.When) ?? quantities.At(document.Get(id, node), scope.When);
    }

    private Expr Apply(XElement node, MathScope scope)
    {
        if (node.Elements().ToArray() is not [var head, .. var rest])
            throw node.Error("this <apply> is empty. Give it an operator and operands.");
        // Some programs, old versions of libSBML among them, wrap a value in an apply of its own.
        if (rest.Length == 0 && IsValue(head))
            return Read(head, scope);
        if (head.Tag() == "ci")
            return Call(head, rest, scope);
        if (head.Tag() == "csymbol")
        {
            return (SpecialName(head), rest) switch
            {
                ("rateOf", [var operand]) => RateOf(operand, scope),
                ("delay", [var operand, var lag]) => Delay(operand, lag, scope),
                _ => throw Unsupported(head),
            };
        }
        string? qualifier = head.Tag() switch { "root" => "degree", "log" => "logbase", _ => null };
        Expr[] operands =
        [
            .. rest.Where(each => each.Tag() != qualifier).Select(each => Read(each, scope)),
            .. rest.Where(each => each.Tag() == qualifier).Select(each => Read(Only(each), scope)),
        ];
        bool isMisqualified = qualifier is not null && rest.Count(each => each.Tag() != qualifier) != 1;
        return (isMisqualified ? null : MathOperators.Apply(head.Tag(), operands))
            ?? throw head.Error($"SBML's MathML has no <{head.Tag()}> of {rest.Length} operands. Correct the formula.");
    }

    private bool IsValue(XElement node) => node.Tag() switch
    {
        "apply" or "piecewise" or "semantics" or "cn" or "csymbol" => true,
        "ci" => !document.Functions.ContainsKey(node.Value.Trim()),
        var tag => MathOperators.Constant(tag) is not null,
    };

    private Expr RateOf(XElement operand, MathScope scope) =>
        Read(operand, scope.When == Moment.Start ? scope with { When = Moment.Now } : scope) is var value
        && !value.Uses(VariableKind.Delayed)
            ? quantities.RateOf(value, scope.When)
            : throw operand.Error("the rate of a delayed quantity is not supported. Delay the rate instead.");

    /// <summary>Moves the whole formula back in time, so that each delay ends up on a single state.</summary>
    private Expr Delay(XElement operand, XElement length, MathScope scope)
    {
        Expr lag = Read(length, scope), now = scope.When == Moment.Start ? quantities.StartTime : Expr.Time;
        if (lag.IsConstant && !(lag.Value >= 0))
            throw length.Error("this delay is negative, but the future is not known. Give it a value of 0 or more.");
        Moment when = scope.When is Moment.Start or Moment.BeforeStart ? Moment.BeforeStart : Moment.Always;
        return Graph.Rewrite([Read(operand, scope with { When = when })], node => node switch
        {
            { Op: Op.Variable, Variable.Kind: VariableKind.Time } => now - lag,
            { Op: Op.Variable, Variable.Kind: VariableKind.State } => Expr.Make(Op.Delay, node, lag),
            { Op: Op.Delay, A: { Op: Op.Delay } inner } => Expr.Make(Op.Delay, inner.A!, inner.B! + node.B!),
            _ => node,
        })[0];
    }

    private Expr Piecewise(XElement node, MathScope scope)
    {
        List<XElement> operands = [];
        foreach (XElement piece in node.Elements().Where(each => each.Tag() != "otherwise"))
        {
            operands.AddRange(piece.Tag() == "piece" && piece.Elements().Count() == 2
                ? piece.Elements()
                : throw piece.Error("a <piecewise> takes <piece> elements of a value and a condition. Correct it."));
        }
        if (node.Elements().FirstOrDefault(each => each.Tag() == "otherwise") is { } otherwise)
            operands.Add(Only(otherwise));
        return MathOperators.Apply("piecewise", [.. operands.Select(each => Read(each, scope))])!;
    }

    private Expr Call(XElement head, XElement[] arguments, MathScope scope)
    {
        string id = head.Value.Trim();
        XElement? lambda = document.Functions.GetValueOrDefault(id)?.Formula();
        if (lambda?.Tag() == "semantics")
            lambda = Only(lambda, "annotation", "annotation-xml");
        if (lambda?.Tag() != "lambda")
        {
            throw head.Error($"the function '{id}' is not defined. "
                + $"{Spelling.Suggestion(id, document.Functions.Keys.Except([id]))}Give it a <lambda>.");
        }
        string[] names = [.. lambda.Elements().Where(each => each.Tag() == "bvar").Select(each => each.Value.Trim())];
        if (names.Length != arguments.Length)
        {
            throw head.Error($"the function '{id}' takes {names.Length} arguments but is given {arguments.Length}. "
                + "Correct the call.");
        }

        // What core SBML cannot say is written as a function with a stand-in body, whose annotation gives the meaning.
        XElement body = Only(lambda, "bvar");
        string? meaning = document.Functions[id].Child("annotation")?.Elements()
            .FirstOrDefault(each => each.Tag() is "symbols" or "distribution")?.Text("definition");
        bool isEmpty = body.Tag() == "notanumber";
        if (arguments is [var operand]
            && (meaning?.EndsWith("/wiki/Derivative", StringComparison.Ordinal) ?? (isEmpty && id == "rateOf")))
            return RateOf(operand, scope);
        if (meaning is not null && isEmpty)
            throw head.Error($"the function '{id}' stands for {meaning}, which is not supported. Give it a formula.");
        if (meaning is not null)
            document.Assume($"The function '{id}' stands for {meaning}. Its formula is used, and nothing is drawn at random.");

        // Arguments are read on demand, since rateOf and delay in the body need them for other times.
        var values = new Expr?[names.Length, Enum.GetValues<Moment>().Length];
        return Read(body, scope with
        {
            Local = (name, when) => Array.IndexOf(names, name) is >= 0 and var place
                ? values[place, (int)when] ??= Read(arguments[place], scope with { When = when })
                : null,
        });
    }
}
