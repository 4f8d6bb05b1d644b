using System.Globalization;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Language;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>
/// Makes a whole model of what is known, which may be nothing. A column that the text does not account for becomes a state whose
/// rate is 0, or an input if it is in a side table or is named as one.
/// </summary>
internal sealed class KnownPart
{
    private static readonly string[] Reserved = ["t", "dt", "and", "or", "not", "for", "in", "step", "cyclic"];

    private readonly IReadOnlyList<DataExperiment> _data;
    private readonly string[] _mentioned;
    private readonly List<string> _declared = [], _arrays = [], _lines = [];

    /// <exception cref="OdeFitException">The text has a fault, a name is not in the data, or there is no state.</exception>
    public KnownPart(DiscoveryOptions options, IReadOnlyList<DataExperiment> data, IReadOnlyDictionary<string, string> map)
    {
        var source = new SourceText(options.KnownName, options.KnownModel ?? "");
        List<Statement> statements = StatementParser.Parse(source);
        (_data, Map) = (data, new Dictionary<string, string>(map));
        Headers = [.. data.SelectMany(each => each.Tables).SelectMany(HeadersOf).Distinct()];
        _mentioned = [.. Lexer.Read(source).Where(token => token.Kind == TokenKind.Name).Select(token => token.Text).Distinct()];
        statements.ForEach(Declare);
        HasEquations = statements.Exists(each => each is ReactionStatement or EquationStatement { Name.Primes: > 0 });

        Inputs.AddRange(Named(options.Forcing, Setting.Forcing));
        States.AddRange(options.States is { } chosen ? Named(chosen, Setting.States) : Unclaimed(each => [each.Rows], Varies));
        Inputs.AddRange(Unclaimed(each => each.SideTables, column => column.Fault is null));
        if (!HasEquations && States.Count == 0)
        {
            throw new OdeFitException(
                "No column of the data changes with time, so there is no state to find an equation for. Its columns besides "
                + $"time are: {Spelling.List(Headers)}. Check the time column, and {Setting.States} and {Setting.Forcing}.");
        }
        _lines.AddRange([.. Inputs.Select(name => $"input {name}"), .. States.Select(name => $"{name}' = 0")]);
        Text = string.Concat(_lines.Prepend(source.Text.TrimEnd()).Where(line => line.Length > 0).Select(line => line + "\n"));
        if (HasEquations && options.States is null && States.Count > 0)
        {
            Remarks.Add(new FitWarning(
                WarningCode.DataAssumed,
                $"The model has no equation for {Spelling.List(States)}, so {(States.Count == 1 ? "one is" : "they are")} looked "
                + $"for too. If that is not meant, choose the states with {Setting.States}, and inputs with {Setting.Forcing}."));
        }
    }

    /// <summary>The user's text, then the lines that complete it.</summary>
    public string Text { get; }

    /// <summary>Of all the data's tables.</summary>
    public string[] Headers { get; }

    /// <summary>Whether the user gave any equation or reaction.</summary>
    public bool HasEquations { get; }

    /// <summary>The states that were added.</summary>
    public List<string> States { get; } = [];

    /// <summary>The inputs that were added.</summary>
    public List<string> Inputs { get; } = [];

    /// <summary>The data's own map of names to headers, with each header that could not serve as a name.</summary>
    public Dictionary<string, string> Map { get; }

    public List<FitWarning> Remarks { get; } = [];

    private static string[] HeadersOf(Table table) => [.. table.Columns.Select(column => column.Name)];

    /// <summary>A column of numbers with a few bad cells counts, so that they are reported and not passed over.</summary>
    private static bool Varies(Column column)
    {
        double[] numbers = Array.FindAll(column.Values, value => !double.IsNaN(value));
        return numbers.AsSpan().ContainsAnyExcept(numbers.FirstOrDefault())
            && (column.Fault is null || 2 * numbers.Length > (column.Labels?.Count(label => label is not null) ?? 0));
    }

    /// <summary>A header without its unit, and with _ for whatever a name cannot hold. An element such as x[3] stays.</summary>
    private static string NameFrom(string header)
    {
        string text = UnicodeForm.Composed(ColumnNames.WithoutUnit(header)), index = "";
        if (text.LastIndexOf('[') is > 0 and var open && text[^1] == ']'
            && int.TryParse(text.AsSpan()[(open + 1)..^1], NumberStyles.None, CultureInfo.InvariantCulture, out int element))
            (text, index) = (text[..open], $"[{element}]");
        string letters = string.Concat(text.Replace("'", " prime", StringComparison.Ordinal).Select(letter =>
            char.IsLetterOrDigit(letter) || letter is '_' or (>= '₀' and <= '₉')
            || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark
                ? letter
                : ' '));
        string name = string.Join('_', letters.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        return (name is [var first, ..] && (char.IsLetter(first) || first == '_') ? name : "x" + name) + index;
    }

    private void Declare(Statement statement)
    {
        IEnumerable<NameSyntax> names = statement switch
        {
            EquationStatement { Name: var name } =>
                Enumerable.Range(0, Math.Max(1, name.Primes)).Select(primes => name with { Primes = primes }),
            ReactionStatement reaction => reaction.Reactants.Concat(reaction.Products).Select(species => species.Name),
            InputStatement input => input.Names,
            ObserveStatement observe => [observe.Name],
            DoseStatement dose => [dose.Column],
            ParameterStatement { Per: { } column and not Models.Parameter.PerExperiment } => [new NameSyntax(0, column, [], 0)],
            _ => [],
        };
        foreach (NameSyntax name in names)
            (name.Indices.Count > 0 ? _arrays : _declared).Add(name.Stem + new string('\'', name.Primes));
    }

    /// <summary>The headers that feed a name: the best match, or else its numbered replicates.</summary>
    private string[] Feeding(string name, string[] headers)
    {
        string wanted = Map.GetValueOrDefault(name, name);
        string[] matches = ColumnNames.Match(wanted, headers).Headers;
        bool IsReplicate(string header) => NumberedHeader.Parse(header) is { } numbered
            && (matches.Length == 0 || numbered.Joint == ".") && ColumnNames.Match(numbered.Stem, [wanted]).Headers.Length > 0;
        return [.. matches, .. headers.Where(IsReplicate)];
    }

    private bool IsElement(string header) =>
        _arrays.Contains(ColumnNames.Reduce(header, 2).TrimEnd([.. "0123456789,"]))
        || Map.Any(pair => pair.Value == header && _arrays.Contains(pair.Key.Split('[')[0]));

    /// <summary>The names for the columns that an option lists, but for those that the text has declared.</summary>
    private List<string> Named(IReadOnlyList<string> items, Setting option)
    {
        List<string> names = [];
        foreach (string item in items)
        {
            if (Feeding(item, Headers) is not [var header, ..] feeding)
            {
                throw new OdeFitException($"{option} names '{item}', which is not a column of the data. "
                    + $"{Spelling.Suggestion(item, Headers)}Its columns besides time are: {Spelling.List(Headers)}.");
            }
            if (option == Setting.States && Inputs.Exists(input => Feeding(input, Headers).Contains(header)))
                throw new OdeFitException($"'{item}' is in both {Setting.States} and {Setting.Forcing}. Keep it in one.");
            if (!IsElement(header) && !_declared.Exists(name => Feeding(name, Headers).Contains(header)))
                names.Add(Claim(feeding.Length > 1 ? Map.GetValueOrDefault(item, item) : header));
        }
        return names;
    }

    /// <summary>The names for the columns of some tables that feed nothing yet, and that suit in any experiment.</summary>
    private List<string> Unclaimed(Func<DataExperiment, IEnumerable<Table>> tablesOf, Func<Column, bool> suits)
    {
        List<string> names = [];
        foreach (IGrouping<string, Table> alike in _data.SelectMany(tablesOf)
            .GroupBy(table => string.Join('\0', HeadersOf(table))))
        {
            string[] headers = HeadersOf(alike.First());
            HashSet<string> claimed = [.. _declared.SelectMany(name => Feeding(name, headers))];
            for (int i = 0; i < headers.Length; i++)
            {
                if (!claimed.Contains(headers[i]) && !IsElement(headers[i]) && alike.Any(table => suits(table.Columns[i])))
                    names.Add(Claim(headers[i]));
            }
        }
        return names;
    }

    /// <summary>A column's name: the one it is mapped to, the text's own spelling, or one made of its header.</summary>
    private string Claim(string header)
    {
        string? name = Map.Keys.FirstOrDefault(key => !_declared.Contains(key) && Feeding(key, Headers).Contains(header));
        if (name is null)
        {
            name = NameFrom(header);
            // A short name that differs by case, as K from k, is as likely a parameter.
            if (name.Length > 2 && ColumnNames.Match(name, [.. _mentioned.Except(_declared)]).Headers is [var spelling])
                name = spelling;
            while (Reserved.Contains(name) || _declared.Contains(name, UnicodeForm.Comparer) || Map.ContainsKey(name))
                name = NameFrom(name.Replace('[', ' ') + " ") + "_";
            if (Headers.Contains(header) && !ColumnNames.Match(name, Headers).Headers.SequenceEqual([header]))
                Map[name] = header;
        }
        if (Map.TryGetValue(name, out string? column))
        {
            string line = string.Concat(column.ReplaceLineEndings(" ").Select(each => char.IsControl(each) ? ' ' : each));
            _lines.Add($"# {name} is the column {line}");
        }
        _declared.Add(name);
        return name;
    }
}
