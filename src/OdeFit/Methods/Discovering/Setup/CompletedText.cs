using System.Globalization;
using System.Text;
using OdeFit.Diagnostics;
using OdeFit.Language;
using OdeFit.Models;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>A term that was found.</summary>
/// <param name="State">Whose rate it adds to.</param>
/// <param name="Term">What it multiplies.</param>
/// <param name="Coefficient">By how much.</param>
internal sealed record FoundTerm(int State, Term Term, double Coefficient);

/// <summary>Writes found terms into the known model's own text, each with a parameter for its coefficient.</summary>
internal sealed class CompletedText
{
    private readonly SourceText _source;
    private readonly OdeSystem _system;
    private readonly List<Token> _tokens;
    private readonly EquationStatement[] _equations;
    private readonly string _prefix = "c";

    /// <param name="text">The known model.</param>
    /// <param name="system">What it compiles to.</param>
    /// <param name="headers">The data's, which no coefficient may be called.</param>
    public CompletedText(string text, OdeSystem system, IEnumerable<string> headers)
    {
        (_source, _system) = (new SourceText("model", text), system);
        _tokens = Lexer.Read(_source);
        _equations = [.. StatementParser.Parse(_source).OfType<EquationStatement>().Where(each => each.Name.Primes > 0)];
        string[] taken = [.. _tokens.Select(token => token.Text), .. headers.Select(Data.ColumnNames.WithoutUnit)];
        while (Array.Exists(taken, name => name.Length > _prefix.Length && char.IsAsciiDigit(name[_prefix.Length])
            && name.StartsWith(_prefix, StringComparison.OrdinalIgnoreCase)))
            _prefix += "c";
    }

    /// <summary>The name of the coefficient of the term at a place in the list.</summary>
    public string NameOf(int place) => $"{_prefix}{place + 1}";

    public string With(IReadOnlyList<FoundTerm> terms)
    {
        Dictionary<int, string> sums = terms.Select((each, place) => (each.State, Text: each.Term.Times(NameOf(place))))
            .GroupBy(each => each.State)
            .ToDictionary(same => same.Key, same => string.Join(" + ", same.Select(each => each.Text)));
        (var text, int copied, HashSet<int> writtenOut) = (new StringBuilder(), 0, []);
        int[] open = TermLibrary.OpenEquations(_system);
        foreach (EquationStatement equation in _equations)
        {
            bool isPlain = IsPlainSum(equation);
            string? only = isPlain ? equation.Name.Stem + IndexOf(equation) : null;
            int[] states = Array.FindAll(open, i => _system.States[i] is { IsSpecies: false, Name: var name }
                && (isPlain ? name.TrimEnd('\'') == only : name.Split('[', '\'')[0] == equation.Name.Stem));
            if (!Array.Exists(states, sums.ContainsKey))
                continue;
            (int first, int end) = Extent(equation);
            if (isPlain)
            {
                bool isZero =
                    equation.Value is NumberSyntax { Value: 0 } && _tokens.Last(each => each.Position < end).Text == "0";
                Replace(isZero ? equation.Value.Position : end, end, (isZero ? "" : " + ") + sums[states[0]]);
                continue;
            }
            // A loop, or a coefficient on the left, leaves no place for the terms. Such equations are written out.
            IEnumerable<string> lines = states.Where(writtenOut.Add).Select(i =>
                $"{_system.States[i].Name}' = {Rate(_system.States[i])}"
                + (sums.GetValueOrDefault(i) is { } sum ? $" + {sum}" : ""));
            string comment = "# " + _source.Text[first..end].Replace("\n", "\n# ", StringComparison.Ordinal);
            Replace(first, end, string.Join('\n', lines.Prepend(comment)) + (_source.Text[end] == '\n' ? "" : "\n"));
        }
        text.Append(_source.Text.AsSpan(copied));
        foreach ((int state, string sum) in sums.Where(each => _system.States[each.Key].IsSpecies))
            text.Append(CultureInfo.InvariantCulture, $"-> {_system.States[state].Name} at {sum}\n");
        for (int place = 0; place < terms.Count; place++)
            text.Append(CultureInfo.InvariantCulture, $"param {NameOf(place)} = {terms[place].Coefficient:g6}\n");
        return text.ToString();

        void Replace(int from, int to, string replacement)
        {
            text.Append(_source.Text, copied, from - copied).Append(replacement);
            copied = to;
        }
    }

    /// <summary>Such as [3], if it is written as a number.</summary>
    private static string? IndexOf(EquationStatement equation) =>
        equation.Name.Indices is [NumberSyntax number] ? FormattableString.Invariant($"[{number.Value}]") : null;

    /// <summary>Whether each equation of its name is one state's, and a term at its end would add to the rate.</summary>
    private bool IsPlainSum(EquationStatement equation) =>
        _equations.Where(each => each.Name.Stem == equation.Name.Stem).All(each =>
            each.Loops.Count == 0 && (each.Name.Indices.Count == 0 || IndexOf(each) is not null)
            && each.Value is not (SolvedSyntax or PrefixSyntax { Operator: "not" }
                or ChainSyntax { Rest: [(not ("+" or "-" or "*" or "/" or "^"), _), ..] }));

    private string Rate(State state) =>
        _system.Print(state.Rate) is var printed && !printed.Contains('…', StringComparison.Ordinal)
            ? state.Rate.Op is Symbolic.Op.Less or Symbolic.Op.LessOrEqual or Symbolic.Op.Equal ? $"({printed})" : printed
            : throw new OdeFitException($"The equation of '{state.Name}' is too long to be written out with new terms. "
                + $"In {Setting.KnownPart}, write it as {state.Name}' = ..., with no loop and nothing else on the left.");

    /// <summary>Where a statement begins, and where it ends before any comment.</summary>
    private (int First, int End) Extent(EquationStatement equation)
    {
        int name = _tokens.FindIndex(token => token.Position >= equation.Name.Position);
        int first = _tokens.FindLastIndex(name, token => token.Kind == TokenKind.EndOfStatement) + 1,
            after = _tokens.FindIndex(name, token => token.Kind == TokenKind.EndOfStatement);
        Token last = _tokens[after - 1];
        int end = last.Position + (last.Kind == TokenKind.Quoted ? last.Text.Length + 2 : last.Text.Length);
        return (_tokens[first].Position, end);
    }
}
